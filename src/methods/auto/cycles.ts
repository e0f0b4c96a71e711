import { blurCycle } from '../../signal/mean-cycle.js';
import { stridedMedian } from '../../signal/spikes.js';
import { eachStep, type Member } from './member.js';

const PERSISTENCE_ROWS = 500;
const MAX_PERSISTENCE = 0.98;

export const lastCycle =
  (period: number): Member =>
  (values) =>
  (origin, horizon) =>
    eachStep(horizon, (step) => values[origin - period + (step % period)]);

/** The median of the last `cycles` cycles, reached as the latest departure from it fades. */
export const typicalCycle =
  (period: number, cycles: number): Member =>
  (values) => {
    const room = new Float64Array(cycles);
    const typical = (row: number): number =>
      row < period ? values[row] : stridedMedian(values, row - period, -period, room);
    let products = 0;
    let squares = 1e-24;
    for (
      let row = Math.max(period, values.length - PERSISTENCE_ROWS), previous = 0;
      row < values.length;
      row++
    ) {
      const departure = values[row] - typical(row);
      products += previous * departure;
      squares += previous * previous;
      previous = departure;
    }
    const persistence = Math.max(0, Math.min(MAX_PERSISTENCE, products / squares));
    return (origin, horizon) => {
      const cycle = eachStep(Math.min(period, horizon), (step) => typical(origin + step));
      let departure = values[origin - 1] - typical(origin - 1);
      return eachStep(horizon, (step) => cycle[step % period] + (departure *= persistence));
    };
  };

/** The last cycle, each phase rising as it and its `reach` neighbours did over the last `cycles` cycles. */
export const driftingCycle =
  (period: number, cycles: number, reach: number): Member =>
  (values) =>
  (origin, horizon) => {
    const last = values.subarray(origin - period, origin);
    const back = Math.min(cycles, Math.floor(origin / period) - 1);
    const rises = last.map(
      (value, phase) => back && (value - values[origin - (back + 1) * period + phase]) / back,
    );
    const rise = blurCycle(rises, reach);
    // A drift is trusted for a few times as long as it was seen.
    const damping = 1 - 1 / (8 * cycles);
    const cycle = last.slice();
    return eachStep(horizon, (step) => {
      const phase = step % period;
      cycle[phase] += rise[phase];
      rise[phase] *= damping;
      return cycle[phase];
    });
  };
