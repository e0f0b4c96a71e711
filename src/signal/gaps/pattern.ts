import { meanCycle } from '../mean-cycle.js';

const ROUNDS = 4;

/** The least-squares line through the values that exist. */
function lineThrough(values: Float64Array): Float64Array {
  let count = 0;
  let meanRow = 0;
  let meanValue = 0;
  let squares = 0;
  let products = 0;
  for (let row = 0; row < values.length; row++) {
    if (Number.isNaN(values[row])) continue;
    const distance = row - meanRow;
    meanRow += distance / ++count;
    meanValue += (values[row] - meanValue) / count;
    squares += distance * (row - meanRow);
    products += distance * (values[row] - meanValue);
  }
  return values.map((_, row) => meanValue + (products / (squares || 1)) * (row - meanRow));
}

/** The fixed part of a series at every row: a straight line and the mean cycle of each season. */
export function fixedPattern(values: Float64Array, periods: readonly number[]): Float64Array {
  const pattern = new Float64Array(values.length);
  const rest = values.slice();
  const move = (part: (row: number) => number): void => {
    for (let row = 0; row < rest.length; row++) {
      pattern[row] += part(row);
      rest[row] = values[row] - pattern[row];
    }
  };
  // Line, cycle and gaps each bias the others' estimates, less with every round.
  for (let round = 0; round < (periods.length ? ROUNDS : 1); round++) {
    for (const period of periods) {
      const cycle = meanCycle(rest, period);
      move((row) => cycle[row % period]);
    }
    const line = lineThrough(rest);
    move((row) => line[row]);
  }
  return pattern;
}
