// A plant adds a shift or moves its hours from one day to the next. The members go by many weeks, and would
// follow only once every weekday had shown it twice.
import { counted } from '../../base/digits.js';
import { mean, median, variance } from '../../numeric/statistics.js';
import type { CalendarPeriods } from '../../series/time/calendar.js';
import { extentOf } from '../../signal/extent.js';
import { saturate, standardize } from '../../signal/values.js';
import { isExplained } from './departures.js';
import type { Driver } from './drivers.js';
import { type DayEffect, dayOf } from './holidays.js';
import type { Seasons } from './member.js';
import { Routine, type Tally } from './routine.js';
import { periodsOf } from './seasons.js';

const DAYS_LOOKED_AT = 63;
/** In days. The members follow an older change by themselves. */
const OLDEST = 21;
/** In working days: from when on a change may last, is expected to, and is no longer doubted. */
const SEEN = { possible: 1.5, expected: 2.7, certain: 6 };
/** That a change of a day or two, or a return as short, lasts; and that an expected change is a passing one. */
const CHANCES = { open: 0.3, passing: 0.5 };
/** How many times a change exceeds what nine days in ten strayed before it. Weather moves levels more than shapes. */
const CLEARNESS = { shape: 2.5, level: 5 };
/** The days since then differ from each other as those before did, or by at most this share of it. */
const MOST_MISFIT = 0.25;
/** The share of a change that is in the day's shape where the hours have changed, and not the level. */
const OTHER_HOURS = 0.7;

/** What the working days have shown of a change: its root mean square, that without its mean, and how many times. */
function measure({ sums, counts }: Tally, day: number): { size: number; shape: number; seen: number } {
  const phases = [...counts.subarray(0, day).keys()].filter((phase) => counts[phase]);
  const means = phases.map((phase) => sums[phase] / counts[phase]);
  const energy = mean(means.map((value) => value * value));
  const seen = mean(phases.map((phase) => sums[phase] ** 2 / counts[phase])) / energy;
  return { size: Math.sqrt(energy), shape: Math.sqrt(variance(means)), seen };
}

/** Until they have been seen, days of rest take on a change of the base load, and of the rest as much as they are busy. */
function carryToRestDays(effect: Float64Array, routine: Routine, day: number): void {
  const levels = new Float64Array(2 * day);
  routine.usual.forEach((value, slot) => (levels[routine.placeOf(slot)] = value));
  const { low, high } = extentOf(routine.usual);
  const idle = effect.filter(
    (size, at) => at < day && !Number.isNaN(size) && levels[at] < low + 0.2 * (high - low),
  );
  // An added shift lies in idle hours too, so the least change counts.
  const base = idle.length
    ? median(idle.sort((a, b) => Math.abs(a) - Math.abs(b)).subarray(0, Math.ceil(idle.length / 2)))
    : 0;
  const share = Math.min(1, (mean(levels.subarray(day)) - low) / (mean(levels.subarray(0, day)) - low)) || 0;
  for (let phase = 0; phase < day; phase++)
    if (Number.isNaN(effect[day + phase])) effect[day + phase] = base + share * (effect[phase] - base);
}

/** The row from which on the old routine is back, and the squares by which it has fitted better since. */
function returnOf(routine: Routine, start: number): { row: number; squares: number } {
  const { departures } = routine;
  const { sums, counts } = routine.since(start);
  let best = { row: departures.length, squares: 0 };
  for (let row = departures.length - 1, squares = 0; row > start; row--) {
    const place = routine.placeOf(row);
    const change = sums[place] / counts[place];
    squares += change * (change - 2 * departures[row]) || 0;
    if (squares > best.squares) best = { row, squares };
  }
  return best;
}

/** Whether the values from `start` on stay near the range of those before. */
function keepsRange(values: Float64Array, start: number): boolean {
  const { low, high } = extentOf(values.subarray(0, start));
  const since = extentOf(values.subarray(start));
  return Math.max(since.high - high, low - since.low) < 0.6 * (high - low);
}

export interface NewRoutine {
  /** Its first row. */
  start: number;
  finding: string;
  removeFrom(history: Float64Array): void;
  /** What is added at a row if a young change ends or lasts against expectation. 0 if that is less likely than `tail`. */
  otherwise(row: number, tail: number): number;
  /** What a day off adds at a row, beside its effect under the old routine. */
  onDayOff(row: number): number;
}

/** Finds a change of the daily routine. Taking it out rewrites the days before it as if they had followed it too. */
export function findNewRoutine(
  history: Float64Array,
  daysOff: DayEffect[],
  drivers: Driver[],
  seasons: Seasons,
  calendar: CalendarPeriods,
): NewRoutine | undefined {
  const day = dayOf(calendar);
  const cycle = periodsOf(seasons).at(-1);
  if (!day || (cycle !== day && cycle !== 7 * day)) return undefined;
  const first = Math.max(history.findIndex(Number.isFinite), history.length - DAYS_LOOKED_AT * day);
  const { values, scale } = standardize(history.subarray(first));
  const isOff = (row: number): boolean => daysOff.some((days) => days.covers(row));
  for (let row = 0; daysOff.length && row < values.length; row++) if (isOff(first + row)) values[row] = NaN;
  const earliest = Math.max(2 * cycle, 7 * day, values.length - OLDEST * day);
  if (earliest > values.length - day) return undefined;
  const rough = new Routine(values, earliest, day, cycle).likeliestChange(earliest);
  const routine = new Routine(values, rough, day, cycle);
  const start = routine.likeliestChange(earliest);
  const { stray } = routine;
  const clear = measure(routine.since(start), day);
  if (!(clear.shape > CLEARNESS.shape * stray || clear.size > CLEARNESS.level * stray)) return undefined;

  if (cycle > day) routine.partDaysAnew(start);
  const back = returnOf(routine, start);
  const daysBack = back.squares / day / measure(routine.since(start), day).size ** 2;
  const until = daysBack > 0.4 ? back.row : values.length;
  const tally = routine.since(start, until);
  const { size, shape, seen } = measure(tally, day);
  const misfit = Math.sqrt(Math.max(0, tally.squares - tally.explained) / (tally.rows - tally.places));
  if (!(seen > SEEN.possible && misfit < Math.max(stray, MOST_MISFIT * size))) return undefined;
  const effect = tally.sums.map((sum, place) =>
    Math.abs(sum) < 3 * Math.min(misfit, stray) * Math.sqrt(tally.counts[place])
      ? 0
      : sum / tally.counts[place],
  );
  if (cycle > day) carryToRestDays(effect, routine, day);
  else effect.copyWithin(day, 0, day);
  const atPlace = (place: number): number => saturate(scale * (effect[place] || 0));
  const at = (row: number): number => atPlace(routine.placeOf(row - first));
  const shown = values.map((_, row) => (row < start || row >= until ? 0 : at(first + row)));
  if (isExplained(shown, first, cycle, drivers)) return undefined;
  const isOver = until < values.length && daysBack > Math.min(SEEN.possible, seen / 4);
  // Overtime keeps to the old range, and a new machine or meter does not.
  const isExpected = !isOver && (seen > SEEN.expected || !keepsRange(values, start));
  // Members would carry other hours of a day or two into the weekend. Another level they can weigh by themselves.
  const isLeftOut = isOver || (!isExpected && shape > OTHER_HOURS * size);
  const onDayOff = (row: number): number => (isExpected ? atPlace(day + ((row - first) % day)) - at(row) : 0);
  const days = counted(Math.round(((isOver ? until : values.length) - start) / day), 'day');
  return {
    start: first + start,
    finding: isOver
      ? `for ${days}, and over`
      : `for the last ${days}, and ${isExpected ? '' : 'not yet '}expected to last`,
    onDayOff,
    removeFrom(values) {
      for (let row = 0; row < values.length; row++) {
        const isNew = row >= first + start && row < first + until;
        let change = 0;
        if (!isNew) change = isExpected ? at(row) : 0;
        else if (isOff(row)) change = -onDayOff(row);
        else if (isLeftOut) change = -at(row);
        values[row] = saturate(values[row] + change);
      }
    },
    otherwise(row, tail) {
      if (isOver) return 0;
      if (!isExpected) return tail < CHANCES.open ? at(row) : 0;
      // One that ends at all has even odds of lasting as long again.
      const ended = (CHANCES.passing * (row + 1 - history.length)) / (row + 1 - first - start);
      return tail < (until < values.length ? CHANCES.open : seen < SEEN.certain ? ended : 0) ? -at(row) : 0;
    },
  };
}
