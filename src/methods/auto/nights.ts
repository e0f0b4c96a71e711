// Members carry a bright day's surplus into the night. But a phase that has only ever rested at the floor stays there.
import { extentOf } from '../../signal/extent.js';
import type { Ensemble } from './ensemble.js';

/** As a share of the series' height above the floor. */
const NEAR_FLOOR = 0.01;
/** With more cycles the members know it. */
const MOST_CYCLES = 30;

/** The highest value that the phase of a row and its neighbours have had. A day of seconds has too many to do them all. */
function highestByPhase(values: Float64Array, period: number): (row: number) => number {
  const highest = new Float64Array(period).fill(-Infinity);
  for (let row = 0; row < values.length; row++)
    highest[row % period] = Math.max(highest[row % period], values[row]);
  const reach = Math.round(period / 48);
  const around = (phase: number): number => {
    let top = -Infinity;
    for (let near = phase + period - reach; near <= phase + period + reach; near++)
      top = Math.max(top, highest[near % period]);
    return top;
  };
  const known: number[] = [];
  return (row) => (known[row % period] ??= around(row % period));
}

/** The ensemble, kept down at the phases that have rested at the `floor` in each of two cycles or more. */
export function withNights(
  ensemble: Ensemble,
  values: Float64Array,
  period: number,
  floor: number,
): Ensemble {
  const rows = values.length;
  if (period < 2 || floor === -Infinity || rows < 2 * period || rows > MOST_CYCLES * period) return ensemble;
  const limit = floor + NEAR_FLOOR * (extentOf(values).high - floor);
  // A machine that runs now, as it never has at this hour, keeps to no nights.
  const last = rows - 1;
  if (values[last] > limit && highestByPhase(values.subarray(0, rows - period + 1), period)(last) <= limit)
    return ensemble;
  const highestAt = highestByPhase(values, period);
  const ceilingAt = (row: number): number =>
    highestAt(row) <= limit ? Math.max(highestAt(row), floor) : Infinity;
  return {
    ...ensemble,
    ahead(horizon) {
      const { forecast, disagreement } = ensemble.ahead(horizon);
      return {
        forecast: forecast.map((value, step) => Math.min(value, ceilingAt(rows + step))),
        disagreement,
      };
    },
  };
}
