import { AinodeError } from '../../base/errors.js';
import type { DetectModel } from '../../model/detect.js';
import { scoreByNeighbours } from '../../numeric/neighbours.js';
import { radixSort } from '../../numeric/radix-sort.js';
import { observedRows, pickQuantile, valuesAt } from '../../numeric/vectors.js';
import { countObserved, requireRows, standardize } from '../../signal/values.js';

/** Distances in the unit cube that differ by less than this differ by rounding alone. */
const TIE = 1e-12;
const FEW_ROWS = 10;
const MAX_WORK = 3e10;

interface StrayOptions {
  alpha: number;
  k: number;
  p: number;
  sizeThreshold: number;
  tail: 'max' | 'min';
}

/** The distance to the neighbour that follows the widest gap. */
function distanceAfterWidestGap(distances: Float64Array): number {
  let widest = distances[0];
  let score = distances[0];
  for (let i = 1; i < distances.length; i++) {
    const gap = distances[i] - distances[i - 1];
    if (gap <= widest + TIE) continue;
    widest = gap;
    score = distances[i];
  }
  return score;
}

/** The distance from each sorted value to the one before it, with 0 for the first and for ties. */
function gapsOf(sorted: Float64Array): Float64Array {
  const gaps = new Float64Array(sorted.length);
  for (let i = 1; i < gaps.length; i++)
    if (sorted[i] - sorted[i - 1] > TIE) gaps[i] = sorted[i] - sorted[i - 1];
  return gaps;
}

/** The finest step to which a column is rounded in these rows. It takes three values and a repeat to show. */
function resolution(columns: readonly Float64Array[], ordinaryRows: Int32Array): number {
  const steps = columns.flatMap((column) => {
    const spacings = gapsOf(radixSort(valuesAt(column, ordinaryRows)).sorted);
    let count = 0;
    for (let i = 0; i < spacings.length; i++) if (spacings[i] > 0) spacings[count++] = spacings[i];
    const repeats = count < spacings.length - 1;
    return repeats && count > 1 ? [pickQuantile(spacings.subarray(0, count), 0.5)] : [];
  });
  return steps.length ? Math.min(...steps) : 0;
}

/** The score above which rows are anomalies: the first that a gap far wider than those before it follows. */
function findBound(scores: Float64Array, columns: readonly Float64Array[], options: StrayOptions): number {
  const rows = scores.length;
  const { sorted, order } = radixSort(scores);
  const gaps = gapsOf(sorted);
  const looked = Math.max(Math.min(options.sizeThreshold, Math.floor(rows / 4)), 2) - 1;
  const start = Math.max(Math.floor(rows * (1 - options.p)), 1);
  const factor = Math.log(1 / options.alpha);
  const few = Math.max(1, options.alpha * rows, Math.min(FEW_ROWS, rows / 4));
  let step: number | undefined;
  for (let i = start; i < rows; i++) {
    if (gaps[i] === 0) continue;
    let expected = 0;
    let ties = 0;
    for (let back = 1; back <= looked && factor * expected < gaps[i]; back++) {
      // Before the first gap sktime reads on from the last.
      const gap = gaps[back <= i ? i - back : rows + i - back];
      expected += ((back + 1) / looked) * gap;
      if (gap === 0) ties++;
    }
    if (gaps[i] <= factor * expected) continue;
    if (ties <= Math.floor((2 * looked) / 3)) return sorted[i - 1];
    // Among ties any gap looks wide. It counts if it sets few rows apart and rounding cannot explain it.
    if (rows - i > few) continue;
    step ??= resolution(columns, order.subarray(0, i));
    if (gaps[i] > factor * step) return sorted[i - 1];
  }
  return Infinity;
}

/** Scales the columns to a range of 1, and leaves out the rows that miss a value. */
function completeRows(input: readonly Float64Array[]): { kept: Int32Array; columns: Float64Array[] } {
  const present = input.filter((column) => countObserved(column) > 0);
  const scaled = (present.length ? present : input).map((column) => standardize(column).values);
  const marks = new Float64Array(input[0].length);
  for (const column of scaled) for (let row = 0; row < marks.length; row++) marks[row] += column[row];
  requireRows(marks, 2, 'STRAY');
  const kept = observedRows(marks);
  for (const column of scaled) for (let at = 0; at < kept.length; at++) column[at] = column[kept[at]] / 2;
  return { kept, columns: scaled.map((column) => column.subarray(0, kept.length)) };
}

function flagStrays(input: readonly Float64Array[], options: StrayOptions): Int32Array {
  const { kept, columns } = completeRows(input);
  const k = Math.min(options.k, kept.length - 1);
  const scores = scoreByNeighbours(columns, k, distanceAfterWidestGap, MAX_WORK);
  if (!scores) {
    throw new AinodeError(
      'limit_exceeded',
      `STRAY with k=${k} would take too long on ${kept.length} rows of ${columns.length} columns. ` +
        'Select fewer rows or columns, lower k, or use anomaly_detector.',
    );
  }
  if (options.tail === 'min') for (let at = 0; at < scores.length; at++) scores[at] = -scores[at];
  const bound = findBound(scores, columns, options);
  const labels = new Int32Array(input[0].length);
  for (let at = 0; at < kept.length; at++) if (scores[at] > bound) labels[kept[at]] = 1;
  return labels;
}

export const stray: DetectModel = {
  task: 'detect',
  orderless: true,
  configure(parameters) {
    parameters.choice('knn_algorithm', ['brute', 'kd_tree', 'ball_tree', 'auto']);
    const options: StrayOptions = {
      alpha: parameters.number('alpha', { min: 0, max: 1, open: true }) ?? 0.01,
      k: parameters.integer('k', { min: 1, max: 5000 }) ?? 10,
      p: parameters.number('p', { min: 0, max: 1 }) ?? 0.5,
      sizeThreshold: parameters.integer('size_threshold', { min: 1, max: 5000 }) ?? 50,
      tail: parameters.choice('outlier_tail', ['max', 'min']) ?? 'max',
    };
    return ({ targets }) => ({ labels: flagStrays(targets, options) });
  },
};
