import { pickQuantile } from '../../numeric/vectors.js';
import type { Track } from './column.js';
import { blockMeans, quantilesOf } from '../../signal/sample.js';

/** Where a healthy track lies, and how far it may have moved by each row beyond what the reference shows. */
export interface Baseline {
  median: number;
  mean: number;
  /** The standard deviation of the bulk of the values. */
  deviation: number;
  high: Float64Array;
  low: Float64Array;
}

const BLOCKS = 16;
const PARTS = 4;
/** In deviations of a random walk. */
const REACH = 4;

const changesOver = (means: Float64Array, lag: number): Float64Array =>
  means.subarray(lag).map((mean, block) => mean - means[block]);

/** The variance of the changes over `lag` blocks, which the largest hardly sway. */
function changeVariance(means: Float64Array, lag: number, healthy: boolean): number {
  const squares = changesOver(means, lag).map((change) => change * change);
  const cap = ((healthy ? 9 : 3) * pickQuantile(squares, 0.5)) / 0.455;
  return squares.reduce((sum, square) => sum + Math.min(square, cap), 0) / squares.length;
}

/** The rise per block, less what chance would give. */
function slopeOf(means: Float64Array, noise: number): number {
  const lag = means.length >> 1;
  const slope = pickQuantile(changesOver(means, lag), 0.5) / lag;
  return Math.sign(slope) * Math.max(0, Math.abs(slope) - (1.5 * noise) / lag ** 1.5);
}

/** Among rows that may hold a drift, only what both halves show is a trend. */
function sharedSlope(means: Float64Array, noise: number): number {
  const half = means.length >> 1;
  const early = slopeOf(means.subarray(0, half), noise / 2);
  const late = slopeOf(means.subarray(half), noise / 2);
  return early * late > 0 ? Math.sign(early) * Math.min(Math.abs(early), Math.abs(late)) : 0;
}

/** The values in the half of the blocks that agree best, which leaves out a lasting fault, and NaN for the others. */
function usualValues(values: Float64Array, end: number, means: Float64Array): Float64Array {
  const sorted = means.toSorted();
  const half = BLOCKS / 2;
  let best = 0;
  for (let first = 1; first < half; first++)
    if (sorted[first + half] - sorted[first] < sorted[best + half] - sorted[best]) best = first;
  const room = sorted[best + half] - sorted[best];
  const usual = values.slice(0, end);
  means.forEach((mean, block) => {
    if (mean < sorted[best] - 2 * room || mean > sorted[best + half] + 2 * room)
      usual.fill(NaN, Math.floor((block * end) / BLOCKS), Math.floor(((block + 1) * end) / BLOCKS));
  });
  return usual;
}

/**
 * Takes the level for a trend plus a random walk plus noise. Noise shrinks as blocks grow and a walk does not, so
 * blocks of two sizes tell them apart.
 */
export function baselineOf({ values, steps, reference: { end, healthy } }: Track): Baseline {
  const high = new Float64Array(values.length);
  const low = new Float64Array(values.length);
  let quantile = quantilesOf(values, end);
  const least = 2 * quantile(0.02) - quantile(0.5);
  const most = 2 * quantile(0.98) - quantile(0.5);
  const means = blockMeans(values, end, Math.min(end, BLOCKS), least, most);
  const usual = healthy || end < PARTS * BLOCKS ? values : usualValues(values, end, means);
  if (usual !== values) quantile = quantilesOf(usual, end);
  const baseline = {
    median: quantile(0.5),
    mean: blockMeans(usual, end, 1, least, most)[0],
    deviation: (quantile(0.85) - quantile(0.15)) / 2.07,
    high,
    low,
  };
  if (end < 8) return baseline;

  const parts = blockMeans(values, end, Math.min(end, PARTS * BLOCKS), least, most);
  const near = changeVariance(means, 1, healthy);
  const fine = (changeVariance(parts, 1, healthy) * means.length) / parts.length;
  const far = healthy ? changeVariance(means, 4, healthy) : 0;
  // In parts of a few rows, even noise with a short memory has not begun to shrink.
  const byNoise = fine * Math.min(6, 2 + ((healthy ? 3 : 8) * parts.length) / end);
  const walk = Math.max(0, 1.5 * (near - byNoise), (far - 2 * near) / 3);
  const noise = Math.sqrt(Math.min(near, fine));
  const slope = healthy ? slopeOf(means, noise) : sharedSlope(means, noise);
  if (walk === 0 && slope === 0) return baseline;

  const blockSteps = Math.max(1, steps[end - 1] - steps[0]) / means.length;
  const middle = steps[end >> 1];
  for (let row = 0; row < values.length; row++) {
    const blocks = (steps[row] - middle) / blockSteps;
    const strayed = REACH * Math.sqrt(walk * Math.max(BLOCKS / 4, healthy ? Math.abs(blocks) : 0));
    const trend = 1.5 * slope * blocks;
    high[row] = strayed + Math.max(0, trend);
    low[row] = strayed + Math.max(0, -trend);
  }
  return baseline;
}
