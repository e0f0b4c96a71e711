import { AinodeError } from '../../base/errors.js';
import type { Statistic } from '../../model/forecast.js';
import { interpolate } from './series.js';

/** Fewer samples cannot place a tail. */
export const QUANTILE_SAMPLES = 100;
export const MOST_SAMPLES = 1000;

/** The forecast of one series: its steps at each of a model's levels. */
export type Quantiles = Float64Array[];

/** From a network's output, [patches, levels, patch length]. */
export const curvesOf = (output: Float32Array, levels: number, patchLength: number): Quantiles =>
  Array.from({ length: levels }, (_, level) =>
    new Float64Array(output.length / levels).map((_, step) => {
      const patch = Math.floor(step / patchLength);
      return output[(patch * levels + level) * patchLength + (step % patchLength)];
    }),
  );

/** The forecast at any level, read off between those at the model's `levels`. */
export function curveAt(curves: Quantiles, levels: readonly number[], level: number): Float64Array {
  const valuesAt = (step: number): number[] => curves.map((curve) => curve[step]);
  return curves[0].map((_, step) => interpolate(levels, valuesAt(step), level));
}

/** Moves each curve that crosses one nearer to the median back to it. The median stays as the network gave it. */
export function uncross(curves: Quantiles, levels: readonly number[]): Quantiles {
  const distances = levels.map((level) => Math.abs(level - 0.5));
  const middle = distances.indexOf(Math.min(...distances));
  const ordered = [...curves];
  for (let i = middle + 1; i < curves.length; i++) {
    ordered[i] = curves[i].map((value, step) => Math.max(value, ordered[i - 1][step]));
  }
  for (let i = middle - 1; i >= 0; i--) {
    ordered[i] = curves[i].map((value, step) => Math.min(value, ordered[i + 1][step]));
  }
  return ordered;
}

/** Reduces the curves at a model's `levels` to the wanted ones. It refuses a level beyond them at once. */
export function quantileReader(
  model: string,
  levels: readonly number[],
  statistics: readonly Statistic[],
): (curves: Quantiles) => Float64Array[] {
  const lowest = levels[0];
  const highest = levels[levels.length - 1];
  const beyond = statistics.find((level) => level !== 'point' && (level < lowest || level > highest));
  if (beyond !== undefined) {
    throw new AinodeError(
      'invalid_parameter',
      `Parameter quantile must be from ${lowest} to ${highest} for this ${model} model, but is ${beyond}.`,
    );
  }
  return (curves) => {
    const ordered = uncross(curves, levels);
    return statistics.map((statistic) =>
      statistic === 'point' && !levels.includes(0.5)
        ? curves[0].map((_, step) => ordered.reduce((sum, curve) => sum + curve[step] / curves.length, 0))
        : curveAt(ordered, levels, statistic === 'point' ? 0.5 : statistic),
    );
  };
}

/** Reduces the sorted samples of one step to their mean, or to their quantile at `level`. */
export function sampleReader(count: number, level: Statistic): (sorted: Float64Array) => number {
  if (level === 'point') return (sorted) => sorted.reduce((sum, value) => sum + value) / count;
  // A further sample falls below the k-th of n with the probability k / (n + 1).
  const levels = new Float64Array(count).map((_, rank) => (rank + 1) / (count + 1));
  return (sorted) => interpolate(levels, sorted, level);
}
