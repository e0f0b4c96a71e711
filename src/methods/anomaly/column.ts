import { pickQuantile } from '../../numeric/vectors.js';
import type { Reference } from './limit.js';

/** The values that a column has, oldest first, on a scale at which no sum overflows. */
export interface Column {
  values: Float64Array;
  /** The grid step of each value. Steps may be skipped or shared. */
  steps: Int32Array;
  /** The place of each value in the input. */
  rows: Int32Array;
  reference: Reference;
  /** The least difference that floating point can tell. */
  precision: number;
  /** The step of rounded readings, or 0. */
  resolution: number;
  /** Where the input's zero lies on this scale. */
  zero: number;
}

const SAMPLE = 512;
const HUGE = 1e30;
/** A smallest change that occurs this often is the step of the readings. */
const RECURRING_STEPS = 6;

/** A quantile of at most `SAMPLE` of the values before `end`, without NaN. NaN if there is none. */
export function sampleQuantile(values: Float64Array, end: number, share: number): number {
  const count = Math.min(end, SAMPLE);
  const sample = new Float64Array(count);
  let size = 0;
  for (let at = 0; at < count; at++) {
    // The golden ratio keeps the sample from locking on to a season.
    const value = values[end <= SAMPLE ? at : Math.floor(((at + ((at * 0.618034) % 1)) * end) / count)];
    if (!Number.isNaN(value)) sample[size++] = value;
  }
  return size ? pickQuantile(sample.subarray(0, size), share) : NaN;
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

/** Leaves out the missing values. Only the reference decides the scale. */
export function columnOf(
  input: Float64Array,
  inputSteps: Int32Array,
  { end: inputEnd, healthy }: Reference,
): Column {
  let values = new Float64Array(input.length);
  let steps = new Int32Array(input.length);
  let rows = new Int32Array(input.length);
  let count = 0;
  let end = 0;
  for (let row = 0; row < input.length; row++) {
    if (Number.isNaN(input[row])) continue;
    values[count] = input[row];
    steps[count] = inputSteps[row];
    rows[count++] = row;
    if (row < inputEnd) end = count;
  }
  [values, steps, rows] = [values.subarray(0, count), steps.subarray(0, count), rows.subarray(0, count)];

  const centre = sampleQuantile(values, end, 0.5);
  const spread = sampleQuantile(values, end, 0.9) / 2 - sampleQuantile(values, end, 0.1) / 2;
  let widest = 0;
  let single = true;
  for (let row = 0; row < end; row++) {
    widest = Math.max(widest, Math.abs(values[row] / 2 - centre / 2));
    single &&= values[row] === Math.fround(values[row]);
  }
  const scale = spread || widest || Math.abs(centre) || 1;
  for (let row = 0; row < count; row++)
    values[row] = Math.max(-HUGE, Math.min(HUGE, (values[row] / 2 - centre / 2) / scale));
  const zero = Math.max(-HUGE, Math.min(HUGE, -centre / 2 / scale));
  const whole = Number.isInteger(centre);
  const precision = Math.max(1e-9, (1 + Math.abs(zero)) * (single && !whole ? 2 ** -22 : 2 ** -50));
  const resolution = resolutionOf(values, end, precision);
  return { values, steps, rows, reference: { end, healthy }, precision, resolution, zero };
}

/** A running total falls in fewer of its changes than this. */
const MAX_FALLS = 0.03;
const MIN_RISES = 20;

/**
 * The rise per step of a running total, with NaN at a reset, or undefined for any other column. A total says
 * little by its level, and everything by its rate.
 */
export function ratesOf({
  values,
  steps,
  reference: { end },
  precision,
  zero,
}: Column): Float64Array | undefined {
  let rises = 0;
  let falls = 0;
  let lowest = values[0];
  for (let row = 1; row < end; row++) {
    const change = values[row] - values[row - 1];
    if (change > precision) rises++;
    else if (change < -precision) falls++;
    lowest = Math.min(lowest, values[row]);
  }
  if (rises < MIN_RISES || falls > MAX_FALLS * rises) return undefined;
  const rates = new Float64Array(values.length).fill(NaN);
  const bottom = Math.min(zero, lowest);
  for (let row = 1, total = values[0]; row < values.length; row++) {
    const rise = values[row] - values[row - 1];
    const isReset = rise < 0 && values[row] - bottom < (values[row - 1] - bottom) / 4;
    // The way back from a wrong reading is no second fault.
    const isReturn = rise < 0 && values[row] >= total;
    if (!isReset && !isReturn && steps[row] - steps[row - 1] <= 1) rates[row] = rise;
    total = values[row - 1];
  }
  return rates;
}
