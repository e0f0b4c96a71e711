import { doubleColumn } from '../../src/series/frame.js';
import { timesOf } from '../../src/series/grid.js';
import type { GridOptions } from '../../src/series/gridding/options.js';
import { placeOnGrid } from '../../src/series/placement.js';

export const MINUTE = 60_000;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;
export const MONDAY = Date.UTC(2024, 0, 1);

export const steps = (count: number, first = 0) => Array.from({ length: count }, (_, step) => first + step);

/** Places rows of one column, and gives the result as plain arrays. */
export function place(times: (number | bigint)[], values: number[], options: GridOptions = {}) {
  const frame = {
    times: BigInt64Array.from(times, (time) => BigInt(time)),
    columns: [doubleColumn(Float64Array.from(values))],
  };
  const placement = placeOnGrid(frame, options);
  const { grid, targets } = placement.series;
  return {
    ...placement,
    grid,
    values: [...targets[0]],
    stepOfRow: [...(placement.stepOfRow ?? times.keys())],
    /** The times of a forecast. */
    next: (count: number) => Array.from(timesOf(grid, grid.length, count), Number),
  };
}

export const iso = (times: number[]) => times.map((time) => new Date(time).toISOString().slice(0, 16));
