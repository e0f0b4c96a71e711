import { median } from '../../numeric/statistics.js';
import { blurCycle, movingMean } from '../../signal/mean-cycle.js';
import { interpolateMissing } from '../../signal/values.js';

/** The weeks that make the usual week. */
const WEEKS = 8;
/** That a day off is like the weekly day of rest counts as much as this many days off that were seen. */
const PRIOR_DAYS = 1;

export interface Days {
  /** In rows. Without a whole week of history, `week` is one day. */
  day: number;
  week: number;
  /** A row at which a day begins. */
  midnight: number;
}

export interface DayOffEffect {
  /** What a day off adds at a row, also after the history. */
  at(row: number): number;
  /** The days off in the history. */
  seen: number;
  /** Whether the effect explains more of those days than chance would. */
  proven: boolean;
  /** Whether the week has a day of rest to go by. */
  hasRestDay: boolean;
}

/** For each row of the week, the median of the last weeks that have a value there. */
export function usualWeek(values: Float64Array, week: number): Float64Array {
  const usual = new Float64Array(week);
  for (let last = Math.max(0, values.length - week); last < values.length; last++) {
    const seen = [];
    for (let row = last; row >= 0 && seen.length < WEEKS; row -= week)
      if (!Number.isNaN(values[row])) seen.push(values[row]);
    usual[last % week] = seen.length ? median(seen) : NaN;
  }
  return interpolateMissing(usual);
}

const less = (values: Float64Array, part: (row: number) => number): Float64Array =>
  values.map((value, row) => value - part(row));

/** For each row of the week, how the day that is most unlike the others differs from it at that time of day. */
function towardsRestDay(usual: Float64Array, { day, week, midnight }: Days): Float64Array {
  if (week !== 7 * day) return new Float64Array(week);
  const at = (weekday: number, phase: number): number => usual[(midnight + weekday * day + phase) % week];
  const distances = new Float64Array(7);
  for (let phase = 0; phase < day; phase++) {
    const typical = median(distances.map((_, weekday) => at(weekday, phase)));
    for (let weekday = 0; weekday < 7; weekday++)
      distances[weekday] += Math.abs(at(weekday, phase) - typical);
  }
  const rest = distances.indexOf(Math.max(...distances));
  if (distances[rest] <= 2 * median(distances)) return new Float64Array(week);
  return usual.map((value, slot) => at(rest, (slot + week - (midnight % week)) % day) - value);
}

/**
 * Takes a day off to be like the weekly day of rest, and lets the days off in the history correct that: first how
 * far it goes that way, then by time of day. `off` is 1 in their rows.
 */
export function learnDaysOff(values: Float64Array, off: Float64Array, days: Days): DayOffEffect {
  const { day, week } = days;
  const ordinary = values.map((value, row) => (off[row] === 1 ? NaN : value));
  const rough = usualWeek(ordinary, week);
  const wandering = interpolateMissing(less(ordinary, (row) => rough[row % week]));
  const level = movingMean(wandering, Math.min(values.length, 7 * day));
  const usual = usualWeek(
    less(ordinary, (row) => level[row]),
    week,
  );
  const departures = less(values, (row) => level[row] + usual[row % week]);
  const towards = towardsRestDay(usual, days);
  const rowsOff = [...values.keys()].filter((row) => off[row] === 1 && !Number.isNaN(departures[row]));
  const overDaysOff = (term: (row: number) => number): number =>
    rowsOff.reduce((sum, row) => sum + term(row), 0);

  const prior = (PRIOR_DAYS * day * towards.reduce((sum, value) => sum + value * value, 0)) / week + 1e-300;
  const share =
    (prior + overDaysOff((row) => towards[row % week] * departures[row])) /
    (prior + overDaysOff((row) => towards[row % week] ** 2));
  const sums = new Float64Array(day);
  const counts = new Float64Array(day);
  for (const row of rowsOff) {
    sums[row % day] += departures[row] - share * towards[row % week];
    counts[row % day]++;
  }
  const shape = blurCycle(
    sums.map((sum, phase) => sum / (counts[phase] || 1)),
    Math.floor(day / 48),
  );
  const squares = departures
    .filter((value, row) => off[row] !== 1 && !Number.isNaN(value))
    .map((value) => value * value);
  const noise = squares.reduce((sum, square) => sum + square, 0) / squares.length;
  // The mean of as many ordinary days has a shape too, so only what exceeds that is kept.
  const trust = Math.max(0, 1 - (2 * noise * day) / overDaysOff((row) => shape[row % day] ** 2)) || 0;
  const at = (row: number): number => share * towards[row % week] + trust * shape[row % day] || 0;
  return {
    at,
    seen: Math.round(rowsOff.length / day),
    proven: overDaysOff((row) => departures[row] ** 2 - (departures[row] - at(row)) ** 2) > 2 * noise * day,
    hasRestDay: towards.some((value) => value !== 0),
  };
}

/** Where a column of 0 and 1 marks whole days, and few of them: a row at which one begins. */
export function markedMidnight(marks: Float64Array, day: number): number | undefined {
  let marked = 0;
  let start: number | undefined;
  for (let row = 0; row < marks.length; row++) {
    if (marks[row] === 1) marked++;
    else if (marks[row] !== 0 && !Number.isNaN(marks[row])) return undefined;
    if (row === 0 || marks[row] + marks[row - 1] !== 1) continue;
    start ??= row;
    // Without a zone, summer time moves the days by an hour.
    const phase = (row - start) % day;
    if (Math.min(phase, day - phase) > day / 24) return undefined;
  }
  return marked < marks.length / 4 ? start : undefined;
}
