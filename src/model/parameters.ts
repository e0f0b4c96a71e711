import { closest } from 'fastest-levenshtein';
import { AinodeError } from '../base/errors.js';

export interface Range {
  min?: number;
  max?: number;
  /** Whether `min` and `max` themselves are refused. */
  open?: boolean;
}

const DECIMAL = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;

const unquote = (text: string): string => text.trim().replace(/^(['"`])(.*)\1$/s, '$2');

export const parameterKey = (typed: string): string => unquote(typed).toLowerCase();

function describeRange({ min, max, open }: Range): string {
  if (min !== undefined && max !== undefined) {
    return open ? ` above ${min} and below ${max}` : ` from ${min} to ${max}`;
  }
  if (min !== undefined) return open ? ` above ${min}` : ` of at least ${min}`;
  if (max !== undefined) return open ? ` below ${max}` : ` of at most ${max}`;
  return '';
}

function parseNumber(text: string, { min = -Infinity, max = Infinity, open }: Range): number | undefined {
  const value = DECIMAL.test(text) ? Number(text) : NaN;
  const inside = open ? value > min && value < max : value >= min && value <= max;
  return inside && Number.isFinite(value) ? value : undefined;
}

/**
 * Reads the parameters of one SQL call. Every getter returns undefined for an absent parameter, and notes
 * the name as known, so a model asks for all of its parameters, whether or not it needs them this time.
 */
export class Parameters {
  private readonly given = new Map<string, string>();
  private readonly known = new Map<string, string>();

  constructor(raw: Readonly<Record<string, string>> = {}) {
    for (const [key, value] of Object.entries(raw)) this.given.set(parameterKey(key), unquote(value));
  }

  text(name: string): string | undefined {
    this.known.set(name.toLowerCase(), name);
    return this.given.get(name.toLowerCase());
  }

  /** Takes parameters that change nothing here. */
  accept(...names: string[]): void {
    for (const name of names) this.text(name);
  }

  number(name: string, range: Range = {}): number | undefined {
    return this.parse(
      name,
      () => `a number${describeRange(range)}`,
      (text) => parseNumber(text, range),
    );
  }

  integer(name: string, range: Range = {}): number | undefined {
    return this.parse(
      name,
      () => `a whole number${describeRange(range)}`,
      (text) => {
        const value = parseNumber(text, range);
        return Number.isSafeInteger(value) ? value : undefined;
      },
    );
  }

  boolean(name: string): boolean | undefined {
    return this.parse(
      name,
      () => 'true or false',
      (text) => (/^(true|1)$/i.test(text) ? true : /^(false|0)$/i.test(text) ? false : undefined),
    );
  }

  choice<const T extends string>(name: string, choices: readonly T[]): T | undefined {
    return this.parse(
      name,
      () => `one of ${choices.join(', ')}`,
      (text) => choices.find((choice) => choice.toLowerCase() === text.toLowerCase()),
    );
  }

  /** A tuple: `(2,1,1)`, `[2,1,1]`, `2,1,1` or `2 1 1`. */
  numbers(name: string, shape: Range & { length?: number; whole?: boolean } = {}): number[] | undefined {
    const { length, whole } = shape;
    const wanted = (): string =>
      `${length ?? 'a list of'} ${whole ? 'whole ' : ''}numbers${describeRange(shape)}`;
    return this.parse(
      name,
      () => `${wanted()}, in quotes and separated by commas or spaces`,
      (text) => {
        const items = text.replace(/^\((.*)\)$|^\[(.*)\]$/s, '$1$2').split(/[\s,]+/);
        const values = items.filter(Boolean).map((item) => parseNumber(item, shape) ?? NaN);
        const valid = values.every(whole ? Number.isSafeInteger : Number.isFinite);
        return valid && values.length === (length ?? values.length) ? values : undefined;
      },
    );
  }

  /** The season in steps, for a reader that only takes a hint. It does not make `sp` known to a model that has none. */
  season(): number | undefined {
    const text = this.given.get('sp') ?? this.given.get('seasonal_order');
    const steps = Number(/(\d+)\W*$/.exec(text?.slice(-20) ?? '')?.[1]);
    return steps > 1 && steps < 2 ** 31 ? steps : undefined;
  }

  /** One message for each given parameter that no getter of `reader` has asked for. */
  unknown({ known }: Parameters = this): string[] {
    return [...this.given.keys()]
      .filter((key) => !known.has(key))
      .map((key) => {
        const shown = key.slice(0, 80);
        const nearest = known.get(closest(shown, [...known.keys()]));
        return `Unknown parameter "${shown}".${nearest ? ` The nearest known one is "${nearest}".` : ''}`;
      });
  }

  private parse<T>(
    name: string,
    wanted: () => string,
    convert: (text: string) => T | undefined,
  ): T | undefined {
    const text = this.text(name);
    if (text === undefined) return undefined;
    const value = convert(text);
    if (value !== undefined) return value;
    throw new AinodeError(
      'invalid_parameter',
      `Parameter ${name} must be ${wanted()}, but is "${text.slice(0, 80)}".`,
    );
  }
}
