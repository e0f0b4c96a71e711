// A holiday or a shutdown that nobody named would pull down the forecast of the days after it, and of the next week.
import { dot } from '../../numeric/linear-algebra.js';
import { mean, median } from '../../numeric/statistics.js';
import { absolute, pickQuantile } from '../../numeric/vectors.js';
import type { CalendarPeriods } from '../../series/time/calendar.js';
import { extentOf } from '../../signal/extent.js';
import { blurCycle, prefixSums } from '../../signal/mean-cycle.js';
import { clamp } from '../../signal/sample.js';
import { interpolateMissing, standardize } from '../../signal/values.js';
import { usualWeek } from './days-off.js';
import type { Driver } from './drivers.js';
import { type DayEffect, dayOf } from './holidays.js';
import type { Seasons } from './member.js';
import { periodsOf } from './seasons.js';
import { describeDays } from './week.js';

const MIN_WEEKS = 3;
const MAX_WEEKS = 16;
const PARTS_OF_A_DAY = 6;
/** A day off goes at least this share of the way from its weekday to the day of rest. */
const LEAST_SHARE = 0.6;
/** And so many times as far as working days usually stray. */
const CLEARNESS = 6;
/** Shares of the squared distance between the two: what it may lie from the day of rest, and what today must have shown. */
const MOST_MISFIT = 0.3;
const LEAST_SEEN = 0.3;
/** A driver that strays so many times as far on those days as on any is left to explain them. */
const EXPLAINING = 2;
/** In working days. A longer stop is the new level: one that still lasts, and one that is over. */
const LONGEST = { lasting: 2, over: 15 };

/** The row of the week at which days begin: that which parts the unusual days most cleanly from the others. */
function findMidnight(usual: Float64Array, day: number): number {
  const week = usual.length;
  const typical = new Float64Array(day).map((_, phase) =>
    median(Array.from({ length: 7 }, (_, weekday) => usual[weekday * day + phase])),
  );
  const sums = prefixSums(
    new Float64Array(week + day).map((_, slot) => (usual[slot % week] - typical[slot % day]) ** 2),
  );
  const scores = typical.map((_, phase) => {
    let score = 0;
    for (let start = phase; start < week; start += day) score += (sums[start + day] - sums[start]) ** 2;
    return score;
  });
  // Any hour of an idle night parts them as well, and its middle does so with most room.
  const blurred = blurCycle(scores, day >> 2);
  return blurred.indexOf(extentOf(blurred).high);
}

/** Over the features that both days have. */
function distance(one: Float64Array, other: Float64Array): number {
  let sum = 0;
  for (let at = 0; at < one.length; at++) sum += (one[at] - other[at]) ** 2 || 0;
  return sum;
}

/** The usual features of each weekday. These and all days are scaled by how much each feature strays. */
function usualWeekdays(days: Float64Array[], moved: Float64Array[][]): Float64Array[] {
  const whole = days.slice(0, -1);
  const weekdays = Array.from({ length: 7 }, (_, weekday) => {
    const own = whole.filter((_, index) => index % 7 === weekday);
    return days[0].map((_, at) => median(own.map((features) => features[at])));
  });
  const strays = days[0].map((_, at) =>
    pickQuantile(
      Float64Array.from(whole, (features, index) => Math.abs(features[at] - weekdays[index % 7][at])),
      0.7,
    ),
  );
  const least = 0.1 * mean(strays) + 1e-9;
  for (const features of [...days, ...moved.flat(), ...weekdays])
    for (let at = 0; at < features.length; at++) features[at] /= strays[at] + least;
  return weekdays;
}

/**
 * For each day, how far it went towards the day of rest: 0 if it was worked, and NaN if it says nothing of that.
 * `moved` are the same days an hour earlier and later, since a late start after a clock change is like a Sunday's too.
 */
function sharesOff(days: Float64Array[], moved: Float64Array[][]): { shares: number[]; rest: number } {
  const weekdays = usualWeekdays(days, moved);
  const typical = weekdays[0].map((_, at) => median(weekdays.map((features) => features[at])));
  const oddness = weekdays.map((features) => distance(features, typical));
  const rest = oddness.indexOf(Math.max(...oddness));
  const contrasts = weekdays.map((features) => distance(features, weekdays[rest]));
  const judged = days.map((features, index) => {
    const usual = weekdays[index % 7].map((value, at) => (Number.isNaN(features[at]) ? NaN : value));
    const contrast = distance(usual, weekdays[rest]);
    const [fromUsual, fromRest] = [usual, weekdays[rest]].map((other) => distance(features, other));
    // Today has only some of its changes, and no mean.
    const seen = features.includes(NaN)
      ? contrast / distance(weekdays[index % 7].subarray(0, -1), weekdays[rest])
      : 1;
    const says = contrasts[index % 7] > 0.5 * median(contrasts) && seen > LEAST_SEEN;
    const share = says ? 0.5 + (fromUsual - fromRest) / (2 * contrast) : NaN;
    const fromWork = Math.min(contrast, ...moved.map((other) => distance(other[index], usual)));
    return { share, seen, isNearRest: fromRest < MOST_MISFIT * fromWork };
  });
  const stray = median(judged.map(({ share }) => Math.abs(share)).filter(Number.isFinite));
  const shares = judged.map(({ share, seen, isNearRest }) => {
    const isOff = isNearRest && share > Math.max(LEAST_SHARE, (CLEARNESS * stray) / Math.sqrt(seen));
    return isOff || Number.isNaN(share) ? Math.min(1, share) : 0;
  });
  return { shares, rest };
}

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

/** Whether a driver, such as a production plan, was far from its usual week where the days off had their `effect`. */
function explains(driver: Float64Array, effect: Float64Array, week: number): boolean {
  const { values } = standardize(driver);
  const usual = usualWeek(values, week);
  const departures = values.map((value, row) => Math.abs(value - usual[row % week]) || 0);
  const sizes = absolute(standardize(effect, { centred: false }).values);
  return dot(departures, sizes) > EXPLAINING * mean(departures) * mean(sizes) * sizes.length;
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
  const midnight = findMidnight(usual, day);
  // The last of the days is today, whose rows to come are missing.
  const count = Math.floor((scaled.length - midnight) / day) + 1;
  const bridged = interpolateMissing(scaled);
  const hour = Math.round(day / 24);
  const [days, ...moved] = [0, -hour, hour].map((shift) => {
    const padded = new Float64Array(midnight + count * day).fill(NaN);
    for (let row = 0; row < bridged.length; row++)
      padded[row] = bridged[clamp(row + shift, 0, bridged.length - 1)];
    // The change into a day's first part is left out, since it depends on the day before.
    return describeDays(padded, day, count, PARTS_OF_A_DAY).map((features) => features.subarray(1));
  });
  const { shares, rest } = sharesOff(days, moved);
  const { stops, lasts } = stopsOf(shares);
  if (!stops.length) return undefined;
  const off = new Set(stops.flat());
  const towardsRest = (row: number): number => {
    const since = row - first - midnight;
    return scale * (usual[(midnight + rest * day + (since % day)) % week] - usual[(row - first) % week]);
  };
  const dayAt = (row: number): number => Math.floor((row - first - midnight) / day);
  const at = (row: number): number => (off.has(dayAt(row)) ? shares[dayAt(row)] * towardsRest(row) : 0);
  const effect = scaled.map((_, row) => at(first + row));
  if (drivers.some(({ values }) => explains(values.subarray(first, history.length), effect, week)))
    return undefined;
  return {
    count: off.size,
    at: (_, row) => at(row),
    removeFrom(values) {
      for (let row = first; row < values.length; row++) values[row] -= effect[row - first];
    },
    ifLasting: lasts ? (row) => (off.has(dayAt(row)) ? 0 : towardsRest(row)) : undefined,
  };
}
