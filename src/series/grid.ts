import type { TimeZone } from './time/zone.js';

export const TIME_UNITS = ['ms', 'us', 'ns'] as const;

/** IoTDB's `timestamp_precision`. */
export type TimeUnit = (typeof TIME_UNITS)[number];

export const TICKS_PER_MS: Record<TimeUnit, number> = { ms: 1, us: 1e3, ns: 1e6 };

/** The times that the positions of a series stand for. */
export interface Grid {
  /** The number of steps from the first row to the last. */
  readonly length: number;
  readonly unit: TimeUnit;
  /** Where the user has named one. */
  readonly zone?: TimeZone;
  /**
   * The usual time from one step to the next. Absent where the times say nothing about the rows, as with
   * `spacing=rows`. A month counts as 30.4 days, and recurring gaps such as weekends take no steps.
   */
  readonly stepMs?: number;
  /** Whether there are such recurring gaps. */
  readonly scheduled?: boolean;
  /** The time of a step, in `unit`. From `length` on these are the steps of a forecast. */
  timeAt(step: number): bigint;
}

/** No request names its unit, but no date from 1973 to the year 5000 has the same size in two of them. */
export function unitOf(time: bigint): TimeUnit {
  const size = Math.abs(Number(time));
  return size < 1e14 ? 'ms' : size < 1e17 ? 'us' : 'ns';
}

/** Steps of one length, in `unit`, from `start` on. */
export const evenGrid = (length: number, start: bigint, step: bigint, unit: TimeUnit = 'ms'): Grid => ({
  length,
  unit,
  stepMs: Number(step) / TICKS_PER_MS[unit],
  timeAt: (index) => start + step * BigInt(index),
});

/** For values that come without times. */
export const untimedGrid = (length: number): Grid => ({ length, unit: 'ms', timeAt: BigInt });

export function timesOf(grid: Grid, first: number, count: number): BigInt64Array {
  const times = new BigInt64Array(count);
  for (let index = 0; index < count; index++) times[index] = grid.timeAt(first + index);
  return times;
}

/** The moment of a step, in milliseconds since 1970. */
export const epochMsAt = (grid: Grid, step: number): number =>
  Number(grid.timeAt(step) / BigInt(TICKS_PER_MS[grid.unit]));
