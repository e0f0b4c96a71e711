import { mean } from '../../numeric/statistics.js';
import { pickQuantile } from '../../numeric/vectors.js';
import { extentOf } from '../../signal/extent.js';
import type { Seasons } from './member.js';

export function fadingMean(values: Float64Array, span: number): Float64Array {
  let state = values[0];
  return values.map((value) => (state += (value - state) / span));
}

/**
 * The forms that a driver's effect may take, each with the terms of the one before and more. The first is a line.
 * The next bends the value and its means: heating and cooling both raise a load, and walls are slow.
 */
export function formsOf(
  values: Float64Array,
  rows: number,
  { short }: Seasons,
  sizes?: Float64Array,
): Float64Array[][] {
  const bent = (line: Float64Array, shares: number[]): Float64Array[] => {
    const past = line.subarray(0, rows);
    const { low, high } = extentOf(past);
    // Rain is mostly nothing, and bends among the rest.
    const lively = past.filter((value) => value > low + 0.01 * (high - low));
    const knots = new Set(
      shares.map((share) => pickQuantile(lively, share)).filter((knot) => knot > low && knot < high),
    );
    return [line, ...[...knots].map((knot) => line.map((value) => Math.max(0, value - knot)))];
  };
  const curved = [
    ...bent(values, [0.25, 0.5, 0.75, 0.92]),
    ...bent(fadingMean(values, Math.max(2, short / 6)), [0.35, 0.75]),
  ];
  if (short >= 12) {
    // People act on the weather that is coming, and a reading may stand for the time before it.
    const coming = fadingMean(values.toReversed(), Math.max(2, short / 16)).reverse();
    curved.push(...bent(fadingMean(values, short), [0.5]), ...bent(coming, [0.5]));
  }
  const forms = [[curved[0]], curved];
  if (!sizes) return forms;
  // Rain costs most where there was most to lose, and a panel makes more of the light that it faces.
  const scaled = curved.map((term) => term.map((value, row) => value * sizes[row % sizes.length]));
  const turned = [Math.sin, Math.cos].map((wave) =>
    values.map((value, row) => value * wave((2 * Math.PI * row) / short)),
  );
  return [...forms, [...curved, ...scaled, ...(short >= 12 ? turned : [])]];
}

/** The target's usual height above its lowest phase, as a share of the mean. */
export function usualSizes(values: Float64Array, { short, long }: Seasons): Float64Array | undefined {
  const period = long > 1 && 8 * long <= values.length ? long : short;
  if (period < 4 || 3 * period > values.length) return undefined;
  const sums = new Float64Array(period);
  for (let row = values.length % period; row < values.length; row++) sums[row % period] += values[row];
  const { low } = extentOf(sums);
  const height = mean(sums) - low;
  return height > 1e-9 ? sums.map((sum) => (sum - low) / height) : undefined;
}
