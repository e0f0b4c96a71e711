import { solveNormalEquations } from '../../numeric/linear-algebra.js';
import { fitVariogram, type Variogram } from './variogram.js';

/** Distances from the edge of a gap. */
const EDGE_ROWS = [0, 1, 2, 4, 8];
const CYCLES_EACH_SIDE = 4;

/** Rows that say most about `row` in the gap between `before` and `after`. Some may have no value. */
function neighboursOf(row: number, before: number, after: number, periods: readonly number[]): number[] {
  const rows: number[] = [];
  for (const distance of EDGE_ROWS) rows.push(before - distance, after + distance);
  periods.forEach((period, rank) => {
    const back = period * Math.ceil((row - before) / period);
    const ahead = period * Math.ceil((after - row) / period);
    for (let cycle = 0; cycle < (rank === 0 ? CYCLES_EACH_SIDE : 1); cycle++) {
      rows.push(row - back - cycle * period, row + ahead + cycle * period);
    }
    // The edges' own counterparts tell how far this cycle lies from the next ones.
    rows.push(before - back, after - back, before + ahead, after + ahead);
  });
  return rows;
}

/** Ordinary kriging, written as a regression on the differences from the first neighbour. */
function estimate(
  values: Float64Array,
  row: number,
  [base, ...others]: number[],
  variogram: Variogram,
): number {
  const size = others.length;
  const gram = new Float64Array(size * size);
  const moments = new Float64Array(size);
  const fromBase = others.map((other) => variogram(Math.abs(other - base)));
  for (let i = 0; i < size; i++) {
    moments[i] = fromBase[i] + variogram(Math.abs(row - base)) - variogram(Math.abs(row - others[i]));
    for (let j = 0; j <= i; j++) {
      gram[i * size + j] = fromBase[i] + fromBase[j] - variogram(Math.abs(others[i] - others[j]));
    }
  }
  return solveNormalEquations(gram, moments).reduce(
    (sum, weight, i) => sum + weight * (values[others[i]] - values[base]),
    values[base],
  );
}

/** A copy with each missing value estimated from the edges of its gap and from the cycles around it. */
export function krige(values: Float64Array, periods: readonly number[]): Float64Array {
  const variogram = fitVariogram(values, periods);
  const filled = values.slice();
  const takenFor = new Int32Array(values.length).fill(-1);
  for (let before = -1, after = 0; after <= values.length; after++) {
    if (after < values.length && Number.isNaN(values[after])) continue;
    for (let row = before + 1; row < after; row++) {
      const usable = neighboursOf(row, before, after, periods).filter((other) => {
        if (other < 0 || other >= values.length || Number.isNaN(values[other])) return false;
        const fresh = takenFor[other] !== row;
        takenFor[other] = row;
        return fresh;
      });
      filled[row] = estimate(values, row, usable, variogram);
    }
    before = after;
  }
  return filled;
}
