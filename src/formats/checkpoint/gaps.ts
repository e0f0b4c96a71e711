import { within } from '../../model/bounds.js';
import { findLimits } from '../../signal/limits.js';
import { fillGaps } from '../../signal/gaps/fill.js';
import { findPeriods } from '../../signal/seasons.js';
import { interpolateMissing, restore, standardize, trimMissing } from '../../signal/values.js';

/** A gap of up to this many steps is bridged with a straight line. */
const SHORT_GAP = 4;
/** Further back a line does no harm, and finding the seasons would hold the thread for long. */
const RECENT_STEPS = 8192;

function longGapsOf(series: Float64Array): { start: number; end: number }[] {
  const gaps = [];
  for (let start = 0, end = 0; end <= series.length; end++) {
    if (Number.isNaN(series[end])) continue;
    if (end - start > SHORT_GAP) gaps.push({ start, end });
    start = end + 1;
  }
  return gaps;
}

/** For a network that cannot see missing values. It would take a long line for a change of the series' habits. */
export function withoutGaps(series: Float64Array): Float64Array {
  const filled = interpolateMissing(series);
  const recent = series.subarray(-RECENT_STEPS);
  const gaps = longGapsOf(recent);
  if (gaps.length === 0) return filled;
  const scaled = standardize(recent);
  const periods = findPeriods(scaled.values);
  if (periods.length === 0) return filled;
  const { lower, upper } = findLimits(recent);
  const bounds = { lower: lower?.value, upper: upper?.value };
  const seasonal = fillGaps(scaled.values, periods).map((value) => within(restore(value, scaled), bounds));
  const offset = series.length - recent.length;
  for (const { start, end } of gaps) filled.set(seasonal.subarray(start, end), offset + start);
  return filled;
}

/** Leaves out the whole patches before the first value, as for a sensor that was installed later than the others. */
export function fromFirstPatch(series: Float64Array, patchLength: number): Float64Array {
  const spare = Math.min(trimMissing(series).leading, series.length - patchLength);
  return series.subarray(Math.max(0, spare - (spare % patchLength)));
}
