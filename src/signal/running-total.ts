import { observedRows, pickQuantile } from '../numeric/vectors.js';
import { extentOf } from './extent.js';

/** A meter's reading, which only rises until it is reset. */
export interface RunningTotal {
  /** The series without its false readings, such as a 0 between two true ones. */
  readings: Float64Array;
  /** The rise into each row. NaN where it is not known. */
  rises: Float64Array;
  /** The first rows with a reading after each reset. */
  resets: number[];
  /** Where a reset starts from. */
  base: number;
}

const MIN_READINGS = 16;
const MIN_RISES = 4;
/** The share of the readings that may step back a little. */
const MAX_SLIPS = 0.01;
/** A rise over a gap of up to this many steps is shared evenly among them. */
const SHORT_GAP = 3;
/** A rise this many times the large ones is a new meter, not consumption. */
const LEAP = 30;

/** Most series fall often, and need no closer look. */
function rarelyFalls(series: Float64Array): boolean {
  let rises = 0;
  let falls = 0;
  for (let row = 0, last = NaN; row < series.length; row++) {
    if (series[row] > last) rises++;
    if (series[row] < last) falls++;
    if (!Number.isNaN(series[row])) last = series[row];
  }
  return rises >= MIN_RISES && rises >= 3 * falls;
}

/** A copy without the readings that drop out or shoot up, after which the total goes on where it was. */
function withoutFalseReadings(series: Float64Array, rows: Int32Array, low: number): Float64Array {
  const readings = series.slice();
  for (let at = 1, last = series[rows[0]]; at < rows.length; at++) {
    const value = series[rows[at]];
    let end = at + 1;
    while (end < rows.length && series[rows[end]] === value) end++;
    const next = end < rows.length ? series[rows[end]] : NaN;
    const dropped = value - low < (last - low) / 2 && next >= last;
    const shotUp = end === at + 1 && next >= last && value - next > next - last;
    if (dropped || shotUp) for (; at < end; at++) readings[rows[at]] = NaN;
    else last = value;
    at = end - 1;
  }
  return readings;
}

/** The series as a running total, if it is one. */
export function readRunningTotal(series: Float64Array): RunningTotal | undefined {
  if (!rarelyFalls(series)) return undefined;
  const { low, high } = extentOf(series);
  if (low < 0 || high > 1e300) return undefined;
  const readings = withoutFalseReadings(series, observedRows(series), low);
  const rows = observedRows(readings);
  if (rows.length < MIN_READINGS) return undefined;
  const rises = new Float64Array(series.length).fill(NaN);
  const resets: number[] = [];
  let slips = 0;
  for (let at = 1; at < rows.length; at++) {
    const steps = rows[at] - rows[at - 1];
    const before = readings[rows[at - 1]];
    const after = readings[rows[at]];
    if (after >= before) {
      if (steps <= SHORT_GAP) rises.fill((after - before) / steps, rows[at - 1] + 1, rows[at] + 1);
    } else if (after - low < (before - low) / 2 || after < before / 2) resets.push(rows[at]);
    else slips++;
  }
  const positive = rises.filter((rise) => rise > 0);
  if (slips > MAX_SLIPS * rows.length || positive.length < Math.max(MIN_RISES, 3 * resets.length))
    return undefined;
  const large = pickQuantile(positive, 0.9);
  const restart = resets.reduce((least, row) => Math.min(least, readings[row]), Infinity);
  const base = resets.length > 1 && restart > 3 * large ? restart : 0;
  for (const row of resets)
    if (!Number.isNaN(readings[row - 1]) && readings[row] - base <= 3 * large)
      rises[row] = readings[row] - base;
  return { readings, rises: rises.map((rise) => (rise > LEAP * large ? NaN : rise)), resets, base };
}
