import { cholesky, solveCholesky } from '../../numeric/linear-algebra.js';
import type { RowGroup } from './observations.js';

/** One normal distribution of a state's mixture. A diagonal covariance holds only its diagonal. */
export interface Gaussian {
  weight: number;
  mean: Float64Array;
  covariance: Float64Array;
}

/** Weighted sums over the rows of 1, x − mean and its outer product, shaped like the Gaussian. */
export interface Moments {
  count: number;
  first: Float64Array;
  second: Float64Array;
}

/** Entry `offset + row × stride` of `table` belongs to the Gaussian and the row. */
export interface Strided {
  table: Float64Array;
  offset: number;
  stride: number;
}

const LOG_TWO_PI = Math.log(2 * Math.PI);

export const isDiagonal = ({ mean, covariance }: Gaussian): boolean => covariance.length === mean.length;

/** The Cholesky factor of the covariance of `axes`. Collinear columns get a diagonal just large enough. */
function factor({ mean, covariance }: Gaussian, axes: number[]): Float64Array {
  const size = axes.length;
  const block = new Float64Array(size * size).map(
    (_, at) => covariance[axes[Math.floor(at / size)] * mean.length + axes[at % size]],
  );
  for (let lift = 1e-10; lift < 1; lift *= 100) {
    for (let i = 0; i < size; i++) block[i * size + i] *= 1 + lift;
    const lower = cholesky(block, size);
    if (lower) return lower;
  }
  return block.map((value, at) => (at % (size + 1) === 0 ? Math.sqrt(value) : 0));
}

function writeDiagonalDensities(
  gaussian: Gaussian,
  group: RowGroup,
  { table, offset, stride }: Strided,
): void {
  const { rows, axes } = group;
  let peak = Math.log(gaussian.weight);
  for (const axis of axes) peak -= 0.5 * (LOG_TWO_PI + Math.log(gaussian.covariance[axis]));
  for (let i = 0; i < axes.length; i++) {
    const values = group.values[i];
    const mean = gaussian.mean[axes[i]];
    const steepness = 0.5 / gaussian.covariance[axes[i]];
    for (let at = 0; at < rows.length; at++) {
      const index = (offset + Math.imul(rows[at], stride)) | 0;
      const distance = values[at] - mean;
      table[index] = (i === 0 ? peak : table[index]) - steepness * distance * distance;
    }
  }
}

/** Writes the log of weight × density for the group's rows, over the columns that they have. */
export function writeLogDensities(gaussian: Gaussian, group: RowGroup, into: Strided): void {
  const { rows, axes, values } = group;
  const size = axes.length;
  if (size > 0 && isDiagonal(gaussian)) return writeDiagonalDensities(gaussian, group, into);
  const lower = factor(gaussian, axes);
  const whitened = new Float64Array(size);
  let peak = Math.log(gaussian.weight);
  for (let i = 0; i < size; i++) peak -= 0.5 * LOG_TWO_PI + Math.log(lower[i * size + i]);
  for (let at = 0; at < rows.length; at++) {
    let squares = 0;
    for (let i = 0; i < size; i++) {
      let rest = values[i][at] - gaussian.mean[axes[i]];
      for (let j = 0; j < i; j++) rest -= lower[i * size + j] * whitened[j];
      whitened[i] = rest / lower[i * size + i];
      squares += whitened[i] * whitened[i];
    }
    into.table[into.offset + rows[at] * into.stride] = peak - 0.5 * squares;
  }
}

function groupMoments(gaussian: Gaussian, { rows, axes, values }: RowGroup, shares: Strided): Moments {
  const { table, offset, stride } = shares;
  const size = axes.length;
  const diagonal = isDiagonal(gaussian);
  const moments = {
    count: 0,
    first: new Float64Array(size),
    second: new Float64Array(diagonal ? size : size * size),
  };
  for (let i = 0; i < size; i++) {
    for (let j = diagonal ? i : 0; j <= i; j++) {
      const one = values[i];
      const other = values[j];
      const oneMean = gaussian.mean[axes[i]];
      const otherMean = gaussian.mean[axes[j]];
      let count = 0;
      let first = 0;
      let second = 0;
      for (let at = 0; at < rows.length; at++) {
        const share = table[(offset + Math.imul(rows[at], stride)) | 0];
        const moment = share * (one[at] - oneMean);
        count += share;
        first += moment;
        second += moment * (other[at] - otherMean);
      }
      moments.count = count;
      moments.first[i] = first;
      if (diagonal) moments.second[i] = second;
      else moments.second[i * size + j] = moments.second[j * size + i] = second;
    }
  }
  return moments;
}

/** Extends the moments of some columns to all, by what the Gaussian expects of the others given those. */
function completeMoments(gaussian: Gaussian, axes: number[], { count, first, second }: Moments): Moments {
  const { mean, covariance } = gaussian;
  const width = mean.length;
  const size = axes.length;
  const whole = { count, first: new Float64Array(width), second: covariance.map((value) => count * value) };
  if (isDiagonal(gaussian)) {
    axes.forEach((axis, i) => ([whole.first[axis], whole.second[axis]] = [first[i], second[i]]));
    return whole;
  }
  const lower = factor(gaussian, axes);
  const slopes = Array.from(mean, (_, axis) =>
    solveCholesky(
      lower,
      Float64Array.from(axes, (other) => covariance[axis * width + other]),
    ),
  );
  for (let a = 0; a < width; a++) {
    for (let j = 0; j < size; j++) {
      whole.first[a] += slopes[a][j] * first[j];
      let excess = -count * covariance[a * width + axes[j]];
      for (let i = 0; i < size; i++) excess += slopes[a][i] * second[i * size + j];
      for (let b = 0; b < width; b++) whole.second[a * width + b] += excess * slopes[b][j];
    }
  }
  return whole;
}

/** The moments of the rows, each weighted by the share of it that the Gaussian explains. */
export function gatherMoments(gaussian: Gaussian, groups: readonly RowGroup[], shares: Strided): Moments {
  const { mean, covariance } = gaussian;
  const total = {
    count: 0,
    first: new Float64Array(mean.length),
    second: new Float64Array(covariance.length),
  };
  for (const group of groups) {
    if (group.axes.length === 0) continue;
    const seen = groupMoments(gaussian, group, shares);
    const { count, first, second } =
      group.axes.length < mean.length ? completeMoments(gaussian, group.axes, seen) : seen;
    total.count += count;
    for (let i = 0; i < first.length; i++) total.first[i] += first[i];
    for (let i = 0; i < second.length; i++) total.second[i] += second[i];
  }
  return total;
}
