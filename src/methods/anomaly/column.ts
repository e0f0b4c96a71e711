import type { Reference } from './limit.js';
import { clamp, quantilesOf } from '../../signal/sample.js';

/** Values without a gap between them, oldest first. */
export interface Track {
  values: Float64Array;
  /** The grid step of each value. Steps may be skipped or shared. */
  steps: Int32Array;
  /** The place of each value in the input. */
  rows: Int32Array;
  reference: Reference;
}

/** The values that an input column has, on a scale at which no sum overflows. */
export interface Column extends Track {
  /** The least difference that floating point can tell. */
  precision: number;
  /** The step of rounded readings, or 0. */
  resolution: number;
  /** Where the input's zero lies on this scale. */
  zero: number;
  /** From the lowest hundredth of the reference to the highest. */
  range: number;
}

/** Fewer values than this show no scale. */
export const MIN_VALUES = 5;
const HUGE = 1e30;
/** A smallest change that occurs this often is the step of the readings. */
const RECURRING_STEPS = 6;

/** Puts `values` in the place of a track's own, and leaves out the rows where they are NaN. */
export function withValues({ steps, rows, reference }: Omit<Track, 'values'>, values: Float64Array): Track {
  let count = 0;
  for (let at = 0; at < values.length; at++) if (!Number.isNaN(values[at])) count++;
  if (count === values.length) return { values, steps, rows, reference };
  const kept = { values: new Float64Array(count), steps: new Int32Array(count), rows: new Int32Array(count) };
  let end = 0;
  for (let at = 0, next = 0; at < values.length; at++) {
    if (Number.isNaN(values[at])) continue;
    kept.values[next] = values[at];
    kept.steps[next] = steps[at];
    kept.rows[next++] = rows[at];
    if (at < reference.end) end = next;
  }
  return { ...kept, reference: { end, healthy: reference.healthy } };
}

/** The values by their place in the input, with NaN where there is none. */
export function byRow({ values, rows }: Track, length: number): Float64Array {
  if (values.length === length) return values;
  const spread = new Float64Array(length).fill(NaN);
  for (let at = 0; at < rows.length; at++) spread[rows[at]] = values[at];
  return spread;
}

/** The change into each row over `lag` rows, and NaN across a gap. */
export function changesOf({ values, steps }: Track, lag = 1): Float64Array {
  const changes = new Float64Array(values.length).fill(NaN, 0, lag);
  for (let row = lag; row < values.length; row++)
    changes[row] = steps[row] - steps[row - lag] > lag ? NaN : values[row] - values[row - lag];
  return changes;
}

function resolutionOf(values: Float64Array, end: number, precision: number): number {
  let least = Infinity;
  let repeats = 0;
  for (let row = 1; row < end; row++) {
    const change = Math.abs(values[row] - values[row - 1]);
    if (change <= precision) repeats++;
    else if (change < least) least = change;
  }
  let steps = 0;
  for (let row = 1; repeats > 0 && row < end; row++) {
    const change = Math.abs(values[row] - values[row - 1]);
    if (change > precision && change < 1.1 * least) steps++;
  }
  return steps >= RECURRING_STEPS ? least : 0;
}

/** Only the reference decides the scale. `error` is what the values are known to be off by. */
export function scaled(track: Track, error = 0): Column {
  const {
    values: given,
    reference: { end },
  } = track;
  const quantile = quantilesOf(given, end);
  const centre = quantile(0.5);
  let widest = 0;
  let isSingle = true;
  let isWhole = true;
  for (let row = 0; row < end; row++) {
    widest = Math.max(widest, Math.abs(given[row] / 2 - centre / 2));
    isSingle &&= given[row] === Math.fround(given[row]);
    isWhole &&= Number.isInteger(given[row]) && Math.abs(given[row]) < 2 ** 24;
  }
  // In halves, since the difference of two doubles may overflow.
  const scale = quantile(0.9) / 2 - quantile(0.1) / 2 || widest || Math.abs(centre) || 1;
  const onScale = (value: number): number => clamp((value / 2 - centre / 2) / scale, -HUGE, HUGE);
  const values = new Float64Array(given.length);
  for (let row = 0; row < values.length; row++) values[row] = onScale(given[row]);
  const zero = onScale(0);
  const digits = isSingle && !isWhole ? 2 ** -22 : 2 ** -50;
  const precision = Math.max(1e-9, (1 + Math.abs(zero)) * digits, error / scale);
  const range = onScale(quantile(0.99)) - onScale(quantile(0.01));
  return { ...track, values, precision, resolution: resolutionOf(values, end, precision), zero, range };
}
