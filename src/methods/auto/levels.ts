import { significant } from '../../base/digits.js';
import { type Bounds, within } from '../../model/bounds.js';
import { calendarPeriods } from '../../series/time/calendar.js';
import { findLimits } from '../../signal/limits.js';
import { countObserved, saturate } from '../../signal/values.js';
import { chooseClock } from './clock.js';
import { clean, fitEnsemble, type Tested } from './core.js';
import { fitDriven } from './driven.js';
import { withoutEvents } from './events.js';
import { rowsLookedAt } from './seasons.js';
import type { Setting } from './setting.js';

const WAVES_NAMED = 5;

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

/** Forecasts a series that has a value: on the local clock, without its events and drivers, which are then put back. */
export function fitLevels(series: Float64Array, setting: Setting): Tested {
  const { grid, report } = setting;
  const clock = chooseClock(series, setting);
  const placed = clock.place(series);
  const { history, seasons, drivers, isAdjusted, recurs, putBack } = withoutEvents(placed, clock, setting);
  const end = history.length;
  const values = rowsLookedAt(history, seasons);
  const cleaned = clean(values, seasons);
  const start = end - values.length;
  const measured = isAdjusted
    ? clean(placed.subarray(start), seasons).map((value, at) =>
        recurs(start + at) ? placed[start + at] : value,
      )
    : cleaned;
  const bounds = boundsOf(measured, setting);
  const plain = fitEnsemble(cleaned, seasons, isAdjusted ? {} : bounds);
  if (plain.hasWeekends && seasons.long !== calendarPeriods(grid).week)
    report?.('weekends', 'they differ from the working days');
  const waves = plain.waves?.slice(0, WAVES_NAMED).map((period) => significant(period, 4));
  if (waves) report?.('waves', `of ${waves.join(', ')} steps`);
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
    return new Float64Array(count).map((_, step) => {
      const at = Math.max(0, rows[step] - end);
      return within(
        isAdjusted ? putBack(first + step, point[at], curve[at], level ?? 0.5) : curve[at],
        bounds,
      );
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
