import { significant } from '../base/digits.js';
import { DAY_MS, HOUR_MS, MONTH_MS, WEEK_MS } from '../series/time/duration.js';
import type { TimeZone } from '../series/time/zone.js';

export interface Tick {
  at: number;
  label: string;
  /** A second line, such as the date under a time of day. */
  note?: string;
}

/** At most `most` + 1 round numbers between two different ones. */
export function numberTicks(low: number, high: number, most = 6): Tick[] {
  const rough = high / most - low / most;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((factor) => factor * power >= rough) ?? 10);
  const first = Math.ceil(low / step);
  const exponential = step >= 1e7 || step < 1e-6;
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, index) => {
    const at = significant((first + index) * step, 14);
    return { at, label: exponential && at !== 0 ? at.toExponential() : String(at) };
  });
}

const MOST_TIME_TICKS = 9;
const STEPS_MS = [
  ...[1, 2, 5, 10, 20, 50, 100, 200, 500],
  ...[1000, 60_000].flatMap((unit) => [1, 2, 5, 10, 15, 30].map((count) => count * unit)),
  ...[1, 2, 3, 6, 12, 24, 48].map((hours) => hours * HOUR_MS),
  WEEK_MS,
  2 * WEEK_MS,
];
const FIRST_MONDAY_MS = 4 * DAY_MS;

/** Round times on a local clock, and how many characters of an ISO 8601 time tell them apart. */
function roundLocalTimes(low: number, high: number): { times: number[]; characters: number } {
  const rough = (high - low) / MOST_TIME_TICKS;
  const times: number[] = [];
  const step = STEPS_MS.find((length) => length >= rough);
  if (step) {
    const first = FIRST_MONDAY_MS + step * Math.ceil((low - FIRST_MONDAY_MS) / step);
    for (let time = first; time <= high; time += step) times.push(time);
    return { times, characters: step >= DAY_MS ? 10 : step >= 60_000 ? 16 : step >= 1000 ? 19 : 23 };
  }
  const lengths = [1, 2, 3, 6, 12, 24, 60, 120, 240, 600, 1200, 6000];
  const months = lengths.find((count) => count * MONTH_MS >= rough) ?? 12_000;
  const first = months * Math.floor(low / MONTH_MS / months - 1);
  for (let month = first; Date.UTC(1970, month) <= high; month += months) times.push(Date.UTC(1970, month));
  return { times: times.filter((time) => time >= low), characters: months >= 12 ? 4 : 7 };
}

/** Between two moments in epoch milliseconds, on the clock of `zone` or of UTC. */
export function timeTicks(low: number, high: number, zone?: TimeZone): Tick[] {
  const { times, characters } = roundLocalTimes(zone?.toLocal(low) ?? low, zone?.toLocal(high) ?? high);
  let lastDate = '';
  return times.flatMap((local): Tick[] => {
    const at = zone?.fromLocal(local) ?? local;
    // A clock change skipped this time.
    if (zone && zone.toLocal(at) !== local) return [];
    const text = new Date(local).toISOString().slice(0, characters);
    if (characters <= 10) return [{ at, label: text }];
    const [date, label] = text.split('T');
    const note = date === lastDate ? undefined : date;
    lastDate = date;
    return [{ at, label, note }];
  });
}
