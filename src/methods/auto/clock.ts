import { epochMsAt, type Grid } from '../../series/grid.js';
import { DAY_MS } from '../../series/time/duration.js';
import type { TimeZone } from '../../series/time/zone.js';
import { clamp } from '../../signal/sample.js';
import { findMovedDay } from './moved-day.js';
import type { Setting } from './setting.js';

/** The days on either side of a clock change that show whether the series moved with it. */
const DAYS_COMPARED = 7;
/** The sun keeps no summer time. A series ignores the clock if that brings its days this much closer. */
const CLEARLY_CLOSER = 0.5;

/** Numbers the steps of a grid so that each time of day keeps its phase through a clock change. */
export interface Clock {
  /** Steps after the grid's end have rows too. */
  rowOf(step: number): number;
  /** An hour that the clock skips is missing, and of one that it repeats the second counts. */
  place(byStep: Float64Array): Float64Array;
}

const STEADY_CLOCK: Clock = { rowOf: (step) => step, place: (byStep) => byStep };

function shiftedClock(shiftAt: (step: number) => number): Clock {
  const rowOf = (step: number): number => step + shiftAt(step);
  return {
    rowOf,
    place(byStep) {
      const placed = new Float64Array(Math.max(1, rowOf(byStep.length - 1) + 1)).fill(NaN);
      for (let step = 0; step < byStep.length; step++)
        if (!Number.isNaN(byStep[step])) placed[clamp(rowOf(step), 0, placed.length - 1)] = byStep[step];
      return placed;
    },
  };
}

/** The mean day of the steps from `start` to before `end`, less its own mean. */
function meanDay(values: Float64Array, start: number, end: number, day: number): Float64Array {
  const sums = new Float64Array(day);
  const counts = new Float64Array(day);
  for (let step = Math.max(0, start); step < Math.min(end, values.length); step++) {
    if (Number.isNaN(values[step])) continue;
    sums[step % day] += values[step];
    counts[step % day]++;
  }
  const means = sums.map((sum, phase) => sum / counts[phase]);
  const level = means.reduce((sum, value) => sum + value) / day;
  return means.map((value) => value - level);
}

function ignoresChange(values: Float64Array, at: number, shift: number, day: number): boolean {
  const before = meanDay(values, at - DAYS_COMPARED * day, at, day);
  const after = meanDay(values, at, at + DAYS_COMPARED * day, day);
  const distance = (by: number): number =>
    after.reduce((sum, value, phase) => sum + (value - before[(phase + by + day) % day]) ** 2, 0);
  return distance(0) < CLEARLY_CLOSER * distance(shift);
}

/** The zone's clock, or undefined for a series that shows that it does not follow it. */
function localClock(values: Float64Array, grid: Grid, zone: TimeZone, day: number): Clock | undefined {
  const { stepMs = Infinity, length } = grid;
  const first = zone.offsetAt(epochMsAt(grid, 0));
  const shiftAt = (step: number): number =>
    Math.trunc((zone.offsetAt(epochMsAt(grid, step)) - first) / stepMs);
  const changes = [{ step: 0, shift: 0 }];
  for (let start = 0; start < length - 1; start += day) {
    const end = Math.min(length - 1, start + day);
    if (shiftAt(end) === changes.at(-1)!.shift) continue;
    let step = start + 1;
    while (shiftAt(step) === changes.at(-1)!.shift) step++;
    changes.push({ step, shift: shiftAt(step) });
  }
  const [before, last] = changes.slice(-2);
  if (last && ignoresChange(values, last.step, last.shift - before.shift, day)) return undefined;
  return shiftedClock((step) =>
    step >= 0 && step < length ? changes.findLast((change) => change.step <= step)!.shift : shiftAt(step),
  );
}

/** The clock that the series follows: that of its zone, and any further move that it shows by itself. */
export function chooseClock(values: Float64Array, { grid, zone, hint, report }: Setting): Clock {
  const day = DAY_MS / (grid.stepMs ?? Infinity);
  // Whole days and schedules are on the local clock already.
  if (grid.scheduled || day < 2 || !Number.isInteger(day)) return STEADY_CLOCK;
  const local = zone ? localClock(values, grid, zone, day) : STEADY_CLOCK;
  if (!local)
    report?.(
      'clock',
      `the series did not move with the last clock change of ${zone?.name}, so it is ignored`,
    );
  // A zone may be a mere default, as that of a job is, and a plant may move its shifts.
  const clock = local ?? STEADY_CLOCK;
  const placed = clock.place(values);
  const move = hint === 1 ? undefined : findMovedDay(placed, day);
  if (!move) return clock;
  const days = Math.round((placed.length - move.row) / day);
  report?.(
    'clock',
    `the daily routine has come an hour ${move.shift > 0 ? 'earlier' : 'later'} for the last ${days} days`,
  );
  return shiftedClock((step) => {
    const row = clock.rowOf(step);
    return row - step + (row < move.row ? 0 : move.shift);
  });
}
