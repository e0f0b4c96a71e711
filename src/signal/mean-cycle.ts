import { interpolateMissing } from './values.js';

export function prefixSums(values: Float64Array): Float64Array {
  const sums = new Float64Array(values.length + 1);
  for (let row = 0; row < values.length; row++) sums[row + 1] = sums[row] + values[row];
  return sums;
}

/** The mean of the `width` rows around each, as far as there are any. */
export function movingMean(values: Float64Array, width: number): Float64Array {
  const sums = prefixSums(values);
  const means = new Float64Array(values.length);
  for (let row = 0; row < values.length; row++) {
    const start = Math.max(0, Math.min(row - (width >> 1), values.length - width));
    means[row] = (sums[start + width] - sums[start]) / width;
  }
  return means;
}

/** The mean of each phase and the `reach` phases on either side of it, round the cycle. */
export function blurCycle(cycle: Float64Array, reach: number): Float64Array {
  const period = cycle.length;
  const blurred = new Float64Array(period);
  let sum = 0;
  for (let offset = -reach; offset <= reach; offset++) sum += cycle[(period + offset) % period];
  for (let phase = 0; phase < period; phase++) {
    blurred[phase] = sum / (2 * reach + 1);
    sum += cycle[(phase + reach + 1) % period] - cycle[(period + phase - reach) % period];
  }
  return blurred;
}

/** Blurs as far as Mallows' Cp allows, given the variance of each phase's mean. */
function denoise(cycle: Float64Array, noise: number): Float64Array {
  let best = cycle;
  let lowestRisk = 2 * noise * cycle.length;
  for (let reach = 1; 4 * reach < cycle.length; reach *= 2) {
    const blurred = blurCycle(blurCycle(cycle, reach), reach);
    let risk = (2 * noise * cycle.length) / (2 * reach + 1);
    for (let phase = 0; phase < cycle.length; phase++) risk += (cycle[phase] - blurred[phase]) ** 2;
    if (risk < lowestRisk) [best, lowestRisk] = [blurred, risk];
  }
  return best;
}

/** The mean, at each phase from the first row on, of what a moving average over one period leaves. */
export function meanCycle(values: Float64Array, period: number): Float64Array {
  const sums = prefixSums(interpolateMissing(values));
  const lastStart = values.length - period;
  const levelFrom = (start: number): number => (sums[start + period] - sums[start]) / period;
  const slope = lastStart > 0 ? (levelFrom(lastStart) - levelFrom(0)) / lastStart : 0;
  const means = new Float64Array(period);
  const counts = new Float64Array(period);
  let squares = 0;
  let degrees = 0;
  for (let row = 0, previous = 0; row < values.length; row++) {
    if (Number.isNaN(values[row])) continue;
    const start = Math.max(0, Math.min(row - (period >> 1), lastStart));
    const level = levelFrom(start) + slope * (row - start - (period - 1) / 2);
    const phase = row % period;
    const surprise = values[row] - level - means[phase];
    means[phase] += surprise / ++counts[phase];
    if (counts[phase] === 1) continue;
    // Only noise that changes from row to row can be blurred away.
    squares += ((surprise - previous) ** 2 / 2) * (1 - 1 / counts[phase]);
    previous = surprise;
    degrees++;
  }
  const cycle = interpolateMissing(means.map((mean, phase) => (counts[phase] ? mean : NaN)));
  return degrees ? denoise(cycle, squares / degrees / (1 + degrees / period)) : cycle;
}
