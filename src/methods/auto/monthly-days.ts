// Months differ in length, so no season holds a push at the month's end or a test run on its first Monday.
import { dot } from '../../numeric/linear-algebra.js';
import { mean, median } from '../../numeric/statistics.js';
import { pickQuantile } from '../../numeric/vectors.js';
import type { CalendarPeriods } from '../../series/time/calendar.js';
import { MONTH_RULES, monthDayOf, type MonthRule } from '../../series/time/month-days.js';
import { jumpsOf } from '../../signal/spikes.js';
import { countObserved, interpolateMissing, saturate, standardize } from '../../signal/values.js';
import type { Clock } from './clock.js';
import { isExplained } from './departures.js';
import type { Driver } from './drivers.js';
import { dateOf, type DayEffect, dayOf, firstRow } from './holidays.js';
import type { Setting } from './setting.js';

const MIN_MONTHS = 4;
/** The share of its days on which a rule must have shown. */
const RELIABILITY = 0.8;
const MAX_RULES = 8;

/** A whole day of the history. */
interface Day {
  date: number;
  /** From the same weekday of the weeks around it. */
  departures: Float64Array;
  squares: number;
}

interface Habit {
  rule: MonthRule;
  effect: Float64Array;
  /** The squares that it accounts for. */
  gain: number;
}

/** What a rule's days have in common, if it is far more than `stray`, the squares of an ordinary day, and still goes on. */
function habitOf(rule: MonthRule, days: Day[], stray: number): Habit | undefined {
  const needed = stray * (1 + 3 / Math.sqrt(days.length)) ** 2;
  const isReliable = (shows: (day: Day) => boolean): boolean =>
    days.slice(-2).some(shows) &&
    days.filter(shows).length >= Math.max(MIN_MONTHS, RELIABILITY * days.length);
  if (!isReliable(({ squares }) => squares > needed / 2)) return undefined;
  const effect = days[0].departures.map((_, phase) =>
    median(days.map(({ departures }) => departures[phase])),
  );
  const size = dot(effect, effect);
  const gainOf = ({ departures }: Day): number => 2 * dot(effect, departures) - size;
  if (size <= needed || !isReliable((day) => gainOf(day) > 0.2 * size)) return undefined;
  return { rule, effect, gain: days.length * mean(days.map(gainOf)) };
}

function findHabits(days: Day[]): Habit[] {
  const stray =
    pickQuantile(
      Float64Array.from(days, ({ squares }) => squares),
      0.7,
    ) + 1e-12;
  const habits: Habit[] = [];
  let free = days.map((day) => ({ ...day, place: monthDayOf(day.date) }));
  while (habits.length < MAX_RULES) {
    let best: Habit | undefined;
    for (const rule of MONTH_RULES) {
      const habit = habitOf(
        rule,
        free.filter(({ place }) => rule.holds(place)),
        stray,
      );
      if (habit && habit.gain > (best?.gain ?? 0) * (1 + 1e-9)) best = habit;
    }
    if (!best) break;
    const { rule } = best;
    habits.push(best);
    free = free.filter(({ place }) => !rule.holds(place));
  }
  return habits;
}

export interface MonthlyDays extends DayEffect {
  names: string[];
}

/** Finds the days that stand out month after month. */
export function findMonthlyDays(
  history: Float64Array,
  drivers: Driver[],
  clock: Clock,
  calendar: CalendarPeriods,
  setting: Setting,
): MonthlyDays | undefined {
  const { grid, hint } = setting;
  const day = dayOf(calendar);
  if (!day || grid.scheduled || hint === 1 || history.length < 30 * (MIN_MONTHS - 1) * day) return undefined;
  const date = dateOf(setting, day, grid.length);
  let step = grid.length;
  while (dateOf(setting, day, step - 1) === date) step--;
  const midnight = clock.rowOf(step);
  const dateAt = (row: number): number => date + Math.floor((row - midnight) / day);
  const phaseOf = (row: number): number => row - midnight - (dateAt(row) - date) * day;

  const earliest = firstRow(history.length, day);
  const first = earliest + ((day - phaseOf(earliest)) % day);
  const { values, scale } = standardize(history.subarray(first));
  const jumps = jumpsOf(interpolateMissing(values), 7 * day);
  const days: Day[] = [];
  for (let start = 0; start + day <= values.length; start += day) {
    if (countObserved(values.subarray(start, start + day)) < 0.75 * day) continue;
    const departures = jumps.subarray(start, start + day);
    days.push({ date: dateAt(first + start), departures, squares: dot(departures, departures) });
  }
  const habits = days.length ? findHabits(days) : [];
  if (!habits.length) return undefined;

  const known = new Map<number, Habit | undefined>();
  const habitAt = (row: number): Habit | undefined => {
    const own = dateAt(row);
    if (!known.has(own))
      known.set(
        own,
        habits.find(({ rule }) => rule.holds(monthDayOf(own))),
      );
    return known.get(own);
  };
  const at = (row: number): number => saturate(scale * (habitAt(row)?.effect[phaseOf(row)] ?? 0));
  const shown = values.map((_, row) => at(first + row));
  if (isExplained(shown, first, 7 * day, drivers)) return undefined;
  return {
    names: habits.map(({ rule }) => rule.name),
    covers: (row) => habitAt(row) !== undefined,
    at: (_, row) => habitAt(row) && at(row),
    removeFrom(values) {
      for (let row = earliest; row < values.length; row++) values[row] = saturate(values[row] - at(row));
    },
  };
}
