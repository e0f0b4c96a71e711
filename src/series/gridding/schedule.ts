import { pickQuantile } from '../../numeric/vectors.js';
import { DAY_MS, HOUR_MS, WEEK_MS } from '../time/duration.js';
import { type Axis, modulo, type Timeline } from './axis.js';

// Nights and weekends in which a plant logs nothing are no missing values: they are left out of the steps.

/** A place in the period is closed if it has a row in at most this share of the periods, as with overtime. */
const RARELY = 0.15;
/** The accepted chance that lost rows alone look like a schedule. */
const BY_CHANCE = 0.02;
/** Where more of the other rows are absent too, the breaks are nothing special. */
const MOST_LOST = 0.4;
const SHORTEST_NIGHT_MS = 3 * HOUR_MS;
const LONGEST_PERIOD = 2 ** 20;
/** A gap of this many periods is an outage, which says nothing about the schedule. */
const OUTAGE_PERIODS = 4;

/** Consecutive places of a period in which there are no rows. It may wrap around. */
interface Break {
  start: number;
  length: number;
  /** How many times the rows have gone past it. */
  seen: number;
}

interface Breaks {
  breaks: Break[];
  /** The share of the other places that have no row. */
  lost: number;
}

function breaksIn(indices: Float64Array, period: number): Breaks {
  const rows = new Float64Array(period);
  // Counted as differences, so that a gap costs the same whatever its length.
  const passes = new Float64Array(period + 1);
  let previous = indices[0] - 1;
  for (const index of indices) {
    if (index === previous || !Number.isInteger(index)) continue;
    const passed = index - previous > OUTAGE_PERIODS * Math.max(period, 7) ? 1 : index - previous;
    const first = modulo(index - passed + 1, period);
    const end = first + (passed % period);
    passes[0] += Math.floor(passed / period) + Number(end > period);
    passes[first]++;
    passes[end > period ? end - period : end]--;
    rows[modulo(index, period)]++;
    previous = index;
  }
  for (let place = 1; place < period; place++) passes[place] += passes[place - 1];
  const isClosed = (place: number): boolean =>
    passes[place % period] > 0 && rows[place % period] <= RARELY * passes[place % period];
  const open = rows.findIndex((_, place) => !isClosed(place));
  const breaks: Break[] = [];
  let expected = 0;
  let found = 0;
  for (let at = open; open >= 0 && at < open + period; at++) {
    const place = at % period;
    if (!isClosed(at)) {
      expected += passes[place];
      found += rows[place];
    } else if (isClosed(at - 1)) {
      const current = breaks[breaks.length - 1];
      current.length++;
      current.seen = Math.min(current.seen, passes[place]);
    } else breaks.push({ start: place, length: 1, seen: passes[place] });
  }
  return { breaks, lost: (expected - found + 0.25) / (expected + 1) };
}

const recurs = ({ seen }: Break, lost: number, places: number): boolean =>
  seen >= 2 && lost < MOST_LOST && places * lost ** seen < BY_CHANCE;

const lengthOf = (breaks: Break[]): number => breaks.reduce((sum, { length }) => sum + length, 0);

/** The axis with the breaks left out. A row inside one comes to lie between two steps. */
function withoutBreaks(axis: Axis, period: number, breaks: Break[]): Axis {
  const closed = new Uint8Array(period);
  for (const { start, length } of breaks)
    for (let at = 0; at < length; at++) closed[(start + at) % period] = 1;
  const open: number[] = [];
  const ranks = new Float64Array(period).map((_, place) =>
    closed[place] ? open.length - 0.5 : open.push(place) - 1,
  );
  const indices = axis.indices.map((index) => {
    const whole = Math.floor(index);
    const rank = Math.floor(whole / period) * open.length + ranks[modulo(whole, period)];
    return whole === index ? rank : Math.floor(rank) + 0.5;
  });
  const timeAt = (index: number): bigint =>
    axis.timeAt(Math.floor(index / open.length) * period + open[modulo(index, open.length)]);
  return { step: axis.step, indices, timeAt, scheduled: true };
}

/**
 * Shifts follow the local clock, and so move by an hour twice a year. A stretch of work that starts and ends an
 * hour off the one after it is moved back, with all before it.
 */
function withoutClockChanges(indices: Float64Array, deciding: number, perHour: number): Float64Array {
  const moved = indices.slice();
  const hourOff = (index: number, later: number): number =>
    modulo(later - index + perHour, 24 * perHour) - perHour;
  let later: { start: number; end: number } | undefined;
  let shift = 0;
  for (let end = deciding - 1, start = end; end >= 0; end = --start) {
    while (start > 0 && indices[start] - indices[start - 1] <= 3 * perHour) start--;
    const off = later ? hourOff(indices[start], later.start) : 0;
    if (later && Math.abs(off) === perHour && hourOff(indices[end], later.end) === off) shift += off;
    later = { start: indices[start], end: indices[end] };
    for (let row = start; row <= end; row++) moved[row] += shift;
  }
  return moved;
}

/** Whether a season of `hint` steps is a whole number of periods with their breaks, without them, or neither. */
function meaningOf(hint: number | undefined, period: number, open: number): 'with' | 'without' | undefined {
  if (hint === undefined || hint === 1) return undefined;
  return hint % open === 0 ? 'without' : hint % period === 0 ? 'with' : undefined;
}

function includesSunday(axis: Axis, { start, length }: Break, ticksPerMs: number): boolean {
  const dayOfWeek = (index: number): number =>
    modulo(Number(axis.timeAt(index)) / ticksPerMs + 3 * DAY_MS, WEEK_MS) / DAY_MS;
  // From Friday noon on, and up to Monday noon, in UTC.
  return dayOfWeek(start) > 4.3 && modulo(dayOfWeek(start + length - 1) - 5.3, 7) < 2.3;
}

/** A rota of any other length, such as four days on and four off. Only the user's season can vouch for it. */
function withoutRota(axis: Axis, deciding: number, hint: number): Axis | undefined {
  const known = axis.indices.subarray(0, deciding);
  const resumptions = known.filter((index, row) => row > 0 && index - known[row - 1] > 2);
  if (resumptions.length < 3) return undefined;
  const period = pickQuantile(
    resumptions.subarray(1).map((index, at) => index - resumptions[at]),
    0.5,
  );
  if (period > LONGEST_PERIOD) return undefined;
  const { breaks, lost } = breaksIn(known, period);
  const recurring = breaks.filter((one) => recurs(one, lost, period));
  const open = period - lengthOf(recurring);
  return hint % period !== 0 && meaningOf(hint, period, open) === 'without'
    ? withoutBreaks(axis, period, recurring)
    : undefined;
}

/** The axis of working time alone, if the rows have gaps that recur. `hint` is the season that the user gave. */
export function workingTime(
  plain: Axis,
  { deciding, ticksPerMs }: Timeline,
  hint?: number,
): Axis | undefined {
  const stepMs = plain.step / ticksPerMs;
  let perDay = DAY_MS / stepMs;
  const days = (plain.indices[deciding - 1] - plain.indices[0]) / perDay;
  const rota = (): Axis | undefined => (hint && hint > 1 ? withoutRota(plain, deciding, hint) : undefined);
  // The second bound keeps the tables no larger than the rows are.
  if (!Number.isInteger(perDay) || 7 * perDay > Math.min(LONGEST_PERIOD, 64 * deciding) || days < 2)
    return rota();

  const perHour = perDay / 24;
  let axis = Number.isInteger(perHour)
    ? { ...plain, indices: withoutClockChanges(plain.indices, deciding, perHour) }
    : plain;
  const daily = breaksIn(axis.indices.subarray(0, deciding), perDay);
  const nights = daily.breaks.filter((one) => recurs(one, daily.lost, 1));
  const byDay = meaningOf(hint, perDay, perDay - lengthOf(nights));
  const long = nights.some(({ length }) => length * stepMs >= SHORTEST_NIGHT_MS);
  if (nights.length > 0 && (byDay === undefined ? long : byDay === 'without' && hint! % perDay !== 0)) {
    axis = withoutBreaks(axis, perDay, nights);
    perDay -= lengthOf(nights);
  }

  const weekly = breaksIn(axis.indices.subarray(0, deciding), 7 * perDay);
  const isWeekend = (one: Break): boolean =>
    (perDay === 1 || axis.scheduled === true) &&
    one.length === 2 * perDay &&
    includesSunday(axis, one, ticksPerMs);
  const daysOff = weekly.breaks
    // Whole days only, so that a day keeps its number of steps.
    .map(({ start, length, seen }) => ({
      start: start + (length % perDay),
      length: length - (length % perDay),
      seen,
    }))
    .filter((one) => one.length > 0 && (recurs(one, weekly.lost, 3) || isWeekend(one)));
  if (daysOff.length > 0 && meaningOf(hint, 7 * perDay, 7 * perDay - lengthOf(daysOff)) !== 'with') {
    axis = withoutBreaks(axis, 7 * perDay, daysOff);
  }
  return axis.scheduled ? axis : rota();
}
