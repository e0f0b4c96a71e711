import { AinodeError } from '../../base/errors.js';
import type { Series } from '../../series/series.js';

export interface Scale {
  centre: number;
  /** The standard deviation, which is exactly 0 for equal values. */
  deviation: number;
}

/** Of the values that are present. The variance divides by their count less `lostDegrees`. */
export function scaleOf(values: Float64Array, lostDegrees = 0): Scale {
  let count = 0;
  let largest = 0;
  for (let i = 0; i < values.length; i++) {
    if (Number.isNaN(values[i])) continue;
    count++;
    largest = Math.max(largest, Math.abs(values[i]));
  }
  if (count === 0) return { centre: 0, deviation: 1 };
  if (largest === 0) return { centre: 0, deviation: 0 };
  // A power of two divides exactly and keeps the squares in range. Counting from the first value keeps the
  // digits that an offset would take.
  const unit = 2 ** Math.min(1023, Math.floor(Math.log2(largest)));
  const origin = values[values.findIndex((value) => !Number.isNaN(value))] / unit;
  let shift = 0;
  let squares = 0;
  // `|| 0` leaves out a missing value.
  for (let i = 0; i < values.length; i++) shift += values[i] / unit - origin || 0;
  shift /= count;
  for (let i = 0; i < values.length; i++) squares += (values[i] / unit - origin - shift) ** 2 || 0;
  return {
    centre: (origin + shift) * unit,
    deviation: squares === 0 ? 0 : Math.sqrt(squares / (count - lostDegrees)) * unit,
  };
}

/** Further out it could overflow a network's float32. */
const FARTHEST_PADDING = 1e6;

/** Moirai and Toto were trained on series padded with zeros before their scaling. This is such a zero, scaled. */
export const paddingOf = ({ centre, deviation }: Scale): number =>
  Math.max(-FARTHEST_PADDING, Math.min(FARTHEST_PADDING, -centre / deviation));

/** Reads the line through the points (`xs`, `ys`), `xs` rising, at `x`. It is level beyond both ends. */
export function interpolate(xs: ArrayLike<number>, ys: ArrayLike<number>, x: number): number {
  let above = 0;
  while (above < xs.length && xs[above] < x) above++;
  if (above === xs.length) return ys[above - 1];
  if (above === 0 || xs[above] === x) return ys[above];
  const share = (x - xs[above - 1]) / (xs[above] - xs[above - 1]);
  return ys[above - 1] + share * (ys[above] - ys[above - 1]);
}

export function requireRows(model: string, columns: readonly Float64Array[], fewest: number): void {
  columns.forEach((column, index) => {
    if (column.length < fewest) {
      throw new AinodeError(
        'invalid_input',
        `${model} needs at least ${fewest} rows, but received ${column.length}. Select more rows.`,
      );
    }
    if (column.every(Number.isNaN)) {
      throw new AinodeError(
        'invalid_input',
        `Column ${index + 1} has only missing values. Select a time range in which it has some.`,
      );
    }
  });
}

export function refuseCovariates(model: string, { covariates }: Series): void {
  if (covariates && covariates.past.size + covariates.future.size > 0) {
    throw new AinodeError('unsupported', `${model} cannot use covariates. Leave them out, or use chronos2.`);
  }
}

export function requireFinite(model: string, forecast: Float64Array): Float64Array {
  if (forecast.every(Number.isFinite)) return forecast;
  throw new AinodeError(
    'invalid_input',
    `${model} gave a forecast that is not finite. Either the input is near the limits of DOUBLE and needs ` +
      'scaling down, or the weights are damaged.',
  );
}

/** Takes `atOnce` items at a time, so that a wide request leaves turns for the others. */
export async function mapInTurns<T, R>(
  items: readonly T[],
  atOnce: number,
  map: (item: T) => Promise<R>,
): Promise<R[]> {
  const results: R[] = [];
  for (let first = 0; first < items.length; first += atOnce) {
    results.push(...(await Promise.all(items.slice(first, first + atOnce).map((item) => map(item)))));
  }
  return results;
}
