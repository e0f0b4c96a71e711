import type { Packed } from './long-gaps.js';

/**
 * The mean of the rows in each step, and NaN where there is none. From row `settled` on, a step keeps the value
 * that its first row gave it, so that later rows change nothing.
 */
export function meanByStep(values: Float64Array, { steps, length }: Packed, settled: number): Float64Array {
  const means = new Float64Array(length).fill(NaN);
  let count = 0;
  for (let row = 0; row < values.length; row++) {
    const step = steps[row];
    if (step < 0) continue;
    const isFirst = row === 0 || step !== steps[row - 1];
    if (isFirst) count = 0;
    if (Number.isNaN(values[row]) || (row >= settled && !isFirst)) continue;
    // In this form neither equal values nor huge ones lose anything.
    means[step] = ++count === 1 ? values[row] : means[step] + (values[row] / count - means[step] / count);
  }
  return means;
}

/** Each step has the latest value at or before it. */
export function latestByStep(values: Float64Array, { steps, length }: Packed, settled: number): Float64Array {
  const latest = new Float64Array(length).fill(NaN);
  let value = NaN;
  let previous = -1;
  for (let row = 0; row < values.length; row++) {
    const step = steps[row];
    if (step < 0) continue;
    latest.fill(value, previous + 1, step);
    if (!Number.isNaN(values[row])) value = values[row];
    if (row < settled || step > previous) latest[step] = value;
    previous = step;
  }
  return latest;
}

/** As `latestByStep`, but each value counts for the share of the step in which it held. */
export function heldMeanByStep(
  values: Float64Array,
  packed: Packed,
  shareOfStep: (row: number) => number,
): Float64Array {
  const { steps } = packed;
  const latest = latestByStep(values, packed, Infinity);
  const means = latest.slice();
  for (let row = 0, end: number; row < values.length; row = end) {
    const step = steps[row];
    let value = step > 0 ? latest[step - 1] : NaN;
    let since = 0;
    let weights = 0;
    let sum = 0;
    const holdUntil = (share: number): void => {
      if (!Number.isNaN(value)) {
        weights += share - since;
        sum += (share - since) * value;
      }
      since = share;
    };
    for (end = row; end < values.length && steps[end] === step; end++) {
      if (step < 0 || Number.isNaN(values[end])) continue;
      holdUntil(shareOfStep(end));
      value = values[end];
    }
    holdUntil(1);
    if (weights > 0 && Number.isFinite(sum)) means[step] = sum / weights;
  }
  return means;
}
