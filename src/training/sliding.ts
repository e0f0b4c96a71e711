import { scaleOf } from '../formats/checkpoint/series.js';
import { dot } from '../numeric/linear-algebra.js';
import type { NormalEquations } from './ridge.js';
import type { Block } from './windows.js';

/**
 * Adds every window of a block, in units of the series' deviation. Neighbouring entries of a diagonal sum the
 * same products but for one at each end, so a row of the series costs one product per lag, not per entry.
 */
export function addWindows(equations: NormalEquations, { values, windows, deviation }: Block): void {
  const { features, outputs, gram, cross } = equations;
  // `centreWindows` removes any offset later. Removing most of it now keeps the digits.
  const { centre } = scaleOf(values);
  const z = values.map((value) => (value - centre) / deviation);
  for (let lag = 0; lag < features + outputs; lag++) {
    let sum = dot(z.subarray(0, windows), z.subarray(lag));
    for (let i = 0, j = lag; i < features && j < features + outputs; i++, j++) {
      if (i > 0) sum += z[windows + i - 1] * z[windows + j - 1] - z[i - 1] * z[j - 1];
      if (j < features) gram[j * features + i] += sum;
      else cross[(j - features) * features + i] += sum;
    }
  }
}

/** Turns the sums into those of windows from which the mean of their own input has been taken. */
export function centreWindows({ features, outputs, gram, cross }: NormalEquations): void {
  // The sum over the windows of each input × the window's mean, and of that mean squared.
  const withMean = new Float64Array(features);
  for (let i = 0; i < features; i++) {
    for (let j = 0; j < features; j++)
      withMean[i] += gram[Math.max(i, j) * features + Math.min(i, j)] / features;
  }
  const meanSquared = withMean.reduce((sum, value) => sum + value) / features;
  for (let i = 0; i < features; i++) {
    for (let j = 0; j <= i; j++) gram[i * features + j] += meanSquared - withMean[i] - withMean[j];
  }
  for (let output = 0; output < outputs; output++) {
    const row = cross.subarray(output * features, (output + 1) * features);
    const targetWithMean = row.reduce((sum, value) => sum + value) / features;
    for (let j = 0; j < features; j++) row[j] += meanSquared - targetWithMean - withMean[j];
  }
}
