import { prefixSums } from '../../signal/mean-cycle.js';
import type { RunningTotal } from '../../signal/running-total.js';

/** Fills a running total with its expected rises, stretched to meet the readings on both sides of each gap. */
export function fillTotal({ readings, resets, base }: RunningTotal, expected: Float64Array): Float64Array {
  const filled = readings.slice();
  const sums = prefixSums(expected.map((rise) => Math.max(0, rise)));
  const riseBetween = (from: number, to: number): number => sums[to + 1] - sums[from + 1];
  const restarts = new Set(resets);
  for (let before = -1, after = 0; after <= readings.length; after++) {
    if (after < readings.length && Number.isNaN(readings[after])) continue;
    for (let row = before + 1; row < after; row++) {
      const onward = readings[before] + riseBetween(before, row);
      const backward = readings[after] - riseBetween(row, after);
      if (after === readings.length) filled[row] = onward;
      else if (before < 0) filled[row] = Math.max(0, backward);
      // The reset lies where the later reading would have started from the base.
      else if (restarts.has(after)) filled[row] = backward >= base ? backward : onward;
      else {
        const whole = riseBetween(before, after);
        const share = whole > 0 ? riseBetween(before, row) / whole : (row - before) / (after - before);
        const value = readings[before] + share * (readings[after] - readings[before]);
        filled[row] = Math.min(value, Math.max(readings[before], readings[after]));
      }
    }
    before = after;
  }
  return filled;
}
