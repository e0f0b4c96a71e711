import { absolute, difference, pickQuantile, runningMedian } from '../numeric/vectors.js';
import { prefixSums } from './mean-cycle.js';
import { interpolateMissing } from './series.js';
import { stridedMedian } from './spikes.js';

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

function medianSeason(detrended: Float64Array, period: number): Float64Array {
  const rows = detrended.length;
  const room = new Float64Array(MEDIAN_CYCLES);
  const season = new Float64Array(rows);
  for (let row = 0; row < rows; row++) {
    const later = Math.floor((rows - 1 - row) / period);
    const earlier = Math.min(
      Math.floor(row / period),
      Math.max(MEDIAN_CYCLES >> 1, MEDIAN_CYCLES - 1 - later),
    );
    season[row] = stridedMedian(detrended, row - earlier * period, period, room);
  }
  return season;
}

/** The series with its outliers and gaps replaced by what medians expect there. */
function cleaned(values: Float64Array, period: number): Float64Array {
  let clean = interpolateMissing(values);
  for (let pass = 0; pass < 2; pass++) {
    const season = medianSeason(difference(clean, meanLevel(clean, period)), period);
    const adjusted = interpolateMissing(difference(values, season));
    const level = medianLevel(adjusted, Math.max(period, 7));
    const errors = difference(adjusted, level);
    const limit = OUTLIER * pickQuantile(absolute(errors), 0.9);
    clean = new Float64Array(values.length);
    for (let row = 0; row < clean.length; row++) {
      clean[row] = season[row] + level[row] + (Math.abs(errors[row]) <= limit ? errors[row] : 0);
    }
  }
  return clean;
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

/** The season that best predicts each cycle from the others, if any does better than none. */
function fitSeason(values: Float64Array, period: number): Float64Array | undefined {
  const clean = cleaned(values, period);
  const detrended = difference(clean, meanLevel(clean, period));
  const phaseSums = new Float64Array(values.length + period);
  for (let row = 0; row < values.length; row++) phaseSums[row + period] = phaseSums[row] + detrended[row];
  let best: Float64Array | undefined;
  let least = meanDistance(detrended);
  for (const reach of CYCLE_REACHES) {
    const sharp = otherCycles(phaseSums, period, reach);
    let previous = Infinity;
    for (let blurred = 0; 8 * blurred < period; blurred = 3 * blurred + 1) {
      const season = blurred ? blur(sharp, blurred) : sharp;
      const error = meanDistance(detrended, season);
      if (error < least) [best, least] = [season, error];
      if (error > previous) break;
      previous = error;
    }
    if (2 * reach * period >= values.length) break;
  }
  return best;
}

/**
 * Takes the seasons out of a series and leaves its trend, its outliers and its missing values. The seasons may
 * change slowly. Returns the periods that were of use too, longest first.
 */
export function removeSeasons(
  series: Float64Array,
  periods: readonly number[],
): { values: Float64Array; periods: number[] } {
  let values = series;
  const used: number[] = [];
  for (const period of periods.toSorted((a, b) => b - a)) {
    const season = period > 1 && MIN_CYCLES * period <= series.length ? fitSeason(values, period) : undefined;
    if (!season) continue;
    values = difference(values, season);
    used.push(period);
  }
  return { values, periods: used };
}
