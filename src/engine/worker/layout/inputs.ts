import { quoted } from '../../../base/text.js';
import type { Signature } from '../../../model/config.js';
import { type ConstantFeed, countOf, type Feed, type InputChoice } from '../../../model/layout.js';
import type { InputPort } from '../../../model/transform.js';
import { showAxes, showDims, unfit } from './axes.js';
import { placeOf, type Reading, readings } from './readings.js';

/** One way to feed all inputs. `reading` is that of the first input that takes columns of the query. */
export interface Attempt {
  feeds: Feed[];
  port: InputPort;
  reading: Reading;
  copies: number;
  /** Whether config.yaml gave the axes. */
  declared: boolean;
}

const MOST_ATTEMPTS = 6;

const listed = (ports: readonly InputPort[]): string =>
  ports
    .slice(0, 12)
    .map(({ name, dims }) => `${quoted(name)} ${dims ? showDims(dims) : ''}`.trim())
    .join(', ');

const SAY_WHICH = (port: InputPort): string =>
  `Say what each gets in config.yaml, as in "input_tensors: {${port.name.slice(0, 80)}: {columns: [1, 2]}}", or ` +
  '{constant: 1} for a mask and {constant: 0} for a state.';

class Inputs {
  private readonly choices = new Map<InputPort, InputChoice>();
  private readonly rows: number;
  private readonly columns: number;

  constructor(
    private readonly ports: readonly InputPort[],
    private readonly signature: Signature,
  ) {
    [this.rows, this.columns] = signature.inputShape;
    for (const choice of signature.choices?.inputs ?? []) {
      const port = ports.find(({ name }) => name === choice.name);
      if (!port)
        throw unfit(
          `input_tensors in config.yaml names ${quoted(choice.name)}, but the model takes ${listed(ports)}.`,
        );
      this.choices.set(port, choice);
    }
  }

  attempts(): Attempt[] {
    const given = this.ports.filter(
      (port, index) => index === 0 || !port.isOptional || this.choices.has(port),
    );
    const windows = this.shareColumns(given.filter((port) => !this.constantOf(port)));
    const options = new Map(
      [...windows].map(([port, { length }]) => [port, this.requireReadings(port, length)]),
    );
    const [[port, first]] = options;
    return first.slice(0, MOST_ATTEMPTS).map((reading) => {
      const copies = countOf(reading.dims) / (this.rows * (windows.get(port)?.length ?? 1));
      const feeds = given.map((other): Feed => {
        const own = options.get(other);
        if (!own) return this.constantFeed(other, port, reading, copies);
        const alike = ({ dims }: Reading): boolean =>
          dims.length === reading.dims.length &&
          ['rows', 'batch'].every((axis) => {
            const place = placeOf(reading, axis as 'rows' | 'batch');
            return dims[place] === reading.dims[place];
          });
        const { dims, order } = other === port ? reading : (own.find(alike) ?? own[0]);
        return { name: other.name, dims, order, rows: this.rows, columns: windows.get(other) ?? [] };
      });
      return { feeds, port, reading, copies, declared: this.axesOf(port) !== undefined };
    });
  }

  private axesOf(port: InputPort): InputChoice['axes'] {
    return this.choices.get(port)?.axes ?? this.signature.choices?.inputAxes;
  }

  private constantOf(port: InputPort): number[] | undefined {
    const choice = this.choices.get(port);
    return choice?.constant ?? (port.isState && !choice?.columns ? [0] : undefined);
  }

  private readingsOf(port: InputPort, width: number): Reading[] {
    return readings(port, [this.rows, width], this.axesOf(port));
  }

  private requireReadings(port: InputPort, width: number): Reading[] {
    const found = this.readingsOf(port, width);
    if (found.length > 0) return found;
    const { rows } = this;
    const axes = this.axesOf(port);
    const takes = `The model takes the shape ${showDims(port.dims)}${this.ports.length > 1 ? ` for ${quoted(port.name)}` : ''}`;
    if (axes)
      throw unfit(
        `${takes}, which ${rows} rows and ${width} columns as ${showAxes(axes)} do not fill. Correct input_shape or input_axes in config.yaml.`,
      );
    const limited = port.dims?.find(
      (size) => typeof size === 'object' && (size.min ?? size.max) !== undefined,
    );
    const bounds =
      typeof limited === 'object'
        ? ` with an open axis from ${limited.min ?? 1} to ${limited.max ?? 'any length'}`
        : '';
    const remedy = port.dims?.includes(rows * width)
      ? 'If it takes the window flattened, add "input_axes: [batch, rows*columns]", or columns*rows for one column after the other.'
      : 'Correct it, or name the axes, as in "input_axes: [batch, rows, columns]".';
    throw unfit(`${takes}${bounds}, but input_shape in config.yaml gives it [${rows}, ${width}]. ${remedy}`);
  }

  /** The numbers of columns that the input could take. Undefined where it takes any. */
  private widthsOf(port: InputPort, most: number): number[] | undefined {
    if (!port.dims) return undefined;
    const fixed = port.dims.filter((size) => typeof size === 'number');
    const widths = [...new Set([1, ...fixed, ...fixed.map((size) => size / this.rows)])].filter(
      Number.isInteger,
    );
    const fits = (width: number): boolean =>
      this.readingsOf(port, width).some(
        (reading) => typeof port.dims?.[0] === 'number' || placeOf(reading, 'columns') !== 0 || width === 1,
      );
    return fits(most + this.rows + Math.max(0, ...fixed))
      ? undefined
      : widths.filter((width) => width <= most && fits(width));
  }

  /** Inputs that config.yaml gives no columns share out the rest, in their order, if there is just one way. */
  private shareColumns(ports: InputPort[]): Map<InputPort, number[]> {
    const named = new Set(ports.flatMap((port) => this.choices.get(port)?.columns ?? []));
    const rest = [...Array(this.columns).keys()].filter((column) => !named.has(column));
    const open = ports.filter((port) => !this.choices.get(port)?.columns);
    if (open.length === 0 && rest.length > 0)
      throw unfit(
        `No input of the model gets column ${rest[0] + 1}. Correct input_tensors or input_shape in config.yaml.`,
      );
    const widths = open.length === 1 && rest.length > 0 ? [rest.length] : this.soleSplit(open, rest.length);
    return new Map(
      ports.map((port) => [
        port,
        this.choices.get(port)?.columns ?? rest.splice(0, widths[open.indexOf(port)]),
      ]),
    );
  }

  private soleSplit(ports: InputPort[], total: number): number[] {
    const spare = total - ports.length;
    // For each number of columns that is used up, at most two ways to it, since two are too many.
    let ways = new Map<number, number[][]>([[0, [[]]]]);
    for (const [index, port] of ports.entries()) {
      const widths =
        this.widthsOf(port, total) ??
        Array.from({ length: Math.min(spare, 64) + 1 }, (_, more) => (more === 64 ? spare + 1 : more + 1));
      if (widths.length === 0 && spare >= 0)
        throw unfit(
          `The model's input ${listed([port])} does not fit ${this.rows} rows of the query. It takes ${listed(ports)}. ${SAY_WHICH(port)}`,
        );
      const next = new Map<number, number[][]>();
      for (const [used, splits] of ways) {
        for (const width of widths.filter((width) => used + width <= spare + index + 1))
          next.set(
            used + width,
            [...(next.get(used + width) ?? []), ...splits.map((split) => [...split, width])].slice(0, 2),
          );
      }
      ways = next;
    }
    const splits = ways.get(total) ?? [];
    if (splits.length === 1) return splits[0];
    throw unfit(
      `The model takes ${listed(ports)}, and their shapes do not tell how they share ${total} columns of input_shape. ` +
        SAY_WHICH(ports[ports.length - 1]),
    );
  }

  /** An open axis is as long as that of the window's input with the same name or place, and else is the batch. */
  private constantFeed(port: InputPort, main: InputPort, reading: Reading, copies: number): ConstantFeed {
    const { name, isState } = port;
    const constant = this.constantOf(port) ?? [];
    const lengthOf = (size: NonNullable<InputPort['dims']>[number], axis: number): number => {
      if (typeof size === 'number') return size;
      const same =
        main.dims?.findIndex(
          (other) => typeof other === 'object' && other.name && other.name === size.name,
        ) ?? -1;
      return reading.dims[same] ?? (isState || axis === 0 ? copies : (reading.dims[axis] ?? 1));
    };
    const dims = this.choices.get(port)?.shape ?? port.dims?.map(lengthOf) ?? (main.dims ? [] : reading.dims);
    if (countOf(dims) % constant.length === 0) return { name, dims, constant };
    throw unfit(
      `input_tensors in config.yaml has ${constant.length} values for ${quoted(name)}, which do not fill its shape ${showDims(dims)}.`,
    );
  }
}

export function attemptsFor(ports: readonly InputPort[], signature: Signature): Attempt[] {
  return new Inputs(ports, signature).attempts();
}
