import { T } from './tune.js';
import { pickQuantile } from '../../numeric/vectors.js';
import { type Column, sampleQuantile } from './column.js';

/** How far the level of a healthy column may have moved by each row, beyond what the reference shows. */
export interface Allowance {
  centre: number;
  high: Float64Array;
  low: Float64Array;
}

const BLOCKS = 16;
const PARTS = 4;
/** In deviations of a random walk. */
const REACH = T('wander', 4);

function blockMeans(
  values: Float64Array,
  end: number,
  blocks: number,
  low: number,
  high: number,
): Float64Array {
  const means = new Float64Array(blocks);
  for (let block = 0, row = 0; block < blocks; block++) {
    const start = row;
    let sum = 0;
    for (const stop = Math.floor(((block + 1) * end) / blocks); row < stop; row++)
      sum += Math.max(low, Math.min(high, values[row]));
    means[block] = sum / (row - start);
  }
  return means;
}

const changesOf = (means: Float64Array, lag: number): Float64Array =>
  means.subarray(lag).map((mean, block) => mean - means[block]);

/** The variance of the changes over `lag` blocks, which the largest do not sway unless all rows are healthy. */
function changeVariance(means: Float64Array, lag: number, healthy: boolean): number {
  const squares = changesOf(means, lag).map((change) => change * change);
  const robust = pickQuantile(squares, 0.5) / 0.455;
  const cap = (healthy ? T('wcap', 9) : 3) * robust;
  return squares.reduce((sum, square) => sum + Math.min(square, cap), 0) / squares.length;
}

/** The rise per block, less what chance would give. */
function slopeOf(means: Float64Array, noise: number): number {
  const lag = means.length >> 1;
  const slope = pickQuantile(changesOf(means, lag), 0.5) / lag;
  return Math.sign(slope) * Math.max(0, Math.abs(slope) - (1.5 * noise) / lag ** 1.5);
}

/** The median of the half of the blocks that agree best, which a lasting fault does not move. */
function usualLevel(values: Float64Array, end: number, means: Float64Array): number {
  const sorted = means.toSorted();
  const half = BLOCKS / 2;
  let best = 0;
  for (let first = 1; first < half; first++)
    if (sorted[first + half] - sorted[first] < sorted[best + half] - sorted[best]) best = first;
  const usual = values.slice(0, end);
  means.forEach((mean, block) => {
    if (mean < sorted[best] || mean > sorted[best + half])
      usual.fill(NaN, Math.floor((block * end) / BLOCKS), Math.floor(((block + 1) * end) / BLOCKS));
  });
  return sampleQuantile(usual, end, 0.5);
}

/**
 * Takes the level for a trend plus a random walk plus noise. Noise shrinks as blocks grow and a walk does not, so
 * blocks of two sizes tell them apart.
 */
export function allowanceOf(values: Float64Array, { steps, reference: { end, healthy } }: Column): Allowance {
  const high = new Float64Array(values.length);
  const low = new Float64Array(values.length);
  const median = sampleQuantile(values, end, 0.5);
  if (end < 8) return { centre: median, high, low };
  const [least, most] = [0.02, 0.98].map((share) => sampleQuantile(values, end, share));
  const meansOf = (blocks: number): Float64Array =>
    blockMeans(values, end, Math.min(end, blocks), 2 * least - median, 2 * most - median);
  const means = meansOf(BLOCKS);
  const parts = meansOf(BLOCKS * PARTS);
  const near = changeVariance(means, 1, healthy);
  const fine = (changeVariance(parts, 1, healthy) * means.length) / parts.length;
  const far = healthy ? changeVariance(means, 4, healthy) : 0;
  const walk = Math.max(
    0,
    1.5 * (near - T('wm', 2) * fine),
    (far - T('wf', 2) * near) / 3,
    end < 2 * BLOCKS ? near - fine : 0,
  );

  const noise = Math.sqrt(Math.min(near, fine));
  const half = means.length >> 1;
  const [early, late] = [means.subarray(0, half), means.subarray(half)].map((part) =>
    slopeOf(part, noise / 2),
  );
  // Among rows that may hold a drift, only what both halves show is a trend.
  const shared = early * late > 0 ? Math.sign(early) * Math.min(Math.abs(early), Math.abs(late)) : 0;
  const slope = healthy ? slopeOf(means, noise) : shared;

  const blockSteps = Math.max(1, steps[end - 1] - steps[0]) / means.length;
  const middle = steps[end >> 1];
  for (let row = 0; row < values.length; row++) {
    const blocks = (steps[row] - middle) / blockSteps;
    const strayed = REACH * Math.sqrt(walk * Math.max(half / 2, Math.abs(blocks)));
    const trend = 1.5 * slope * blocks;
    high[row] = strayed + Math.max(0, trend);
    low[row] = strayed + Math.max(0, -trend);
  }
  return { centre: healthy || end < 4 * BLOCKS ? median : usualLevel(values, end, means), high, low };
}
