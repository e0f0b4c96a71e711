import { prefixSums } from '../../../signal/mean-cycle.js';
import type { Member } from '../member.js';

export const lastCycle =
  (period: number): Member =>
  ({ values }) =>
  ({ origins, steps }, out) => {
    for (let query = 0; query < out.length; query++)
      out[query] = values[origins[query] - period + (steps[query] % period)];
  };

/** The last cycle, each phase rising as it and its `reach` neighbours did over the last `cycles` cycles. */
export const driftingCycle =
  (period: number, cycles: number, reach: number): Member =>
  ({ values }) => {
    const sums = prefixSums(values);
    /** Around a phase of the cycle that begins at `start`, and round its ends. */
    const around = (start: number, phase: number): number => {
      const from = phase - reach;
      const to = phase + reach + 1;
      const inside = sums[start + Math.min(to, period)] - sums[start + Math.max(from, 0)];
      if (from < 0) return inside + sums[start + period] - sums[start + period + from];
      return to > period ? inside + sums[start + to - period] - sums[start] : inside;
    };
    // A drift is trusted for a few times as long as it was seen.
    const damping = 1 - 1 / (8 * cycles);
    const travelled = [1];
    return ({ origins, steps }, out) => {
      for (let query = 0; query < out.length; query++) {
        const start = origins[query] - period;
        const turns = Math.floor(steps[query] / period);
        const phase = steps[query] - turns * period;
        const back = Math.min(cycles, Math.floor(start / period));
        while (travelled.length <= turns) travelled.push(1 + damping * travelled[travelled.length - 1]);
        const rise =
          back && (around(start, phase) - around(start - back * period, phase)) / (back * (2 * reach + 1));
        out[query] = values[start + phase] + rise * travelled[turns];
      }
    };
  };
