// Days off, named by a calendar or marked by a column.
import { AinodeError } from '../../base/errors.js';
import { epochMsAt } from '../../series/grid.js';
import type { CalendarPeriods } from '../../series/time/calendar.js';
import { DAY_MS, HOUR_MS } from '../../series/time/duration.js';
import type { Holidays } from '../../series/time/holidays.js';
import { withoutSpikes } from '../../signal/spikes.js';
import { standardize } from '../../signal/values.js';
import type { Clock } from './clock.js';
import { type DayOffEffect, learnDaysOff, markedMidnight } from './days-off.js';
import type { Driver } from './drivers.js';
import type { Setting } from './setting.js';

/** Days off are learned from this many days, so that they include last year's. */
const DAYS_LOOKED_AT = 800;
const MAX_ROWS = 100_000;

export interface DayEffect {
  removeFrom(history: Float64Array): void;
  /** Whether a row of the history lies in one of its days. */
  covers(row: number): boolean;
  /** What it adds at a step of the grid, which has this row on the local clock. Undefined outside its days. */
  at(step: number, row: number): number | undefined;
}

/** In rows. Undefined where the steps do not make up days. */
export function dayOf({ day, week }: CalendarPeriods): number | undefined {
  return day ?? (week && week <= 7 ? 1 : undefined);
}

/** The local date of a step, in days since 1970. */
export function dateOf({ grid, zone }: Setting, day: number, step: number): number {
  const time = epochMsAt(grid, step);
  // Whole days that are stamped in UTC mean their date there, and local ones may be an hour off.
  if (day === 1 && time % DAY_MS === 0) return time / DAY_MS;
  return Math.floor(((zone?.toLocal(time) ?? time) + (day === 1 ? HOUR_MS : 0)) / DAY_MS);
}

export const firstRow = (rows: number, day: number): number =>
  Math.max(0, rows - Math.min(DAYS_LOOKED_AT * day, Math.max(MAX_ROWS, 21 * day)));

function learn(
  history: Float64Array,
  off: Float64Array,
  day: number,
  calendar: CalendarPeriods,
  midnight: number,
): DayOffEffect & Pick<DayEffect, 'removeFrom' | 'covers'> {
  const week = calendar.week && calendar.week <= history.length ? calendar.week : day;
  const start = week * Math.floor(firstRow(history.length, day) / week);
  const marks = off.subarray(start);
  const recent = history.subarray(start);
  // On daily steps a day off is itself a spike.
  const calm = withoutSpikes(standardize(recent).values, []);
  const { values, scale } = standardize(
    recent.map((value, row) => (Number.isNaN(calm[row]) && (day > 1 || marks[row] !== 1) ? NaN : value)),
  );
  const effect = learnDaysOff(values, marks, { day, week, midnight: midnight % week });
  const at = (row: number): number => scale * effect.at(row);
  return {
    ...effect,
    at,
    covers: (row) => off[row] === 1,
    removeFrom(values) {
      for (let row = start; row < values.length; row++) if (off[row] === 1) values[row] -= at(row);
    },
  };
}

export function holidayEffect(
  history: Float64Array,
  clock: Clock,
  calendar: CalendarPeriods,
  holidays: Holidays,
  setting: Setting,
): DayEffect {
  const { grid, report } = setting;
  const day = dayOf(calendar);
  if (!day) {
    throw new AinodeError(
      'invalid_parameter',
      'holidays needs times whose steps make up a day, such as 15m, 1h or 1d. Set such a step, or leave out holidays.',
    );
  }
  const dateAt = (step: number): number => dateOf(setting, day, step);
  const marks = new Float64Array(grid.length);
  let midnight = 0;
  for (
    let step = Math.max(0, firstRow(grid.length, day) - 8 * day), date = NaN, isOff = false;
    step < grid.length;
    step++
  ) {
    if (date !== (date = dateAt(step))) [midnight, isOff] = [step, holidays.has(date)];
    marks[step] = Number(isOff);
  }
  const effect = learn(history, clock.place(marks), day, calendar, Math.max(0, clock.rowOf(midnight)));
  report?.(
    'days off',
    effect.seen || effect.hasRestDay
      ? `${effect.seen} in the history${effect.hasRestDay ? ', and the weekly day of rest to go by' : ''}`
      : 'no effect known: the history has neither a day off nor a weekly day of rest',
  );
  return { ...effect, at: (step, row) => (holidays.has(dateAt(step)) ? effect.at(row) : undefined) };
}

/** For a driver that marks whole days, and has made a difference on them. */
export function markedDayEffect(
  history: Float64Array,
  { name, values: marks }: Driver,
  calendar: CalendarPeriods,
  { report }: Setting,
): DayEffect | undefined {
  const day = dayOf(calendar);
  const midnight = day && markedMidnight(marks, day);
  if (!day || midnight === undefined) return undefined;
  const effect = learn(history, marks, day, calendar, midnight);
  if (!effect.proven) return undefined;
  report?.('days off', `marked by ${name}: ${effect.seen} in the history`);
  // One odd day may have been odd for another reason.
  const trust = effect.seen > 1 ? 1 : 0.5;
  return { ...effect, at: (_, row) => (marks[row] === 1 ? trust * effect.at(row) : undefined) };
}
