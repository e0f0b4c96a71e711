// Tells the working days that were worked from those that were like the weekly day of rest.
import { mean, median } from '../../numeric/statistics.js';
import { pickQuantile } from '../../numeric/vectors.js';
import { extentOf } from '../../signal/extent.js';
import { blurCycle, prefixSums } from '../../signal/mean-cycle.js';
import { clamp } from '../../signal/sample.js';
import { countObserved, interpolateMissing } from '../../signal/values.js';
import { describeDays } from './week.js';

const PARTS_OF_A_DAY = 6;
/** A day off goes at least this share of the way from its weekday to the day of rest. */
const LEAST_SHARE = 0.6;
/** And so many times as far as working days usually stray. */
const CLEARNESS = 6;
/** Shares of the squared distance between the two: what it may lie from the day of rest, and what today must have shown. */
const MOST_MISFIT = 0.3;
const LEAST_SEEN = 0.3;
/** The least of that distance, in squared strays. Where work goes round the clock, today's changes are mere noise. */
const LEAST_CONTRAST = 25;

/** The row of the week at which days begin: that which parts the unusual days most cleanly from the others. */
export function findMidnight(usual: Float64Array, day: number): number {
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
    return { share, seen, isNearRest: contrast > LEAST_CONTRAST && fromRest < MOST_MISFIT * fromWork };
  });
  const stray = median(judged.map(({ share }) => Math.abs(share)).filter(Number.isFinite));
  const shares = judged.map(({ share, seen, isNearRest }) => {
    const isOff = isNearRest && share > Math.max(LEAST_SHARE, (CLEARNESS * stray) / Math.sqrt(seen));
    return isOff || Number.isNaN(share) ? Math.min(1, share) : 0;
  });
  return { shares, rest };
}

export interface JudgedDays {
  /** The row at which the first day begins. */
  midnight: number;
  /** Which of the first seven days is the day of rest. */
  rest: number;
  /** For each day, as `sharesOff` gives them. */
  shares: number[];
}

export function judgeDays(values: Float64Array, usual: Float64Array, day: number): JudgedDays {
  const midnight = findMidnight(usual, day);
  // The last of the days is today, whose rows to come are missing.
  const count = Math.floor((values.length - midnight) / day) + 1;
  const bridged = interpolateMissing(values);
  const hour = Math.round(day / 24);
  const [days, ...moved] = [0, -hour, hour].map((shift) => {
    const padded = new Float64Array(midnight + count * day).fill(NaN);
    for (let row = 0; row < bridged.length; row++)
      padded[row] = bridged[clamp(row + shift, 0, bridged.length - 1)];
    // The change into a day's first part is left out, since it depends on the day before.
    return describeDays(padded, day, count, PARTS_OF_A_DAY).map((features) => features.subarray(1));
  });
  const { shares, rest } = sharesOff(days, moved);
  // A line across a gap looks as idle as a day off.
  const isKnown = (index: number): boolean => {
    const rows = values.subarray(midnight + index * day, midnight + (index + 1) * day);
    return countObserved(rows) >= 0.75 * rows.length;
  };
  return { midnight, rest, shares: shares.map((share, index) => (isKnown(index) ? share : NaN)) };
}
