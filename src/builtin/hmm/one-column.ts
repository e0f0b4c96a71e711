// Emissions and moments of the usual call: one column without gaps, and two or three states of one Gaussian.
// Each takes a single pass over the rows, where the general code takes one for every state.
import { decay } from './decay.js';
import type { Gaussian, Moments } from './gaussians.js';

/** Fills the emissions, and returns the log of the factor that they leave out. */
export function emitOneColumn(
  gaussians: readonly Gaussian[],
  values: Float64Array,
  into: Float64Array,
): number {
  const states = gaussians.length;
  const [a, b, c = a] = gaussians.map(({ mean, covariance }) => ({
    mean: mean[0],
    steepness: 0.5 / covariance[0],
    peak: -0.5 * Math.log(2 * Math.PI * covariance[0]),
  }));
  let sum = 0;
  for (let row = 0, at = 0; row < values.length; row++, at += states) {
    const value = values[row];
    const logA = a.peak - a.steepness * (value - a.mean) * (value - a.mean);
    const logB = b.peak - b.steepness * (value - b.mean) * (value - b.mean);
    const logC = c.peak - c.steepness * (value - c.mean) * (value - c.mean);
    let largest = logA > logB ? logA : logB;
    if (logC > largest) largest = logC;
    into[at] = decay(largest - logA);
    into[at + 1] = decay(largest - logB);
    if (states === 3) into[at + 2] = decay(largest - logC);
    sum += largest;
  }
  return sum;
}

export function oneColumnMoments(
  gaussians: readonly Gaussian[],
  values: Float64Array,
  shares: Float64Array,
): Moments[] {
  const states = gaussians.length;
  const [meanA, meanB, meanC = 0] = gaussians.map(({ mean }) => mean[0]);
  const sums = new Float64Array(9);
  const add = (slot: number, share: number, distance: number): void => {
    sums[slot] += share;
    sums[slot + 1] += share * distance;
    sums[slot + 2] += share * distance * distance;
  };
  for (let row = 0, at = 0; row < values.length; row++, at += states) {
    add(0, shares[at], values[row] - meanA);
    add(3, shares[at + 1], values[row] - meanB);
    if (states === 3) add(6, shares[at + 2], values[row] - meanC);
  }
  return gaussians.map((_, state) => ({
    count: sums[3 * state],
    first: Float64Array.of(sums[3 * state + 1]),
    second: Float64Array.of(sums[3 * state + 2]),
  }));
}
