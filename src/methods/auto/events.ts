// What happened on certain days would mislead the members. It is taken out of the history, and put back where it is due.
import { counted } from '../../base/digits.js';
import { normalQuantile } from '../../numeric/normal.js';
import { calendarPeriods, stepsUntilSaturday } from '../../series/time/calendar.js';
import { saturate, trimMissing } from '../../signal/values.js';
import type { Clock } from './clock.js';
import { departuresOf } from './departures.js';
import type { Driver } from './drivers.js';
import { type DayEffect, holidayEffect, markedDayEffect } from './holidays.js';
import { findJumps } from './jumps.js';
import type { Seasons } from './member.js';
import { findMonthlyDays } from './monthly-days.js';
import { findNewRoutine } from './new-routine.js';
import { chooseSeasons, describeSeasons } from './seasons.js';
import type { Setting } from './setting.js';
import { findStops } from './stops.js';
import { findDaysOff } from './unnamed-days-off.js';

/** The deviation of a special day's effect, as a share of it. */
const DAY_DOUBT = 0.35;
/** The chance that a day or two off go on. */
const LASTING_CHANCE = 0.2;

export interface Uneventful {
  /** By the rows of the clock, up to the last that has a value. */
  history: Float64Array;
  seasons: Seasons;
  /** Those that mark no days off. */
  drivers: Driver[];
  isAdjusted: boolean;
  /** Whether a row belongs to something that is to come again, although it looks like a burst. */
  recurs(row: number): boolean;
  /** The quantile at `level` for a step of the grid, given that and the forecast without the events. */
  putBack(step: number, point: number, quantile: number, level: number): number;
}

const upToLast = (values: Float64Array): Float64Array =>
  values.subarray(0, values.length - trimMissing(values).trailing);

/** The days off that the user named or marked, taken out of `history`, and the other drivers. */
function takeOutDaysOff(history: Float64Array, clock: Clock, setting: Setting): [DayEffect[], Driver[]] {
  const calendar = calendarPeriods(setting.grid);
  const named = setting.holidays && holidayEffect(history, clock, calendar, setting.holidays, setting);
  named?.removeFrom(history);
  const daysOff = named ? [named] : [];
  const drivers: Driver[] = [];
  for (const { name, values } of setting.drivers) {
    const driver = { name, values: clock.place(values) };
    const marked = markedDayEffect(history, driver, calendar, setting);
    marked?.removeFrom(history);
    if (marked) daysOff.push(marked);
    else drivers.push(driver);
  }
  return [daysOff, drivers];
}

/** `placed` is the series on the rows of `clock`. */
export function withoutEvents(placed: Float64Array, clock: Clock, setting: Setting): Uneventful {
  const { grid, hint, report } = setting;
  const calendar = calendarPeriods(grid);
  let history = upToLast(placed.slice());
  const takeOut = <T extends { removeFrom(history: Float64Array): void }>(
    found: T | undefined,
    name: string,
    describe: (found: T) => string,
  ): T | undefined => {
    found?.removeFrom(history);
    if (found) report?.(name, describe(found));
    return found;
  };

  const [daysOff, drivers] = takeOutDaysOff(history, clock, setting);
  const monthly = takeOut(
    findMonthlyDays(history, drivers, clock, calendar, setting),
    'days of the month',
    ({ names }) => names.join(', '),
  );

  const seasonsNow = (): Seasons => {
    const found = chooseSeasons(trimMissing(history).values, hint, calendar);
    if (found.short !== calendar.day) return found;
    return {
      ...found,
      untilSaturday: stepsUntilSaturday(grid, grid.length - (placed.length - history.length)),
    };
  };
  let seasons = seasonsNow();
  const unnamed = takeOut(
    findDaysOff(history, drivers, seasons, calendar),
    'unnamed days off',
    ({ count }) => `${count} in the history, which are not expected again`,
  );
  if (unnamed) daysOff.push(unnamed);

  let departures = departuresOf(history, seasons);
  const stops = takeOut(
    findStops(departures, drivers, seasons),
    'stops',
    ({ count, age }) =>
      `${count} in the history${age ? `; the last has lasted ${counted(age, 'step')} so far` : ''}`,
  );
  if (stops) {
    history = upToLast(history);
    seasons = seasonsNow();
    departures = departuresOf(history, seasons);
  }
  const jumps = takeOut(findJumps(history, departures, drivers, seasons), 'jump', ({ finding }) => finding);
  if (jumps) seasons = seasonsNow();
  report?.('seasons', describeSeasons(seasons, grid.stepMs, calendar));
  const routine = takeOut(
    findNewRoutine(history, daysOff, drivers, seasons, calendar),
    'new routine',
    ({ finding }) => finding,
  );

  return {
    history,
    seasons,
    drivers,
    isAdjusted: [...daysOff, monthly, stops, jumps, routine].some(Boolean),
    recurs: (row) => row >= (routine?.start ?? Infinity) || monthly?.covers(row) === true,
    putBack(step, point, quantile, level) {
      const row = clock.rowOf(step);
      const off = daysOff.flatMap((days) => days.at(step, row) ?? []);
      const effect = off.length
        ? off.reduce((sum, size) => sum + size, routine?.onDayOff(row) ?? 0)
        : (monthly?.at(step, row) ?? 0);
      const side = Math.sign(level - 0.5);
      const value = effect
        ? point + effect + side * Math.hypot(quantile - point, DAY_DOUBT * normalQuantile(level) * effect)
        : quantile;
      const tail = Math.min(level, 1 - level);
      const others = [
        tail < LASTING_CHANCE ? unnamed?.ifLasting?.(row) : 0,
        jumps?.otherwise(row, point, tail),
        routine?.otherwise(row, tail),
      ];
      const reach = saturate(value + side * Math.max(...others.map((other) => side * (other ?? 0)), 0));
      return stops?.putBack(row, point + effect, reach, level) ?? reach;
    },
  };
}
