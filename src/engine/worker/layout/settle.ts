import { isDeepStrictEqual } from 'node:util';
import { AinodeError } from '../../../base/errors.js';
import { arranged, plainLayout } from '../../../formats/network/load.js';
import { outputKindOf, type Signature } from '../../../model/config.js';
import { countOf, type Layout, longAxes, type ResultLayout, takesWindow } from '../../../model/layout.js';
import {
  isNamedBatch,
  type NetworkFile,
  type Port,
  type Ports,
  type Tensor,
} from '../../../model/transform.js';
import type { Signal } from '../../sample.js';
import { showAxes, showDims, unfit } from './axes.js';
import { type Attempt, attemptsFor } from './inputs.js';
import {
  chosenOutput,
  isLabels,
  labelsOrScores,
  noOutputFits,
  resultLayoutOf,
  resultLayouts,
  type Seen,
} from './outputs.js';
import { placeOf } from './readings.js';
import { agree, Probe, runOn, withTrialSignal } from './trial.js';

// Shapes leave a few ways to feed a network. Each is run on a made-up window, and the first that works is taken,
// unless it shows that the model does not see the rows as a series, where another way does.

/** Where a file does not list its outputs, each costs a conversion. */
const MOST_UNLISTED_OUTPUTS = 16;

/** An attempt that works. */
interface Fit {
  attempt: Attempt;
  name: string;
  layout: ResultLayout;
  result: Tensor;
  splitsRows: boolean;
  keepsRowsApart: boolean;
  followsRows: boolean;
}

class Settlement {
  constructor(
    private readonly file: NetworkFile,
    private readonly ports: Ports,
    private readonly signature: Signature,
    private readonly limit: number,
  ) {}

  async best(): Promise<Fit> {
    const attempts = attemptsFor(this.ports.inputs, this.signature);
    let doubtful: Fit | undefined;
    let failure: unknown;
    for (const attempt of attempts) {
      // Columns in the place of the rows are no answer to that doubt.
      if (doubtful && placeOf(attempt.reading, 'rows') !== 0) continue;
      let fit: Fit;
      try {
        fit = await this.chooseOutput(attempt);
      } catch (error) {
        const misfit = error instanceof AinodeError && error.code === 'invalid_model';
        if (!misfit && !failure && !doubtful) throw error;
        failure ??= error;
        continue;
      }
      if (doubtful) return this.between(doubtful, fit);
      if (attempt.declared || !(fit.splitsRows || fit.keepsRowsApart)) return fit;
      doubtful = fit;
    }
    if (doubtful) return doubtful;
    throw failure;
  }

  private between(doubtful: Fit, timeFirst: Fit): Fit {
    const better = doubtful.splitsRows ? !timeFirst.splitsRows : !timeFirst.keepsRowsApart;
    if (!better || (!doubtful.splitsRows && agree(doubtful.result, timeFirst.result, 1e-6))) return doubtful;
    const { dims } = doubtful.attempt.port;
    if (dims && !isNamedBatch(dims[0])) return timeFirst;
    // A TorchScript file has always been given the batch first, and a name says the same.
    throw unfit(
      `Given ${showDims(doubtful.attempt.reading.dims)}, the model takes each row for a sequence of one step, as layers with ` +
        `batch_first=False do. Add "input_axes: ${showAxes(timeFirst.attempt.reading.axes)}" to config.yaml, or ` +
        `"input_axes: ${showAxes(doubtful.attempt.reading.axes)}" if it was trained so.`,
    );
  }

  /** The first output that fits the declared shape, unless its type is of the wrong kind and another's is not. */
  private async chooseOutput(attempt: Attempt): Promise<Fit> {
    const { choices, outputTypes } = this.signature;
    const { outputs } = this.ports;
    const large = attempt.feeds.find(({ dims }) => countOf(dims) > this.limit);
    if (large)
      throw new AinodeError(
        'limit_exceeded',
        `The model takes a tensor of shape ${showDims(large.dims)}. Raise ain_max_tensor_elements if the model is sound.`,
      );
    const wantsLabels = outputTypes.every((type) => type !== 'FLOAT' && type !== 'DOUBLE');
    const indices =
      choices?.output === undefined
        ? [...Array(outputs?.length ?? MOST_UNLISTED_OUTPUTS).keys()]
        : [chosenOutput(outputs, choices.output)];
    const seen: Seen[] = [];
    let first: Fit | undefined;
    for (const index of indices) {
      const found = await this.tryOutput(attempt, index, outputs?.[index]).catch((error: unknown) =>
        first ? undefined : Promise.reject(error),
      );
      if (!found) break;
      if (!('layout' in found)) seen.push(found);
      else if (isLabels(found.result) !== wantsLabels) first ??= found;
      else if (first && !choices?.outputTyped) throw labelsOrScores(first.name, found.name);
      else return found;
    }
    if (first) return first;
    throw noOutputFits(seen, this.signature);
  }

  private async tryOutput(attempt: Attempt, index: number, port?: Port): Promise<Fit | Seen | undefined> {
    const { signature } = this;
    const name = port?.name ?? String(index + 1);
    const fixed = port?.dims?.filter((size) => typeof size === 'number');
    if (
      port?.isExact &&
      fixed &&
      fixed.length === port?.dims?.length &&
      resultLayouts(index, fixed, signature, attempt).length === 0
    )
      return { index, name, dims: fixed };
    const connection = await this.file.connect(attempt.feeds, index);
    if (!connection) return undefined;
    try {
      const [signal, tensor] = await withTrialSignal(
        signature,
        async (tried) => [tried, await runOn(connection, signature, tried)] as const,
      );
      const layout = resultLayoutOf(index, tensor, signature, attempt);
      if (!layout) return { index, name, dims: tensor.dims };
      const shaped = (output: Tensor): Tensor => arranged(output, layout, signature.outputShape);
      const run = async (other: Signal): Promise<Tensor> => shaped(await runOn(connection, signature, other));
      const probe = new Probe(run, signal, shaped(tensor), signature.inputShape[0]);
      return {
        attempt,
        name,
        layout,
        result: probe.result,
        splitsRows: connection.splitsRows && signature.inputShape[0] > 1,
        keepsRowsApart: await probe.keepsRowsApart(),
        followsRows: await probe.followsRows(),
      };
    } finally {
      await connection.release();
    }
  }
}

/** Only what decides where the values go. */
function essence({ feeds, result }: Layout, [rows, columns]: Signature['outputShape']): unknown {
  const long = (order: readonly string[], lengths: Record<string, number>): string[] =>
    order.filter((axis) => (lengths[axis] ?? 1) > 1);
  return [
    feeds.map((feed) => [
      feed.dims,
      takesWindow(feed) && [
        feed.columns,
        long(feed.order, { rows: feed.rows, columns: feed.columns.length }),
      ],
    ]),
    [result.index, longAxes(result.dims), long(result.order, { rows, columns })],
  ];
}

function checkSquare(
  { attempt: { port, reading, declared } }: Fit,
  [rows, columns]: Signature['inputShape'],
): void {
  const [channels, length] = reading.dims.slice(1);
  if (
    declared ||
    !port.isConvolved ||
    reading.dims.length !== 3 ||
    rows !== columns ||
    rows === 1 ||
    channels !== length
  )
    return;
  throw unfit(
    `The model's input ${showDims(reading.dims)} goes into a convolution, and its shape does not tell the rows from the columns. ` +
      'Add "input_axes: [batch, columns, rows]" to config.yaml if the columns are its channels, and else "input_axes: [batch, rows, columns]".',
  );
}

export interface Settled {
  /** As it is stored. */
  signature: Signature;
  layout: Layout;
  /** What was decided, in words. */
  notes: [subject: string, text: string][];
}

function notesOf({ attempt, name, layout }: Fit, { outputs }: Ports): Settled['notes'] {
  const shown = (order: readonly string[], dims: readonly number[], shape: readonly number[]): string =>
    order.filter((axis) => axis !== 'batch' || countOf(dims) > countOf(shape)).join(', ');
  const feeds = attempt.feeds.map((feed): [string, string] => [
    'takes',
    `${feed.name} ${showDims(feed.dims)}: ` +
      (takesWindow(feed)
        ? `column${feed.columns.length > 1 ? 's' : ''} ${feed.columns.map((column) => column + 1).join(', ')}, as ${shown(feed.order, feed.dims, [feed.rows, feed.columns.length])}`
        : `always ${feed.constant.join(', ')}`),
  ]);
  const others = outputs && outputs.length > 1 ? ` (output ${layout.index + 1} of ${outputs.length})` : '';
  return [
    ...feeds,
    [
      'gives',
      `${outputs ? name : `output ${name}`}${others}, as ${shown(layout.order, [attempt.copies], [])}`,
    ],
  ];
}

/** Decides how the declared window and result meet the network's tensors, or says which key must. */
export async function settle(
  file: NetworkFile,
  declared: Signature,
  tensorElements: number,
): Promise<Settled> {
  const ports = await file.ports();
  const fit = await new Settlement(file, ports, declared, tensorElements).best();
  checkSquare(fit, declared.inputShape);
  const { inputShape, outputShape, inputTypes, outputTypes, scaling } = declared;
  const layout = { feeds: fit.attempt.feeds, result: fit.layout };
  const plain = plainLayout(file, declared);
  const isPlain = plain && isDeepStrictEqual(essence(plain, outputShape), essence(layout, outputShape));
  const shown = !outputKindOf(declared) && (fit.followsRows || isLabels(fit.result)) ? 'per_row' : undefined;
  const outputKind = declared.outputKind ?? shown;
  return {
    signature: {
      inputShape,
      outputShape,
      inputTypes,
      outputTypes,
      ...(outputKind && { outputKind }),
      ...(scaling && { scaling }),
      ...(!isPlain && { layout }),
    },
    layout,
    notes: notesOf(fit, ports),
  };
}
