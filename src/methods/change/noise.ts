import { dot, solveNormalEquations } from '../../numeric/linear-algebra.js';
import { absolute, difference, observedRows, pickQuantile, valuesAt } from '../../numeric/vectors.js';

import { SegmentCost } from './segment-cost.js';

/** Less than this counts as none. */
const LEAST_PERSISTENCE = 0.08;
/** A row says nothing of the next one across this many times the mean distance between values. */
const LONG_GAP = 5;
/** Of the scaled values. Anything smaller is lost in the rounding of the sums. */
const LEAST_VARIANCE = 1e-14;
const MAX_BLOCK_ROWS = 256;
const MAX_LAGS = 16;

/** A column with its lag-one persistence taken out, so that what is left of its noise is nearly independent. */
export interface Whitened {
  series: Float64Array;
  persistence: number;
  values: Float64Array;
  cost: SegmentCost;
}

/** The mean square of the changes over `lag` rows, less their drift, with the few largest capped. */
function cappedPower(values: Float64Array, lag: number): number {
  const changes = difference(values.subarray(lag), values);
  if (changes.length === 0) return 0;
  const drift = pickQuantile(changes, 0.5);
  for (let at = 0; at < changes.length; at++) changes[at] = (changes[at] - drift) ** 2;
  const cap = pickQuantile(changes, changes.length < 20 ? 0.7 : 0.9);
  return changes.reduce((sum, square) => sum + Math.min(square, cap), 0) / changes.length;
}

/** About the variance of independent noise, from the moves that the next row takes back. A step adds nothing. */
function reversalPower(values: Float64Array): number {
  let sum = 0;
  for (let row = 1; row < values.length - 1; row++) {
    const up = values[row] - values[row - 1];
    const down = values[row] - values[row + 1];
    if (up * down > 0) sum += Math.min(up * up, down * down);
  }
  return sum / values.length;
}

const bounded = (persistence: number): number =>
  Math.abs(persistence) > LEAST_PERSISTENCE ? Math.max(-0.9, Math.min(1, persistence)) : 0;

/** The persistence that changes over one and two rows show. Steps barely move it. */
export function localPersistence(series: Float64Array): number {
  const values = valuesAt(series, observedRows(series));
  return bounded(cappedPower(values, 2) / cappedPower(values, 1) - 1);
}

export const isSmooth = (series: Float64Array): boolean => localPersistence(series) > 0.65;

export function whiten(series: Float64Array, persistence: number): Whitened {
  const rows = observedRows(series);
  const observed = valuesAt(series, rows);
  const values = series.slice();
  for (let at = 1; persistence !== 0 && at < rows.length; at++) {
    const near = (rows[at] - rows[at - 1]) * rows.length <= LONG_GAP * series.length;
    values[rows[at]] = near ? observed[at] - persistence * observed[at - 1] : NaN;
  }
  // The first row has no predecessor, so it repeats the second.
  if (persistence !== 0) values[rows[0]] = values[rows[1]];
  const prior = Math.max(cappedPower(observed, 1) / 2, reversalPower(observed));
  // A run of equal readings would otherwise pass for a segment without noise.
  const ties = absolute(difference(observed.subarray(1), observed)).filter((change) => change < 1e-12).length;
  const floor = LEAST_VARIANCE + (prior * ties) / observed.length;
  const cost = new SegmentCost(values, { prior, floor, jumps: persistence !== 0 });
  return { series, persistence, values, cost };
}

/** Each row's distance from its segment's level or line, in that segment's deviations. 0 where it is missing. */
function residuals(
  values: Float64Array,
  cost: SegmentCost,
  bounds: readonly number[],
  skipped: number,
): Float64Array {
  const scores = new Float64Array(values.length);
  bounds.slice(1).forEach((end, index) => {
    const start = bounds[index] + skipped;
    const line = cost.line(start, end);
    const sloped = cost.isSloped(line);
    const slope = sloped ? line.slope : 0;
    const deviation = Math.sqrt(cost.variance(sloped ? line.slopedSquares : line.flatSquares, line.count));
    for (let row = start; row < end; row++) {
      scores[row] = (values[row] - line.mean - slope * (row - line.meanRow)) / deviation || 0;
    }
  });
  return scores;
}

/** The lag-one correlation within the segments of a column that is not whitened. */
export function persistenceWithin({ values, cost }: Whitened, bounds: readonly number[]): number {
  const scores = valuesAt(residuals(values, cost, bounds, 0), observedRows(values));
  let products = 0;
  let squares = 0;
  for (let row = 1; row < scores.length; row++) {
    products += scores[row] * scores[row - 1];
    squares += scores[row - 1] ** 2;
  }
  const found = products / squares;
  // Fitting each segment's level biases the estimate downwards by about this much.
  return bounded(found + ((bounds.length - 1) * (1 + 3 * found)) / scores.length);
}

/**
 * By how much chance gains exceed those of independent, normal noise. Slow wandering that one lag misses
 * mimics changes of level, and heavy tails mimic changes of variance.
 */
export function inflation({ values, cost }: Whitened, bounds: readonly number[]): number {
  const scores = residuals(values, cost, bounds, 1).filter((score) => score !== 0);
  const rows = scores.length;
  const width = Math.max(
    2,
    Math.floor(Math.min(MAX_BLOCK_ROWS, rows / 20, rows / (4 * (bounds.length - 1)))),
  );
  let squares = 0;
  let fourths = 0;
  let blockSquares = 0;
  let block = 0;
  for (let row = 0; row < rows; row++) {
    squares += scores[row] ** 2;
    fourths += scores[row] ** 4;
    block += scores[row];
    if ((row + 1) % width > 0) continue;
    blockSquares += block * block;
    block = 0;
  }
  const chance = 1 + 2 * Math.sqrt(width / rows);
  const wandering = blockSquares / squares / chance;
  const tails = ((rows * fourths) / squares ** 2 - 1) / 2;
  return Math.max(1, wandering || 1, tails || 1);
}

/** What an autoregression over many lags saves on the cost of these segments. */
export function longMemoryGain({ values, cost }: Whitened, bounds: readonly number[]): number {
  const scores = residuals(values, cost, bounds, 1).filter((score) => score !== 0);
  const lags = Math.min(MAX_LAGS, Math.floor(scores.length / 25));
  const products = new Float64Array(lags + 1).map((_, lag) => dot(scores.subarray(lag), scores));
  const gram = new Float64Array(lags * lags).map(
    (_, at) => products[Math.abs(Math.floor(at / lags) - (at % lags))],
  );
  const explained = dot(solveNormalEquations(gram, products.subarray(1)), products.subarray(1));
  return -scores.length * Math.log(1 - explained / Math.max(scores.length, products[0])) || 0;
}
