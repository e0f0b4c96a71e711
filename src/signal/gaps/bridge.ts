import { interpolateMissing } from './interpolate.js';

const CYCLES_SEARCHED = 6;
const CYCLES_EACH_SIDE = 2;

/** What the nearest other cycles have at the phase of `row`, or NaN. */
function nearbyMean(values: Float64Array, row: number, period: number): number {
  let sum = 0;
  let count = 0;
  for (let stride = -period; stride <= period; stride += 2 * period) {
    for (let cycle = 1, taken = 0; cycle <= CYCLES_SEARCHED && taken < CYCLES_EACH_SIDE; cycle++) {
      const other = row + cycle * stride;
      if (other < 0 || other >= values.length) break;
      if (Number.isNaN(values[other])) continue;
      sum += values[other];
      count++;
      taken++;
    }
  }
  return sum / count;
}

/** Fills what it can with the nearest cycles, moved to meet both edges of each gap. */
function bridgeByCycle(values: Float64Array, period: number): Float64Array {
  const rows = values.length;
  const filled = values.slice();
  /** How far the measured rows from `edge` outwards lie from their other cycles. */
  const offset = (edge: number, direction: number, width: number): number => {
    let sum = 0;
    let count = 0;
    for (
      let row = edge;
      row >= 0 && row < rows && count < width && Math.abs(row - edge) < 4 * width;
      row += direction
    ) {
      const departure = values[row] - nearbyMean(values, row, period);
      if (Number.isNaN(departure)) continue;
      sum += departure;
      count++;
    }
    return sum / count;
  };
  for (let before = -1, after = 0; after <= rows; after++) {
    if (after < rows && Number.isNaN(values[after])) continue;
    const length = after - before;
    if (length > 1) {
      // The longer the gap, the less one row at its edge says.
      const width = Math.min(period, Math.ceil(length / 3));
      const left = offset(before, -1, width);
      const right = offset(after, 1, width);
      const from = Number.isNaN(left) ? right || 0 : left;
      const to = Number.isNaN(right) ? from : right;
      for (let row = before + 1; row < after; row++) {
        const usual = nearbyMean(values, row, period);
        if (!Number.isNaN(usual)) filled[row] = usual + from + ((to - from) * (row - before)) / length;
        else if (row - period > before) filled[row] = filled[row - period];
      }
    }
    before = after;
  }
  return filled;
}

/**
 * A quick fill from the longest season that has values, for a model that goes on to learn only from measured rows.
 * `fillGaps` is more exact, and far slower. The `periods` rise.
 */
export const bridgeGaps = (values: Float64Array, periods: readonly number[]): Float64Array =>
  values.includes(NaN) ? interpolateMissing(periods.reduceRight(bridgeByCycle, values)) : values;
