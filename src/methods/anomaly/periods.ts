import { laggedProducts, nextPowerOfTwo, powerSpectrum } from '../../numeric/fft.js';
import { blockMeans, clamp, quantilesOf } from '../../signal/sample.js';

// A quick list of periods worth a trial. The forecasters' search proves each of its seasons, at ten times the cost.

const POINTS = 1024;
const ZOOM = 8;
const PEAKS = 2;
const COMPARED = 512;

export interface Rhythm {
  /** In steps, and not always whole. */
  period: number;
  /** How far the autocorrelation stands out there: about 1 for a clean cycle. */
  strength: number;
}

/** The lags at which the autocorrelation of the points, less their trend, stands out most from the lags before. */
function peakLags(points: Float64Array): Rhythm[] {
  const count = points.length;
  const [early, late] = blockMeans(points, count, 2);
  for (let at = 0; at < count; at++)
    points[at] = points[at] - early - (late - early) * ((2 * at) / count - 0.5) || 0;
  const products = laggedProducts(powerSpectrum(points, nextPowerOfTwo(2 * count)));
  const sums = new Float64Array(count);
  const peaks: Rhythm[] = [];
  for (let lag = 1; lag < 0.53 * count; lag++) {
    sums[lag] = sums[lag - 1] + products[lag];
    const top = products[lag];
    if (lag < 2 || !(top > products[lag - 1] && top >= products[lag + 1])) continue;
    const from = Math.max(0, (lag >> 2) - 1);
    const to = Math.min(lag - 1, Math.ceil(0.75 * lag));
    const strength = (top - (sums[to] - sums[from]) / (to - from)) / products[0];
    const offset =
      (products[lag + 1] - products[lag - 1]) / (2 * (2 * top - products[lag - 1] - products[lag + 1]));
    if (strength > 4 / Math.sqrt(count)) peaks.push({ period: lag + offset, strength });
  }
  const chosen: Rhythm[] = [];
  for (const peak of peaks.sort((a, b) => b.strength - a.strength)) {
    const isRipple = chosen.some(({ period }) => Math.abs(peak.period / period - 1) < 0.2);
    if (!isRipple && chosen.push(peak) === PEAKS) break;
  }
  return chosen;
}

/** The lag within `reach` of a guess at which the steps agree best, to a fraction of a step. */
function bestLag(grid: Float64Array, guess: number, reach: number, cap: number): number {
  const stride = Math.ceil(reach / 6);
  const first = Math.max(1, Math.round(guess) - reach);
  const span = grid.length - Math.round(guess) - reach;
  const skip = Math.ceil(span / COMPARED) | 1;
  const sums: number[] = [];
  for (let lag = first; lag <= Math.round(guess) + reach; lag += stride) {
    let sum = 0;
    for (let step = 0; step < span; step += skip)
      sum += Math.min(cap, (grid[step + lag] - grid[step]) ** 2) || 0;
    sums.push(sum);
  }
  const best = sums.indexOf(Math.min(...sums));
  const offset =
    (sums[best - 1] - sums[best + 1]) / (2 * (sums[best - 1] + sums[best + 1] - 2 * sums[best])) || 0;
  const lag = first + stride * (best + offset);
  return stride > 1 ? bestLag(grid, lag, stride, cap) : lag;
}

/** A lag of several cycles shows the period more exactly than one of one. */
function refine(grid: Float64Array, guess: number, doubt: number, cap: number): number {
  let period = guess;
  for (let cycles = 1, error = doubt; cycles <= 16 && cycles * period < 0.6 * grid.length; cycles *= 4) {
    const reach = Math.max(1, Math.min(Math.ceil(cycles * error), Math.floor(period / 4)));
    period = bestLag(grid, cycles * period, reach, cap) / cycles;
    error = Math.max(0.75, period / 100) / cycles;
  }
  return period;
}

/** Looks at the last steps one by one, and at ever more of them in blocks. The strongest rhythm comes first. */
export function findRhythms(grid: Float64Array): Rhythm[] {
  if (grid.length < 12) return [];
  const quantile = quantilesOf(grid, grid.length);
  const room = quantile(0.98) - quantile(0.02) || Infinity;
  const tamed = new Float64Array(grid.length);
  const low = quantile(0.02) - room;
  const high = quantile(0.98) + room;
  for (let step = 0; step < grid.length; step++) tamed[step] = clamp(grid[step], low, high);
  const widest = Math.ceil(grid.length / POINTS);
  const found: Rhythm[] = [];
  for (let size = 1; ; size = Math.min(widest, ZOOM * size)) {
    const count = Math.min(POINTS, Math.floor(grid.length / size));
    for (const peak of peakLags(
      blockMeans(tamed.subarray(grid.length - count * size), count * size, count),
    )) {
      const guess = peak.period * size;
      const isKnown = found.some(({ period }) => Math.abs(guess / period - 1) < 0.03);
      if (isKnown || (size > 1 && peak.period < 16)) continue;
      found.push({ ...peak, period: refine(tamed, guess, Math.max(size, guess / 50), room ** 2 / 4) });
    }
    if (size === widest) return found.sort((a, b) => b.strength - a.strength);
  }
}
