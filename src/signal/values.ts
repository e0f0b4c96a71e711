import { counted } from '../base/digits.js';
import { AinodeError } from '../base/errors.js';
import { normalQuantile } from '../numeric/normal.js';
import { extentOf } from './extent.js';

export function countObserved(series: Float64Array): number {
  let count = 0;
  for (let row = 0; row < series.length; row++) if (!Number.isNaN(series[row])) count++;
  return count;
}

/** Refuses a series with fewer than `needed` values. `model` starts the sentence: "STL with sp=24". */
export function requireRows(series: Float64Array, needed: number, model: string): void {
  const observed = countObserved(series);
  if (observed >= needed) return;
  const missing = series.length - observed;
  throw new AinodeError(
    'invalid_input',
    `${model} needs at least ${counted(needed, 'row')}, but got ${observed}` +
      `${missing ? `, not counting ${missing} without a value` : ''}. Select more rows.`,
  );
}

/** A view from the first value to the last, and the numbers of missing rows on either side. */
export function trimMissing(series: Float64Array): {
  values: Float64Array;
  leading: number;
  trailing: number;
} {
  let start = 0;
  let end = series.length;
  while (start < end && Number.isNaN(series[start])) start++;
  while (end > start && Number.isNaN(series[end - 1])) end--;
  return { values: series.subarray(start, end), leading: start, trailing: series.length - end };
}

export { interpolateMissing } from './gaps/interpolate.js';

export interface Scaling {
  centre: number;
  /** Above zero, for a constant series too. */
  scale: number;
}

export interface Standardized extends Scaling {
  /** (series − centre) / scale, from −1 to 1, with missing values kept. */
  values: Float64Array;
  constant: boolean;
}

/**
 * Brings a series of any size and offset to where sums of squares neither overflow nor vanish.
 * `centred: false` only scales, for a model in which zero has a meaning.
 */
export function standardize(series: Float64Array, { centred = true } = {}): Standardized {
  const extent = extentOf(series);
  const { low, high } = extent.low > extent.high ? { low: 0, high: 0 } : extent;
  const constant = low === high;
  const centre = !centred ? 0 : constant ? low : low / 2 + high / 2;
  const scale = Math.max(high - centre, centre - low) || 1;
  const values = new Float64Array(series.length);
  for (let row = 0; row < series.length; row++) values[row] = (series[row] - centre) / scale;
  return { values, centre, scale, constant };
}

/** Stops a value that has overflowed at the largest double. */
export const saturate = (value: number): number =>
  Math.max(-Number.MAX_VALUE, Math.min(Number.MAX_VALUE, value));

/** Takes a standardized value back to the units of the series. */
export const restore = (value: number, { centre, scale }: Scaling): number =>
  saturate(centre + scale * value);

/** The quantile at `level` of normal distributions, one for each step. */
export function normalQuantiles(means: Float64Array, deviations: Float64Array, level: number): Float64Array {
  const score = normalQuantile(level);
  return means.map((mean, step) => saturate(mean + score * saturate(deviations[step])));
}
