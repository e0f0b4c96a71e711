import { type Grid, type TimeUnit, unitOf } from './grid.js';

const RECENT_STEPS = 101;

function recentMedianStep(times: BigInt64Array): bigint {
  const recent = times.subarray(-RECENT_STEPS - 1);
  const steps = new BigInt64Array(recent.length - 1);
  for (let row = 0; row < steps.length; row++) steps[row] = recent[row + 1] - recent[row];
  return steps.sort()[steps.length >> 1] || 1n;
}

/** One step for each row, whatever its time. It goes on at the median of the recent distances. */
export function rowGrid(times: BigInt64Array, unit: TimeUnit = unitOf(times[times.length - 1])): Grid {
  const last = times.length - 1;
  const step = recentMedianStep(times);
  return {
    length: times.length,
    unit,
    timeAt: (index) =>
      index >= 0 && index <= last ? times[index] : times[last] + step * BigInt(index - last),
  };
}
