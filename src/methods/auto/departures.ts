import { dot } from '../../numeric/linear-algebra.js';
import { mean } from '../../numeric/statistics.js';
import { absolute, pickQuantile } from '../../numeric/vectors.js';
import { interpolateMissing, type Scaling, standardize } from '../../signal/values.js';
import type { Driver } from './drivers.js';
import type { Seasons } from './member.js';
import { periodsOf, rowsLookedAt } from './seasons.js';

const MIN_CYCLES = 3;
/** The usual value of a phase is the median of at most so many rows, spread over the series. */
const SAMPLES = 15;
const MIN_BLOCK = 7;
/** A driver that strays so many times as far during an event as at any time is left to explain it. */
const EXPLAINING = 2;

/** The end of a history beside its usual cycle. Unlike a fading profile, that is not moved by a stop of weeks. */
export interface Departures extends Scaling {
  /** The row of the history at which these begin. */
  first: number;
  /** Standardized, with missing values kept. */
  values: Float64Array;
  departures: Float64Array;
  /** The rows of the usual cycle: 1 if there is none. */
  cycle: number;
  /** The rows that show how the series usually moves: its short season, or a few. */
  block: number;
}

function lessUsual(values: Float64Array, cycle: number): Float64Array {
  const rows = values.length;
  const stride = cycle * Math.ceil(rows / cycle / SAMPLES);
  const seen = new Float64Array(SAMPLES);
  const medians = new Float64Array(cycle).map((_, phase) => {
    let count = 0;
    for (let row = phase; row < rows; row += stride)
      if (!Number.isNaN(values[row])) seen[count++] = values[row];
    return count ? pickQuantile(seen.subarray(0, count), 0.5) : NaN;
  });
  const usual = interpolateMissing(medians);
  const departures = new Float64Array(rows);
  for (let row = 0; row < rows; row++) departures[row] = values[row] - usual[row % cycle];
  return departures;
}

export function departuresOf(history: Float64Array, seasons: Seasons): Departures {
  const { values, centre, scale } = standardize(rowsLookedAt(history, seasons));
  const rows = values.length;
  const cycle = periodsOf(seasons).findLast((period) => MIN_CYCLES * period <= rows) ?? 1;
  const departures = lessUsual(values, cycle);
  const block = seasons.short * Math.ceil(MIN_BLOCK / seasons.short);
  return { first: history.length - rows, values, departures, centre, scale, cycle, block };
}

/** Whether a driver, such as a production plan, was far from its usual cycle where an event had its `effect`, which begins at row `first`. */
export function isExplained(effect: Float64Array, first: number, cycle: number, drivers: Driver[]): boolean {
  return drivers.some(({ values }) => {
    const own = standardize(values.subarray(first, first + effect.length)).values;
    const departures = lessUsual(own, cycle).map((departure) => Math.abs(departure) || 0);
    const sizes = absolute(standardize(effect, { centred: false }).values);
    return dot(departures, sizes) > EXPLAINING * mean(departures) * mean(sizes) * sizes.length;
  });
}
