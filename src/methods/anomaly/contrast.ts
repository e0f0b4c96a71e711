import { absolute, difference, pickQuantile, runningMedian } from '../../numeric/vectors.js';
import { prefixSums } from '../../signal/mean-cycle.js';

/** Windows of `width` rows, each compared with the medians of `flank` windows before it and after it. */
export interface Lens {
  width: number;
  flank: number;
}

/** Windows overlap by half. */
export const strideOf = ({ width }: Lens): number => Math.max(1, width / 2);

/** The last window ends with the series, since the newest rows matter most. */
export const startOf = (lens: Lens, rows: number, window: number): number =>
  ((rows - lens.width) % strideOf(lens)) + window * strideOf(lens);

/** Each array has an entry for each window. */
export interface Contrast {
  /** The mean less the middle of the two flanks. */
  error: Float64Array;
  /** The part of `error` that neither a step between the flanks nor the lack of one explains. */
  departure: Float64Array;
  /** What the flanks expect of the mean. */
  base: Float64Array;
  /** The later flank less the earlier one, beyond the usual drift. 0 where one is lacking. */
  step: Float64Array;
  /** The rise per row between the flanks, up to the usual size. */
  slope: Float64Array;
  /** The windows at either end that have only one flank. */
  edge: number;
}

function windowMeans(values: Float64Array, lens: Lens): Float64Array {
  const { width } = lens;
  if (width === 1) return values.slice();
  const stride = strideOf(lens);
  const sums = prefixSums(values);
  const means = new Float64Array(Math.floor((values.length - width) / stride) + 1);
  for (let at = 0; at < means.length; at++) {
    const start = startOf(lens, values.length, at);
    means[at] = (sums[start + width] - sums[start]) / width;
  }
  return means;
}

const shrink = (value: number, by: number): number => Math.sign(value) * Math.max(0, Math.abs(value) - by);

/** Undefined where the series is too short for the lens. */
export function contrastOf(values: Float64Array, lens: Lens): Contrast | undefined {
  const { width, flank } = lens;
  const gap = width / strideOf(lens);
  const edge = gap + flank - 1;
  if (values.length < (2 * edge + (width > 1 ? 3 * edge : Math.max(3, edge))) * strideOf(lens) + width)
    return undefined;
  const means = windowMeans(values, lens);
  const count = means.length;
  const medians = runningMedian(means, flank);
  const before = medians.subarray(0, count - 2 * edge);
  const after = medians.subarray(edge + gap);
  const halfRises = difference(after, before).map((rise) => rise / 2);
  const drift = pickQuantile(halfRises.slice(), 0.5);
  // About three deviations. Only the median stays clear of a step in a short series.
  const wobbles = halfRises.map((rise) => Math.abs(rise - drift));
  const usual = Math.min(2 * pickQuantile(wobbles, 0.85), 6 * pickQuantile(wobbles, 0.5));
  const [error, departure, base, step, slope] = [0, 1, 2, 3, 4].map(() => new Float64Array(count));
  const rowsToFlank = (gap + (flank - 1) / 2) * strideOf(lens);
  for (let at = edge; at < count - edge; at++) {
    const halfStep = halfRises[at - edge] - drift;
    const unusual = shrink(halfStep, usual);
    error[at] = means[at] - (before[at - edge] + after[at - edge]) / 2;
    departure[at] = unusual === 0 ? error[at] : shrink(error[at], Math.abs(halfStep));
    base[at] = means[at] - departure[at];
    step[at] = 2 * halfStep;
    slope[at] = (unusual === 0 ? drift + halfStep : drift) / rowsToFlank;
  }
  // One flank predicts worse than two, by a factor that the middle of the series shows.
  const oneSided = difference(means.subarray(edge), before).map((rise) => Math.abs(rise - drift));
  const twoSided = absolute(error.subarray(edge, count - edge));
  const trust = Math.min(1, pickQuantile(twoSided, 0.9) / pickQuantile(oneSided, 0.9)) || 1;
  // The flank may be what is odd, or the trend may bend, so the flank beyond it must agree on both counts.
  const judgeEnd = (at: number, near: number, side: number): void => {
    const far = Math.max(0, Math.min(medians.length - 1, near + side * flank));
    const apart = (Math.abs(far - near) * strideOf(lens)) / rowsToFlank;
    const fromNear = means[at] - medians[near] + side * drift;
    const fromFar = means[at] - medians[far] + side * drift * (1 + apart);
    const fromLine = fromNear + (fromNear - fromFar) / apart;
    const sign = Math.sign(fromNear);
    error[at] = trust * fromNear;
    departure[at] = trust * sign * Math.max(0, Math.min(sign * fromNear, sign * fromFar, sign * fromLine));
    base[at] = means[at] - fromNear;
    slope[at] = drift / rowsToFlank;
  };
  for (let at = 0; at < edge; at++) {
    judgeEnd(at, at + gap, 1);
    judgeEnd(count - 1 - at, count - 1 - at - edge, -1);
  }
  return { error, departure, base, step, slope, edge };
}
