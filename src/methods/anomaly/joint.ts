import { blockMeans, clamp, quantilesOf, spreadRow } from '../../signal/sample.js';

const EXAMPLES = 192;
const FARTHEST = 30;

/** Row by row, each column in its deviations from its mean. A missing value is the one before it. */
function standardRows(columns: Float64Array[], end: number): Float32Array {
  const width = columns.length;
  const table = new Float32Array(width * columns[0].length);
  columns.forEach((values, column) => {
    const [mean] = blockMeans(values, end, 1);
    const deviation =
      Math.sqrt(
        blockMeans(
          values.subarray(0, end).map((value) => (value - mean) ** 2),
          end,
          1,
        )[0],
      ) + 1e-9;
    for (let row = 0, last = 0; row < values.length; row++) {
      if (!Number.isNaN(values[row])) last = clamp((values[row] - mean) / deviation, -FARTHEST, FARTHEST);
      table[row * width + column] = last;
    }
  });
  return table;
}

/** Gives the distance from a row to the third nearest of some rows of the reference. The nearest may be itself. */
function distanceToUsual(columns: Float64Array[], end: number): (row: number) => number {
  const width = columns.length;
  const table = standardRows(columns, end);
  const count = Math.min(end, EXAMPLES);
  const examples = Int32Array.from({ length: count }, (_, at) => width * spreadRow(at, count, end));
  return (row) => {
    let first = Infinity;
    let second = Infinity;
    let third = Infinity;
    for (let at = 0, own = row * width; at < count; at++) {
      let sum = 0;
      for (let column = 0, other = examples[at]; column < width && sum < third; column++)
        sum += (table[own + column] - table[other + column]) ** 2;
      if (sum >= third) continue;
      third = Math.max(second, sum);
      second = Math.max(first, Math.min(second, sum));
      first = Math.min(first, sum);
    }
    return Math.sqrt(third);
  };
}

/**
 * The scores of several columns. The `highest` ratio decides on which side of 1 a row lies. There, a row is odder the
 * more columns and views stray at once, and the further it lies from the usual rows.
 */
export function combineScores(
  highest: Float64Array,
  squares: Float64Array,
  columns: Float64Array[],
  end: number,
): Float64Array {
  const distanceAt = distanceToUsual(columns, end);
  const oddness = new Float64Array(highest.length);
  for (let row = 0, distance = 0; row < oddness.length; row++) {
    distance += (distanceAt(row) - distance) / (row ? 2 : 1);
    oddness[row] = Math.sqrt(squares[row]) * (distance + 0.01) ** 0.25;
  }
  const usual = quantilesOf(oddness, end)(0.95) || 1;
  return oddness.map((odd, row) => (highest[row] > 1 ? 1.001 + odd / usual : odd / (odd + usual)));
}
