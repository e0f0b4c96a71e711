import { significant } from '../../base/digits.js';
import { type Bounds, within } from '../../model/bounds.js';
import { normalQuantile } from '../../numeric/normal.js';
import { calendarPeriods, stepsUntilSaturday } from '../../series/time/calendar.js';
import { findLimits } from '../../signal/limits.js';
import { countObserved, saturate, trimMissing } from '../../signal/values.js';
import { chooseClock } from './clock.js';
import { clean, fitEnsemble, type Tested } from './core.js';
import { fitDriven } from './driven.js';
import type { Driver } from './drivers.js';
import { type DayEffect, holidayEffect, markedDayEffect } from './holidays.js';
import { findMonthlyDays } from './monthly-days.js';
import { findNewRoutine } from './new-routine.js';
import { chooseSeasons, describeSeasons, rowsLookedAt } from './seasons.js';
import type { Setting } from './setting.js';
import { findDaysOff } from './unnamed-days-off.js';

/** The deviation of a day off's effect, as a share of it. */
const DAY_OFF_DOUBT = 0.35;
/** The chance that a stop of a day or two goes on. */
const LASTING_CHANCE = 0.2;

/** The bounds that the user gave, and for the others those that the series shows. */
function boundsOf(cleaned: Float64Array, { bounds, report }: Setting): Bounds {
  const limits = bounds.lower === undefined || bounds.upper === undefined ? findLimits(cleaned) : {};
  const [lower, upper] = (['lower', 'upper'] as const).map((side) => {
    const given = bounds[side];
    const found = given === undefined ? limits[side] : undefined;
    const value = found
      ? `${significant(found.value, 4)}: ${found.reason}`
      : Number.isFinite(given)
        ? `${given}, as given`
        : 'none';
    report?.(`${side} bound`, value);
    return given ?? found?.value;
  });
  return { lower, upper };
}

/** Forecasts a series that has a value: on the local clock, without its days off and drivers, which are then put back. */
export function fitLevels(series: Float64Array, setting: Setting): Tested {
  const { grid, hint, holidays, report } = setting;
  const clock = chooseClock(series, setting);
  const placed = clock.place(series);
  const end = placed.length - trimMissing(placed).trailing;
  const calendar = calendarPeriods(grid);

  const dayEffects: DayEffect[] = [];
  const drivers: Driver[] = [];
  const history = placed.slice(0, end);
  const takeOut = (effect: DayEffect): void => {
    dayEffects.push(effect);
    effect.removeFrom(history);
  };
  if (holidays) takeOut(holidayEffect(history, clock, calendar, holidays, setting));
  for (const { name, values } of setting.drivers) {
    const marks = clock.place(values);
    const marked = markedDayEffect(history, { name, values: marks }, calendar, setting);
    if (marked) takeOut(marked);
    else drivers.push({ name, values: marks });
  }
  const monthly = findMonthlyDays(history, drivers, clock, calendar, setting);
  if (monthly) {
    monthly.removeFrom(history);
    report?.('days of the month', monthly.names.join(', '));
  }

  const seasons = chooseSeasons(trimMissing(history).values, hint, calendar);
  if (seasons.short === calendar.day)
    seasons.untilSaturday = stepsUntilSaturday(grid, series.length - (placed.length - end));
  report?.('seasons', describeSeasons(seasons, grid.stepMs, calendar));
  const unnamed = findDaysOff(history, drivers, seasons, calendar);
  if (unnamed) {
    takeOut(unnamed);
    report?.('unnamed days off', `${unnamed.count} in the history, which are not expected again`);
  }
  const routine = findNewRoutine(history, dayEffects, drivers, seasons, calendar);
  if (routine) {
    routine.removeFrom(history);
    report?.('new routine', routine.finding);
  }
  const values = rowsLookedAt(history, seasons);
  const cleaned = clean(values, seasons);
  const start = end - values.length;
  const isAdjusted = dayEffects.length > 0 || monthly !== undefined || routine !== undefined;
  const measured = isAdjusted ? clean(placed.subarray(start, end), seasons) : cleaned;
  // Monthly days and the first days of a new routine look like bursts, and may lie beyond the others' bounds.
  for (let row = start; (monthly || routine) && row < end; row++)
    if (monthly?.covers(row) || row >= (routine?.start ?? end)) measured[row - start] = placed[row];
  const bounds = boundsOf(measured, setting);
  const plain = fitEnsemble(cleaned, seasons, isAdjusted ? {} : bounds);
  if (plain.hasWeekends && seasons.long !== calendar.week)
    report?.('weekends', 'they differ from the working days');
  if (plain.waves)
    report?.(
      'waves',
      `of ${plain.waves
        .slice(0, 5)
        .map((period) => significant(period, 4))
        .join(', ')} steps`,
    );
  const usable = drivers
    .map(({ name, values }) => ({ name, values: values.subarray(start) }))
    .filter((driver) => countObserved(driver.values.subarray(0, values.length)) > 0);
  const driven = usable.length ? fitDriven(plain, values, cleaned, usable, seasons) : undefined;
  if (drivers.length) report?.('drivers', driven?.finding ?? 'none: the back-test shows no gain');
  const fitted = driven?.fitted ?? plain;

  const onGrid = (first: number, count: number, level?: number): Float64Array => {
    const rows = Int32Array.from({ length: count }, (_, step) => clock.rowOf(first + step));
    const reach = rows.reduce((most, row) => Math.max(most, row - end + 1), 1);
    const point = fitted.predict(reach);
    const curve = level === undefined ? point : fitted.quantile(reach, level);
    const doubt = level === undefined ? 0 : DAY_OFF_DOUBT * normalQuantile(level);
    const tail = level === undefined ? 0.5 : Math.min(level, 1 - level);
    return new Float64Array(count).map((_, step) => {
      const at = Math.max(0, rows[step] - end);
      const off = dayEffects.flatMap((days) => days.at(first + step, rows[step]) ?? []);
      const effect = off.length
        ? off.reduce((sum, size) => sum + size, routine?.onDayOff(rows[step]) ?? 0)
        : monthly?.at(first + step, rows[step]);
      const value = effect
        ? point[at] + effect + Math.sign(doubt) * Math.hypot(curve[at] - point[at], doubt * effect)
        : curve[at];
      const stop = tail < LASTING_CHANCE ? (unnamed?.ifLasting?.(rows[step]) ?? 0) : 0;
      const other = stop + (routine?.otherwise(rows[step], tail) ?? 0);
      return within(saturate(other * doubt > 0 ? value + other : value), bounds);
    });
  };
  return {
    predict: (horizon) => onGrid(series.length, horizon),
    quantile: (horizon, level) => onGrid(series.length, horizon, level),
    lastFitted: () =>
      end < placed.length
        ? onGrid(series.length - 1, 1)[0]
        : within(saturate(fitted.lastFitted() + (placed[end - 1] - history[end - 1])), bounds),
    trials: fitted.trials,
  };
}
