import { DAY_MS, MONTH_MS } from '../time/duration.js';
import { type Axis, modulo, type Timeline } from './axis.js';

/** Months are told from an even step only within the years that `Date` is sure to hold. */
const FARTHEST_MS = 1e15;
const COMPARED_ROWS = 120;

/** The start of a month, counted from January 1970. */
const startOf = (month: number): number => Date.UTC(1970, month);

function monthOf(ms: number): number {
  const date = new Date(ms);
  return (date.getUTCFullYear() - 1970) * 12 + date.getUTCMonth();
}

function millisecondsOf({ origin, offsets, ticksPerMs }: Timeline): Float64Array | undefined {
  const originMs = Number(origin / BigInt(ticksPerMs));
  const moments = offsets.map((offset) => originMs + offset / ticksPerMs);
  return Math.max(-moments[0], moments[moments.length - 1]) < FARTHEST_MS ? moments : undefined;
}

const monthAxis = (
  months: number,
  ticksPerMs: number,
  indices: Float64Array,
  at: (index: number) => number,
): Axis => ({
  step: months * MONTH_MS * ticksPerMs,
  indices,
  timeAt: (index) => BigInt(Math.round(at(index)) || 0) * BigInt(ticksPerMs),
});

/**
 * Steps of whole months, for rows that keep their place in the month: counted from its start, or from its end.
 * Undefined where steps of `evenStep` ticks fit the rows at least as well.
 */
export function snapToMonths(timeline: Timeline, months: number, evenStep?: number): Axis | undefined {
  const { ticksPerMs, deciding } = timeline;
  const moments = millisecondsOf(timeline);
  if (!moments) return undefined;
  const last = moments[deciding - 1];
  const indices = moments.map((moment) => Math.round((moment - last) / (months * MONTH_MS)));
  const misfit = (at: (index: number) => number): number => {
    let sum = 0;
    for (let row = Math.max(0, deciding - COMPARED_ROWS); row < deciding; row++) {
      sum += Math.min(3 * DAY_MS, Math.abs(at(indices[row]) - moments[row]));
    }
    return sum;
  };
  const month = monthOf(last);
  const fromEnd = (index: number): number => startOf(month + 1 + index * months) + last - startOf(month + 1);
  // The 30th of February is its last day.
  const fromStart = (index: number): number =>
    Math.min(
      startOf(month + index * months) + last - startOf(month),
      startOf(month + 1 + index * months) - DAY_MS + modulo(last, DAY_MS),
    );
  const nearEnd = startOf(month + 1) - last <= DAY_MS;
  const advantage = misfit(fromStart) - misfit(fromEnd);
  const at = advantage > 0 || (advantage === 0 && nearEnd) ? fromEnd : fromStart;
  const even =
    evenStep !== undefined && misfit((index) => last + (index * evenStep) / ticksPerMs) < misfit(at);
  return even ? undefined : monthAxis(months, ticksPerMs, indices, at);
}

/** Gives each row the month, quarter or year of the calendar that it lies in. */
export function groupIntoMonths(timeline: Timeline, months: number): Axis | undefined {
  const indices = millisecondsOf(timeline)?.map((moment) => Math.floor(monthOf(moment) / months));
  return indices && monthAxis(months, timeline.ticksPerMs, indices, (index) => startOf(index * months));
}

/** The number of months that a step of this length may stand for. */
export function monthsIn(stepMs: number): number | undefined {
  const months = Math.round(stepMs / MONTH_MS);
  return months >= 1 && Math.abs(stepMs - months * MONTH_MS) < 3 * DAY_MS ? months : undefined;
}
