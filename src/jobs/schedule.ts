import { Cron } from 'croner';
import { DAY_MS, type Duration, HOUR_MS } from '../series/time/duration.js';
import type { TimeZone } from '../series/time/zone.js';

/** The moments at which a job is due, in epoch milliseconds. */
export interface Schedule {
  /** Absent for a cron expression and for months. */
  readonly intervalMs?: number;
  /** The last moment at or before this time. */
  latest(time: number): number;
  /** The first moment after this time. */
  next(time: number): number;
}

const FIRST_MONDAY_MS = 4 * DAY_MS;
/** A fixed date, so that short intervals do not move when the clocks change. */
const OFFSET_DATE_MS = Date.UTC(2025, 0, 1);

function evenly(intervalMs: number, origin: number): Schedule {
  const latest = (time: number): number => origin + Math.floor((time - origin) / intervalMs) * intervalMs;
  return { intervalMs, latest, next: (time) => latest(time) + intervalMs };
}

/** `local` gives times as the zone's clock shows them. */
function onLocalClock(local: Schedule, zone: TimeZone): Schedule {
  const next = (time: number): number => {
    let shown = local.next(zone.toLocal(time) - HOUR_MS);
    while (zone.fromLocal(shown) <= time) shown = local.next(shown);
    return zone.fromLocal(shown);
  };
  const latest = (time: number): number => {
    let shown = local.latest(zone.toLocal(time) + HOUR_MS);
    while (zone.fromLocal(shown) > time) shown = local.latest(shown - 1);
    return zone.fromLocal(shown);
  };
  // Away from a clock change there is no need to search the hour on either side.
  const steady = (time: number, found: number): boolean =>
    [time, found]
      .flatMap((at) => [at - 2 * HOUR_MS, at + 2 * HOUR_MS])
      .every((at) => zone.offsetAt(at) === zone.offsetAt(time));
  const quickly = (step: 'next' | 'latest', search: typeof next) => (time: number) => {
    const found = local[step](zone.toLocal(time)) - zone.offsetAt(time);
    return steady(time, found) ? found : search(time);
  };
  return { intervalMs: local.intervalMs, next: quickly('next', next), latest: quickly('latest', latest) };
}

function monthly(months: number): Schedule {
  const startOf = (time: number, ahead: number): number => {
    const date = new Date(time);
    const month = (date.getUTCFullYear() - 1970) * 12 + date.getUTCMonth();
    return Date.UTC(1970, (Math.floor(month / months) + ahead) * months);
  };
  return { latest: (time) => startOf(time, 0), next: (time) => startOf(time, 1) };
}

/** Hours, days and weeks begin as on the zone's clock, and a week on Monday. */
export function intervalSchedule({ ms, months }: Duration, zone: TimeZone): Schedule {
  if (months) return onLocalClock(monthly(months), zone);
  if (ms <= HOUR_MS) return evenly(ms, -zone.offsetAt(OFFSET_DATE_MS));
  return onLocalClock(evenly(ms, FIRST_MONDAY_MS), zone);
}

/** Throws for an expression that is wrong, or that does not keep coming. */
export function cronSchedule(expression: string, zone: TimeZone): Schedule {
  const cron = new Cron(expression, { utcOffset: 0, mode: '5-or-6-parts' });
  const found = (date: Date | null | undefined): number => {
    if (date) return date.getTime();
    throw new Error('there is no such date');
  };
  const local: Schedule = {
    next: (time) => found(cron.nextRun(new Date(time))),
    latest: (time) => found(cron.previousRuns(1, new Date(Math.floor(time / 1000) * 1000 + 1000))[0]),
  };
  local.next(local.latest(Date.now()));
  return onLocalClock(local, zone);
}

/** The start of the last `every` before `time`. */
export function oneRunBefore(schedule: Schedule, time: number): number {
  if (schedule.intervalMs) return time - schedule.intervalMs;
  return schedule.latest(schedule.latest(time) - 1);
}
