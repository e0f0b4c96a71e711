// Members that know only the day forecast a Monday like the Sunday before it. Those that know the week need two
// weeks to learn from. One weekend is enough to see how it differs from the working days around it.
import { dot } from '../../../numeric/linear-algebra.js';
import { blurCycle, movingMean } from '../../../signal/mean-cycle.js';
import { clamp } from '../../../signal/sample.js';
import type { Seasons } from '../member.js';
import { type Profile, slideSorted } from './profiles.js';

/** With more, the members that know the week do as well. */
const MOST_WEEKS = 6;
const MIN_DAYS = 4;
const MIN_STEPS_A_DAY = 4;
/** A day is compared with the working days among so many on either side. */
const NEAR_DAYS = 5;
/**
 * In multiples of the variance of chance: for days of another shape, for two days at another level, as where work
 * round the clock stops, and for a difference between the two days.
 */
const NEEDED = { rest: 8, stop: 50, difference: 1.2 };
/** The share of what the other weekends foretell that must come true. */
const BORNE_OUT = 0.25;
/** How long before and after its two days a gradual weekend shows. */
const RAMP_DAYS = 0.25;

/** Of the rows from `from` to before `to`, the one at which the two most unusual days of the week begin. */
function findStart(values: Float64Array, day: number, from: number, to: number): number {
  const week = 7 * day;
  const level = movingMean(values, Math.min(week, values.length));
  const sums = new Float64Array(week);
  const counts = new Float64Array(week);
  const usual = new Float64Array(day);
  const days = new Float64Array(day);
  for (let row = 0; row < values.length; row++) {
    sums[row % week] += values[row] - level[row];
    counts[row % week]++;
    usual[row % day] += values[row] - level[row];
    days[row % day]++;
  }
  const gains = sums.map((sum, slot) => {
    const next = (slot + day) % week;
    const count = counts[slot] + counts[next];
    const share = count / days[slot % day];
    return count && (sum + sums[next] - share * usual[slot % day]) ** 2 / (count * (1 - share));
  });
  const byMiddle = blurCycle(gains, (day - 1) >> 1);
  const gainOf = (start: number): number => byMiddle[(start + (day >> 1)) % week];
  let best = from;
  for (let start = from; start < to; start++) if (gainOf(start) > gainOf(best) * (1 + 1e-9)) best = start;
  return best % week;
}

/** Each value less the trimmed mean of the working days near it, at the same time of day. */
function departuresOf(values: Float64Array, day: number, rests: Uint8Array): Float64Array {
  const sorted = new Float64Array(2 * NEAR_DAYS);
  const departures = new Float64Array(values.length);
  for (let row = 0; row < values.length; row++) {
    const last = Math.min(values.length - 1, row + NEAR_DAYS * day);
    let count = 0;
    for (let near = Math.max(row % day, row - NEAR_DAYS * day); near <= last; near += day)
      if (near !== row && !rests[near]) count = slideSorted(sorted, count, 0, values[near]);
    const trimmed = Math.round(0.3 * (count - 1));
    for (let rank = trimmed; rank < count - trimmed; rank++)
      departures[row] += (values[row] - sorted[rank]) / (count - 2 * trimmed);
  }
  return departures;
}

const hourOf = (day: number): number => Math.max(1, Math.round(day / 24));

function hourlyChanges(values: Float64Array, day: number): Float64Array {
  const hour = hourOf(day);
  return values.map((value, row) => (row < hour ? 0 : value - values[row - hour]));
}

function meanSquare(values: Float64Array, weightAt: (row: number) => number): number {
  let sum = 0;
  let count = 0;
  for (let row = 0; row < values.length; row++) {
    const weight = weightAt(row);
    sum += weight * values[row] ** 2;
    if (weight) count++;
  }
  return sum / count || 0;
}

/** From 1 where an effect undoes the working day's ups and downs, as a day of rest does, to −1 where it adds to them. */
function undoing(effect: Float64Array, routine: Float64Array): number {
  const [own, usual] = [effect, routine].map((values) => hourlyChanges(values, effect.length));
  // A weekend that has just begun shows only some of its hours.
  const seen = usual.map((change, phase) => (own[phase] ? change : 0));
  return -dot(own, seen) / Math.sqrt(dot(own, own) * dot(seen, seen)) || 0;
}

/** The departures of some weekends, added up for each step of their two days. */
class Weekends {
  constructor(
    private readonly day: number,
    private readonly sums = new Float64Array(2 * day),
    private readonly counts = new Float64Array(2 * day),
  ) {}

  /** Adds the weekend that begins at `start`, as far as there are rows. */
  add(departures: Float64Array, start: number, weight: number): this {
    for (let row = Math.max(0, start); row < Math.min(departures.length, start + 2 * this.day); row++) {
      this.sums[row - start] += weight * departures[row];
      this.counts[row - start] += weight;
    }
    return this;
  }

  copy = (): Weekends => new Weekends(this.day, this.sums.slice(), this.counts.slice());

  daysAt = (phase: number): number => this.counts[phase] + this.counts[phase + this.day];

  /** What both days have in common, and what the first has more and the second less. */
  parts(): [Float64Array, Float64Array] {
    const { day, sums, counts } = this;
    const common = new Float64Array(day);
    const difference = new Float64Array(day);
    for (let first = 0, second = day; first < day; first++, second++) {
      common[first] = (sums[first] + sums[second]) / this.daysAt(first) || 0;
      if (counts[first] && counts[second])
        difference[first] = (sums[first] / counts[first] - sums[second] / counts[second]) / 2;
    }
    return [common, difference];
  }
}

/** How far the two parts of the weekends stand out from what the working days do by chance, each from 0 to 1. */
function trustIn(
  weekends: Weekends,
  departures: Float64Array,
  rests: Uint8Array,
  routine: Float64Array,
): [number, number] {
  const day = routine.length;
  const [byLevel, byShape] = [
    (values: Float64Array) => values,
    (values: Float64Array) => hourlyChanges(values, day),
  ].map((view) => {
    const chance = meanSquare(view(departures), (row) => 1 - rests[row]) + 1e-20;
    return (part: Float64Array) => meanSquare(view(part), weekends.daysAt) / chance;
  });
  // Weather moves the level of two days as readily as a weekend does, but not their shape.
  const score = (part: Float64Array): number => byLevel(part) ** 0.15 * byShape(part) ** 0.85;
  const [common, difference] = weekends.parts();
  const rested = (score(common) * Math.exp(2 * undoing(common, routine))) / NEEDED.rest;
  const stopped = byLevel(common) / (1 + byLevel(difference)) / NEEDED.stop;
  const trustOf = (excess: number): number => Math.max(0, 1 - excess ** -2);
  return [trustOf(Math.max(rested, stopped)), trustOf(score(difference) / NEEDED.difference)];
}

/** From 0 where weekends begin and end with a step, as work does, to 1 where they come slowly, as a building cools. */
function gradualness(departures: Float64Array, start: number, day: number): number {
  const hour = hourOf(day);
  let steps = 0;
  let sizes = 1e-20;
  for (let first = start - 7 * day; first < departures.length; first += 7 * day) {
    for (const [edge, outwards] of [
      [first, -1],
      [first + 2 * day - 1, 1],
    ]) {
      const inside = departures[edge - outwards * (hour - 1)];
      const outside = departures[edge + outwards * hour];
      steps += inside * (inside - outside) || 0;
      sizes += Number.isNaN(inside - outside) ? 0 : inside * inside;
    }
  }
  return sizes > 1e-20 ? clamp(1 - steps / sizes, 0, 1) : 0;
}

/** What weekends add to a series without gaps, or undefined where that is no more than chance or cannot be told. */
export function weekendEffect(values: Float64Array, seasons: Seasons): Profile | undefined {
  const { short: day, long, untilSaturday } = seasons;
  const week = 7 * day;
  const rows = values.length;
  // Without a second week, any two odd days would pass for a weekend, so the calendar must name them.
  const saturday = rows < 2 * week && untilSaturday !== undefined ? rows + untilSaturday : undefined;
  if (day < MIN_STEPS_A_DAY || rows < MIN_DAYS * day || rows > MOST_WEEKS * week) return undefined;
  if (saturday === undefined && long !== week) return undefined;
  const start =
    saturday === undefined
      ? findStart(values, day, 0, week)
      : findStart(values, day, saturday - (day >> 1), saturday + (day >> 1) + 1);
  const rests = new Uint8Array(rows).map((_, row) => Number((row + week - start) % week < 2 * day));
  const departures = departuresOf(values, day, rests);
  const all = new Weekends(day);
  for (let first = start - week; first < rows; first += week) all.add(departures, first, 1);

  const routine = new Float64Array(day);
  const workingDays = new Float64Array(day);
  for (let row = 0; row < rows; row++) {
    const phase = (row + week - start) % day;
    if (!rests[row]) routine[phase] += (values[row] - routine[phase]) / ++workingDays[phase];
  }
  const [trust, trustInDays] = trustIn(all, departures, rests, routine);
  if (!trust) return undefined;
  const gradual = gradualness(departures, start, day);
  const ramp = Math.round(RAMP_DAYS * day);
  const effectOf = (weekends: Weekends): Float64Array => {
    const [both, apart] = weekends
      .parts()
      .map((part, index) => blurCycle(part, Math.floor(((index + 1) * day) / 96)));
    const at = (slot: number): number =>
      trust * (both[slot % day] + (slot < day ? trustInDays : -trustInDays) * apart[slot % day]);
    return new Float64Array(2 * (day + ramp)).map((_, place) => {
      const slot = clamp(place - ramp, 0, 2 * day - 1);
      const beyond = Math.abs(place - ramp - slot);
      return at(slot) * (beyond ? gradual * (1 - beyond / (ramp + 1)) : 1);
    });
  };

  const usual = effectOf(all);
  const usualAt = (row: number): number => usual[(row + week - start + ramp) % week] ?? 0;
  const expected = new Float64Array(rows);
  // The back-test meets each weekend with what the others showed. Its own days count only where there are no others.
  for (let first = start - week; first - ramp < rows; first += week) {
    const effect = effectOf(all.copy().add(departures, first, 1e-6 - 1));
    for (let row = Math.max(0, first - ramp); row < Math.min(rows, first + 2 * day + ramp); row++)
      expected[row] = effect[row - first + ramp];
  }
  // An outage is no weekend: the other weeks do not bear it out.
  if (dot(expected, departures) < BORNE_OUT * dot(expected, expected)) return undefined;
  return {
    expected,
    addTo({ origins, steps }, out) {
      for (let query = 0; query < out.length; query++) {
        const row = origins[query] + steps[query];
        out[query] += row < expected.length ? expected[row] : usualAt(row);
      }
    },
  };
}
