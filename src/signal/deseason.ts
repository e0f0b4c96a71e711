import {
  absolute,
  difference,
  observedRows,
  pickQuantile,
  runningMedian,
  valuesAt,
} from '../numeric/vectors.js';
import { prefixSums } from './mean-cycle.js';
import { interpolateMissing } from './values.js';

const MIN_CYCLES = 3;
const MEDIAN_CYCLES = 7;
const LEVEL_BLOCKS = 31;
/** The numbers of cycles, on either side, that a row's season may be averaged over. */
const CYCLE_REACHES = [1, 3, 10, 100];
/** Errors beyond this many times the size that nine in ten stay under are outliers: about 3 deviations. */
const OUTLIER = 2;

/** The mean over one period around each row. Near the ends it follows the slope from cycle to cycle. */
function meanLevel(values: Float64Array, period: number): Float64Array {
  const sums = prefixSums(values);
  const lastStart = values.length - period;
  const from = (start: number): number => (sums[start + period] - sums[start]) / period;
  const early = (from(period) - from(0)) / period;
  const late = (from(lastStart) - from(lastStart - period)) / period;
  const level = new Float64Array(values.length);
  for (let row = 0; row < level.length; row++) {
    const start = row - (period >> 1);
    if (start < 0) level[row] = from(0) + start * early;
    else if (start > lastStart) level[row] = from(lastStart) + (start - lastStart) * late;
    else level[row] = from(start);
  }
  return level;
}

/** About the median of `width` rows around each row, from the medians of blocks. */
function medianLevel(values: Float64Array, width: number): Float64Array {
  const size = Math.ceil(width / LEVEL_BLOCKS);
  const block = new Float64Array(size);
  const blocks = new Float64Array(Math.floor(values.length / size)).map((_, index) => {
    for (let i = 0; i < size; i++) block[i] = values[index * size + i];
    return pickQuantile(block, 0.5);
  });
  const reach = Math.floor(Math.min(width / size, blocks.length - 2) / 2);
  const medians = runningMedian(blocks, 2 * reach + 1);
  const last = medians.length - 1;
  const span = Math.min(last, 2 * reach + 1);
  const [early, late] = [0, last - span].map((from) => (medians[from + span] - medians[from]) / span);
  const level = new Float64Array(values.length);
  for (let row = 0; row < level.length; row++) {
    const wanted = (row - (size - 1) / 2) / size - reach;
    const place = Math.max(0, Math.min(last, wanted));
    const below = Math.min(Math.floor(place), medians.length - 2);
    level[row] = medians[below] + (place - below) * (medians[below + 1] - medians[below]);
    level[row] += (wanted - place) * (wanted < 0 ? early : late);
  }
  return level;
}

/** The median of the nearest cycles that have a value at each row's phase. */
function medianSeason(detrended: Float64Array, period: number): Float64Array {
  const rows = detrended.length;
  const season = new Float64Array(rows);
  const known = new Float64Array(Math.ceil(rows / period));
  for (let phase = 0; phase < period; phase++) {
    let count = 0;
    for (let row = phase; row < rows; row += period)
      if (!Number.isNaN(detrended[row])) known[count++] = detrended[row];
    if (count === 0) continue;
    const width = Math.min(MEDIAN_CYCLES, (count - 1) | 1);
    const medians = runningMedian(known.subarray(0, count), width);
    for (let row = phase, passed = 0; row < rows; row += period) {
      season[row] = medians[Math.max(0, Math.min(medians.length - 1, passed - (width >> 1)))];
      if (!Number.isNaN(detrended[row])) passed++;
    }
  }
  return season;
}

/** A level that keeps its steps, and the rest, with outliers and gaps replaced by what medians expect there. */
function detrend(values: Float64Array, period: number): { level: Float64Array; detrended: Float64Array } {
  const observed = observedRows(values);
  let level = meanLevel(interpolateMissing(values), period);
  let detrended = difference(values, level);
  for (let pass = 0; pass < 2; pass++) {
    const season = medianSeason(detrended, period);
    const adjusted = difference(values, season);
    level = medianLevel(interpolateMissing(adjusted), Math.max(period, 7));
    const errors = difference(adjusted, level);
    const limit = OUTLIER * pickQuantile(absolute(valuesAt(errors, observed)), 0.9);
    for (let row = 0; row < season.length; row++)
      if (Math.abs(errors[row]) <= limit) season[row] += errors[row];
    detrended = season;
  }
  return { level, detrended };
}

/** The mean of the same phase in the nearest other cycles, so that no row explains itself. */
function otherCycles(phaseSums: Float64Array, period: number, reach: number): Float64Array {
  const rows = phaseSums.length - period;
  const means = new Float64Array(rows);
  for (let row = 0; row < rows; row++) {
    const later = Math.floor((rows - 1 - row) / period);
    const before = Math.min(Math.floor(row / period), Math.max(reach, 2 * reach - later));
    const after = Math.min(later, 2 * reach - before);
    const own = phaseSums[row + period] - phaseSums[row];
    means[row] =
      (phaseSums[row + (after + 1) * period] - phaseSums[row - before * period] - own) / (before + after);
  }
  return means;
}

/** A local quadratic fit, as twice a moving average less the average of that average. */
function blur(values: Float64Array, reach: number): Float64Array {
  const average = (input: Float64Array): Float64Array => {
    const sums = prefixSums(input);
    const means = new Float64Array(input.length);
    for (let row = 0; row < means.length; row++) {
      const near = Math.min(reach, row, means.length - 1 - row);
      means[row] = (sums[row + near + 1] - sums[row - near]) / (2 * near + 1);
    }
    return means;
  };
  const once = average(values);
  return difference(once, difference(average(once), once));
}

function meanDistance(one: Float64Array, other?: Float64Array): number {
  let sum = 0;
  for (let row = 0; row < one.length; row++) sum += Math.abs(one[row] - (other ? other[row] : 0));
  return sum / one.length;
}

/**
 * Near either end the other cycles all lie on one side, so a season that keeps growing or sliding is behind.
 * Carries its course on to the end, if that fits the `detrended` series clearly better.
 */
function followToEnds(season: Float64Array, detrended: Float64Array, period: number, reach: number): void {
  const rows = season.length;
  const span = reach * period;
  if (3 * span + 2 * period > rows) return;
  for (const inward of [1, -1]) {
    const first = inward > 0 ? 0 : rows - span;
    const carried = season.slice(first, first + span).map((value, at) => {
      const cycle = Math.floor((inward > 0 ? at : span - 1 - at) / period);
      const inner = first + at + inward * (reach + 1 - cycle) * period;
      const change = (season[inner] - season[inner + inward * span]) / reach;
      return value + change * (reach - cycle) * (1 + 0.5 / reach);
    });
    const actual = detrended.subarray(first, first + span);
    const plain = meanDistance(actual, season.subarray(first, first + span));
    if (meanDistance(actual, carried) < 0.9 * plain) season.set(carried, first);
  }
}

/** The season that best predicts each cycle from the others, if any does better than none. */
function fitSeason(values: Float64Array, period: number): Float64Array | undefined {
  const { level, detrended } = detrend(values, period);
  const phaseSums = new Float64Array(values.length + period);
  for (let row = 0; row < values.length; row++) phaseSums[row + period] = phaseSums[row] + detrended[row];
  let best: { season: Float64Array; reach: number } | undefined;
  let least = meanDistance(detrended);
  for (const reach of CYCLE_REACHES) {
    const sharp = otherCycles(phaseSums, period, reach);
    let previous = Infinity;
    for (let blurred = 0; 8 * blurred < period; blurred = 3 * blurred + 1) {
      const season = blurred ? blur(sharp, blurred) : sharp;
      const error = meanDistance(detrended, season);
      if (error < least) [best, least] = [{ season, reach }, error];
      if (error > previous) break;
      previous = error;
    }
    if (2 * reach * period >= values.length) break;
  }
  if (best) followToEnds(best.season, interpolateMissing(difference(values, level)), period, best.reach);
  return best?.season;
}

export interface Deseasoned {
  values: Float64Array;
  /** The periods that were of use. */
  periods: number[];
}

function removeInTurn(series: Float64Array, periods: readonly number[]): Deseasoned {
  const result: Deseasoned = { values: series, periods: [] };
  for (const period of periods) {
    const season = fitSeason(result.values, period);
    if (!season) continue;
    result.values = difference(result.values, season);
    result.periods.push(period);
  }
  return result;
}

/** Takes seasons, which may change slowly, out of a series. Its trend, outliers and missing values stay. */
export function removeSeasons(series: Float64Array, periods: readonly number[]): Deseasoned {
  const rising = periods
    .filter((period) => period > 1 && MIN_CYCLES * period <= series.length)
    .sort((a, b) => a - b);
  if (rising.length < 2) return removeInTurn(series, rising);
  // A week of unlike days is best taken first, and so is a day that changes within weeks.
  const [shortFirst, longFirst] = [rising, rising.toReversed()].map((order) => removeInTurn(series, order));
  const unrest = ({ values }: Deseasoned): number => {
    const filled = interpolateMissing(values);
    return meanDistance(filled, medianLevel(filled, Math.max(rising[0], 7)));
  };
  return unrest(shortFirst) < unrest(longFirst) ? shortFirst : longFirst;
}
