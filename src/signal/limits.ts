import { pickQuantile } from '../numeric/vectors.js';
import { extentOf } from './extent.js';
import { movingMean } from './mean-cycle.js';

/** A value that a series shows it cannot cross. */
export interface Limit {
  value: number;
  /** For the user. */
  reason: string;
}

export interface Limits {
  lower?: Limit;
  upper?: Limit;
}

const MIN_VISITS = 4;
const MIN_RESTING_SHARE = 0.05;
/** The widths that a noisy floor may have, as shares of the range. */
const NOISE_WIDTHS = [0.01, 0.02, 0.04, 0.08, 0.16];
const MIN_NOISY_SHARE = 0.12;
/** A noisy floor has this many times the rows of the equally wide band above it. */
const CROWDING = 5;
/** Zero is a floor once the series' own steps should have crossed it this often. */
const MISSED_CROSSINGS = 10;
const MIN_ROWS = 12;
const CALM_ROWS = 7;

/** The separate times that the series comes down to `level`, from above `away`. */
function visits(values: Float64Array, level: number, away: number): number {
  let count = 0;
  for (let row = 0, isAway = true; row < values.length; row++) {
    if (values[row] > away) isAway = true;
    else if (isAway && values[row] <= level) {
      count++;
      isAway = false;
    }
  }
  return count;
}

function countUpTo(values: Float64Array, level: number): number {
  let count = 0;
  for (let row = 0; row < values.length; row++) if (values[row] <= level) count++;
  return count;
}

/** Whether the rows up to `level` lie as high at the end as at the start. A baseline that drifts is no floor. */
function keepsItsHeight(values: Float64Array, level: number): boolean {
  const resting = values.filter((value) => value <= level);
  const third = Math.ceil(resting.length / 3);
  const early = resting.slice(0, third);
  const late = resting.slice(-third);
  const scatter = (part: Float64Array): number => pickQuantile(part, 0.8) - pickQuantile(part, 0.2);
  return Math.abs(pickQuantile(early, 0.5) - pickQuantile(late, 0.5)) <= (scatter(early) + scatter(late)) / 2;
}

function restingFloor(values: Float64Array, low: number, high: number): Limit | undefined {
  const rows = values.length;
  if (countUpTo(values, low) >= MIN_RESTING_SHARE * rows && visits(values, low, low) >= MIN_VISITS)
    return { value: low, reason: 'the series rests there' };
  for (const share of NOISE_WIDTHS) {
    const width = share * (high - low);
    const inside = countUpTo(values, low + width);
    if (inside < Math.max(MIN_ROWS, MIN_NOISY_SHARE * rows)) continue;
    if (inside < CROWDING * (countUpTo(values, low + 2 * width) - inside)) continue;
    // A sine lingers at its low too, but as long again within four times the width.
    if (inside < 2 * (countUpTo(values, low + 4 * width) - inside)) continue;
    if (visits(values, low + width, low + 2 * width) >= MIN_VISITS && keepsItsHeight(values, low + width))
      return { value: low, reason: 'the series rests there, give or take noise' };
  }
  return undefined;
}

/** How often a series that is never negative would have been, had it stepped near zero as it does up to `highest`. */
function missedCrossings(values: Float64Array, low: number, highest: number): number {
  const large: number[] = [];
  let steps = 1;
  for (let row = 1; row < values.length; row++) {
    const size = Math.abs(values[row] - values[row - 1]);
    if (values[row - 1] > highest) continue;
    steps++;
    if (size > low) large.push(size);
  }
  const sizes = Float64Array.from(large).sort();
  let crossings = 0;
  for (let row = 0; row < values.length - 1; row++) {
    let larger = 0;
    for (let end = sizes.length; larger < end;) {
      const middle = (larger + end) >> 1;
      if (sizes[middle] > values[row]) end = middle;
      else larger = middle + 1;
    }
    crossings += sizes.length - larger;
  }
  // Half of the steps go up.
  return crossings / steps / 2;
}

/**
 * How well noise that is constant, grows with the root of the level and grows with the level each explain the series,
 * as log-likelihoods, and the noise's variance over the level, which is 1 for Poisson counts.
 */
function noiseLaws(values: Float64Array, least: number): { likelihoods: number[]; dispersion: number } {
  const first = Math.max(1, values.length - 600);
  const count = values.length - 1 - first;
  const squares = [0, 0, 0];
  let logLevels = 0;
  for (let row = first; row < values.length - 1; row++) {
    const level = (values[row - 1] + values[row] + values[row + 1]) / 3 + least;
    const noise = (values[row - 1] - 2 * values[row] + values[row + 1]) ** 2 / 6;
    squares[0] += noise;
    squares[1] += noise / level;
    squares[2] += noise / level / level;
    logLevels += Math.log(level);
  }
  // Neighbouring rows share values, so each counts half.
  const likelihoods = squares.map((sum, power) => -(count * Math.log(sum / count) + power * logLevels) / 4);
  return { likelihoods, dispersion: squares[1] / count };
}

/** Whether no higher stretch is as calm as the lowest. A solar panel is restless when hot, but calm in a mild night too. */
function calmsDown(values: Float64Array): boolean {
  const noise = values.subarray(2).map((value, row) => Math.abs(values[row] - 2 * values[row + 1] + value));
  const levels = movingMean(values.subarray(1, -1), CALM_ROWS);
  const sizes = movingMean(noise, CALM_ROWS);
  const lowest = pickQuantile(levels.slice(), 0.1);
  const low = sizes.filter((_, row) => levels[row] <= lowest);
  const higher = sizes.filter((_, row) => levels[row] > 2 * lowest);
  return higher.length > 0 && pickQuantile(higher, 0.03) > 1.3 * pickQuantile(low, 0.5);
}

/** A temperature stays as restless near zero as far from it. What cannot be negative calms down there. */
function zeroFloor(values: Float64Array, low: number, high: number): Limit | undefined {
  if (low < 0 || values.length < MIN_ROWS) return undefined;
  if (values.every(Number.isInteger)) {
    const {
      likelihoods: [constant, root],
      dispersion,
    } = noiseLaws(values, 0.5);
    // Noise of just the size that counts have is evidence by itself.
    const needed = dispersion > 0.6 && dispersion < 1.9 ? -5 : dispersion > 0.45 ? 0 : 3;
    if (dispersion > 0.3 && root > constant + needed) return { value: 0, reason: 'the values are counts' };
  }
  if (low > high / 3) return undefined;
  const scaled = values.map((value) => value / high);
  const [constant, root, proportional] = noiseLaws(scaled, 1e-3).likelihoods;
  if (
    proportional > Math.max(root + 0.035 * Math.min(600, values.length), constant + 4) &&
    calmsDown(scaled.subarray(-600))
  )
    return { value: 0, reason: 'the noise shrinks towards zero' };
  return missedCrossings(scaled, low / high, pickQuantile(scaled.slice(), 0.5)) >= MISSED_CROSSINGS
    ? { value: 0, reason: 'the series often comes near zero and never crosses it' }
    : undefined;
}

function floorOf(values: Float64Array): Limit | undefined {
  const { low, high } = extentOf(values);
  return low < high ? (restingFloor(values, low, high) ?? zeroFloor(values, low, high)) : undefined;
}

/** The floor and the ceiling that a series shows, if any. */
export function findLimits(series: Float64Array): Limits {
  const values = series.includes(NaN) ? series.filter((value) => !Number.isNaN(value)) : series;
  const mirrored = new Float64Array(values.length);
  for (let row = 0; row < values.length; row++) mirrored[row] = -values[row];
  const ceiling = floorOf(mirrored);
  return { lower: floorOf(values), upper: ceiling && { ...ceiling, value: 0 - ceiling.value } };
}
