// A holiday or a shutdown that nobody named would pull down the forecast of the days after it, and of the next week.
import type { CalendarPeriods } from '../../series/time/calendar.js';
import { saturate, standardize } from '../../signal/values.js';
import { usualWeek } from './days-off.js';
import { isExplained } from './departures.js';
import type { Driver } from './drivers.js';
import { type DayEffect, dayOf } from './holidays.js';
import { judgeDays } from './idle-days.js';
import type { Seasons } from './member.js';
import { periodsOf } from './seasons.js';

const MIN_WEEKS = 3;
const MAX_WEEKS = 16;
/** In working days. A longer stop is the new level: one that still lasts, and one that is over. */
const LONGEST = { lasting: 2, over: 15 };

/** The runs of working days that were off, without those that are the new level or the new routine. */
function stopsOf(shares: number[]): { stops: number[][]; lasts: boolean } {
  const working = [...shares.keys()].filter((index) => !Number.isNaN(shares[index]));
  const runs: number[][] = [[]];
  for (const index of working) {
    if (shares[index]) runs.at(-1)!.push(index);
    else runs.push([]);
  }
  const last = runs.at(-1)!;
  const single = runs.filter((run) => run.length <= 2).flat();
  // Its weekday was off in more than a third of the weeks, or in the last two.
  const isRoutine = (index: number): boolean => {
    const alike = single.filter((other) => (other - index) % 7 === 0);
    return alike.length > 1 && (alike.length > shares.length / 21 || alike.at(-2)! + 14 > working.at(-1)!);
  };
  // Before the first working day, the plant may have had another level.
  const stops = runs
    .slice(1)
    .filter((run) => run.length && run.length <= (run === last ? LONGEST.lasting : LONGEST.over))
    .filter((run) => run.length > 2 || !run.every(isRoutine));
  return { stops, lasts: stops.includes(last) };
}

export interface UnnamedDaysOff extends DayEffect {
  count: number;
  /** What it adds at a row if the latest stop goes on. Absent if work has resumed. */
  ifLasting?(row: number): number;
}

/** Finds the working days that were like the weekly day of rest. */
export function findDaysOff(
  history: Float64Array,
  drivers: Driver[],
  seasons: Seasons,
  calendar: CalendarPeriods,
): UnnamedDaysOff | undefined {
  const day = dayOf(calendar);
  if (!day || !periodsOf(seasons).includes(7 * day)) return undefined;
  const week = 7 * day;
  const first = Math.max(history.findIndex(Number.isFinite), history.length - MAX_WEEKS * week);
  const { values: scaled, scale } = standardize(history.subarray(first));
  if (scaled.length < MIN_WEEKS * week) return undefined;
  const usual = usualWeek(scaled, week);
  const { midnight, rest, shares } = judgeDays(scaled, usual, day);
  const { stops, lasts } = stopsOf(shares);
  if (!stops.length) return undefined;
  const off = new Set(stops.flat());
  const towardsRest = (row: number): number => {
    const since = row - first - midnight;
    return saturate(
      scale * (usual[(midnight + rest * day + (since % day)) % week] - usual[(row - first) % week]),
    );
  };
  const dayAt = (row: number): number => Math.floor((row - first - midnight) / day);
  const covers = (row: number): boolean => off.has(dayAt(row));
  const at = (row: number): number => (covers(row) ? shares[dayAt(row)] * towardsRest(row) : 0);
  const effect = scaled.map((_, row) => at(first + row));
  if (isExplained(effect, first, week, drivers)) return undefined;
  return {
    count: off.size,
    covers,
    at: (_, row) => (covers(row) ? at(row) : undefined),
    removeFrom(values) {
      for (let row = first; row < values.length; row++)
        values[row] = saturate(values[row] - effect[row - first]);
    },
    ifLasting: lasts ? (row) => (covers(row) ? 0 : towardsRest(row)) : undefined,
  };
}
