// While a plant stands still or a sensor is frozen, the rows say nothing of how it runs. Members that learn from them
// go on repeating the stop long after it is over.
import { normalQuantile } from '../../numeric/normal.js';
import { mean, median, variance } from '../../numeric/statistics.js';
import { absolute, pickQuantile } from '../../numeric/vectors.js';
import { extentOf } from '../../signal/extent.js';
import { restore } from '../../signal/values.js';
import { type Departures, isExplained } from './departures.js';
import type { Driver } from './drivers.js';
import type { Seasons } from './member.js';

const MIN_BLOCKS = 5;
const MIN_ROWS = 3;
/** The share of a block's usual range that a stop stays within. A short one must be still, since a dull day is calm too. */
const FLATNESS = { calm: 0.25, still: 0.03 };
/** It lies so many times as far from the usual cycle as a block usually does. */
const CLEARNESS = 5;
/** More stops than this are how the series behaves. */
const MOST = { stops: 8, share: 0.45 };
/** So many flat runs of about its length that are no stops, such as weekends, make a run one of them. */
const HABIT = 3;
/** In blocks. Unless earlier stops say otherwise, a longer one is the new level. */
const LONGEST_PASSING = 2;
const YEARLY_CHANCE = 0.8;

/** The rows from `from` to before `to`. */
interface Run {
  from: number;
  to: number;
}

const known = (values: Float64Array, { from, to }: Run): Float64Array =>
  values.subarray(Math.max(0, from), to).filter((value) => !Number.isNaN(value));
const lengthOf = ({ from, to }: Run): number => to - from;

/** How far the values of a lively block span, and how far a middling one lies from the usual cycle. */
function usualBlock({ values, departures, block }: Departures): { span: number; stray: number } {
  const spans: number[] = [];
  const strays: number[] = [];
  for (let to = values.length; to >= block; to -= block) {
    const { low, high } = extentOf(values.subarray(to - block, to));
    if (low > high) continue;
    let sum = 0;
    for (let row = to - block; row < to; row++) sum += Math.abs(departures[row]) || 0;
    spans.push(high - low);
    strays.push(sum / block);
  }
  if (spans.length < MIN_BLOCKS) return { span: 0, stray: 0 };
  return { span: pickQuantile(Float64Array.from(spans), 0.6), stray: median(strays) };
}

/** The runs of `least` values or more that stay within `width`. The one that still lasts needs `leastLast`. */
function flatRuns(values: Float64Array, width: number, least: number, leastLast: number): Run[] {
  const runs: Run[] = [];
  for (let to = values.length, from = to; to > 0; to = from) {
    let count = 0;
    for (let low = Infinity, high = -Infinity; from > 0; from--) {
      const value = values[from - 1];
      if (Number.isNaN(value)) continue;
      low = Math.min(low, value);
      high = Math.max(high, value);
      if (high - low > width) break;
      count++;
    }
    if (count >= (to === values.length ? leastLast : least)) runs.push({ from, to });
  }
  return runs;
}

function stopsOf(series: Departures, { short, untilSaturday }: Seasons): Run[] {
  const { values, departures, cycle, block } = series;
  const { span, stray } = usualBlock(series);
  if (!(span > 1e-9)) return [];
  // Until the usual cycle holds the weekends, they are left to the members.
  const isWeekend = ({ from, to }: Run): boolean => {
    if (untilSaturday === undefined || cycle > short || to - from > 3.5 * short) return false;
    const sinceSaturday = (7 * short - ((values.length + untilSaturday - to) % (7 * short))) % (7 * short);
    return values.length < 21 * short && sinceSaturday < 3 * short;
  };
  const isStop = (run: Run): boolean => {
    const size = mean(absolute(known(departures, run)));
    const isShort = lengthOf(run) < block;
    if (!(size > Math.max(CLEARNESS * stray, isShort ? span / 2 : 1e-9)) || isWeekend(run)) return false;
    const level = mean(known(values, run));
    const sides = [run.from - 3, run.to].flatMap((from) => [...known(values, { from, to: from + 3 })]);
    // A few rows at the end are told from a lull only by how far they have dropped.
    const least = isShort ? Math.max(span, 0.7 * size) : Math.min(span, size) / 2;
    return sides.some((value) => Math.abs(value - level) > least);
  };
  const stopsAmong = (runs: Run[]): Run[] => {
    const usual = runs.filter((run) => !isStop(run));
    const isHabit = (run: Run): boolean =>
      usual.filter((other) => lengthOf(other) > 0.7 * lengthOf(run)).length >= HABIT;
    return runs.filter((run) => !usual.includes(run) && !isHabit(run));
  };
  const long = block < 12 ? block : 2 * block;
  const calm = stopsAmong(flatRuns(values, FLATNESS.calm * span, long, long));
  const still = stopsAmong(flatRuns(values, FLATNESS.still * span, block, MIN_ROWS)).filter(
    (run) => !calm.some(({ from, to }) => run.from < to && run.to > from),
  );
  const stops = [...calm, ...still].sort((a, b) => b.to - a.to);
  const rows = stops.reduce((sum, run) => sum + lengthOf(run), 0);
  return stops.length > MOST.stops || rows > MOST.share * values.length ? [] : stops;
}

/** The chance that a stop goes on for so many rows more. */
function survivalOf(lasting: Run, over: Run[], block: number): (rows: number) => number {
  const age = lengthOf(lasting);
  const longer = over.map(lengthOf).filter((length) => length >= age);
  if (!longer.length && age > LONGEST_PASSING * block) return (rows) => 1 - rows / (rows + age) / 2.1;
  const left = 0.5 + (longer.length ? median(longer) - age : age);
  return (rows) => left / (left + rows);
}

export interface Stops {
  count: number;
  /** The rows of the one that still lasts, or 0. */
  age: number;
  removeFrom(history: Float64Array): void;
  /** Given the forecast of the running plant at a row and its quantile at `level`, that quantile with the stops. */
  putBack(row: number, point: number, quantile: number, level: number): number;
}

export function findStops(series: Departures, drivers: Driver[], seasons: Seasons): Stops | undefined {
  const { first, values, departures, cycle, block } = series;
  const stops = stopsOf(series, seasons);
  if (!stops.length) return undefined;
  const within = (row: number): Run | undefined => stops.find(({ from, to }) => row >= from && row < to);
  const effect = departures.map((departure, row) => (within(row) && departure) || 0);
  if (isExplained(effect, first, cycle, drivers)) return undefined;
  const lasting = stops[0].to === values.length ? stops[0] : undefined;
  const survival = lasting && survivalOf(lasting, stops.slice(1), block);
  // Whole weeks, so that a yearly shutdown keeps its weekdays.
  const year = seasons.year && cycle * Math.round(seasons.year / cycle);
  const yearlyAt = (row: number): Run | undefined => {
    const before = year && row - year * Math.ceil((row + 1 - values.length) / year);
    return before !== undefined && within(before - year!) ? within(before) : undefined;
  };
  const levels = new Map(
    stops.map((run) => [
      run,
      { middle: median(known(values, run)), noise: Math.sqrt(variance(known(values, run))) },
    ]),
  );
  return {
    count: stops.length,
    age: lasting ? lengthOf(lasting) : 0,
    removeFrom(history) {
      for (const { from, to } of stops) history.fill(NaN, first + from, first + to);
    },
    putBack(row, point, quantile, level) {
      const yearly = yearlyAt(row - first);
      const chance = Math.max(
        survival?.(Math.max(0, row - first + 1 - values.length)) ?? 0,
        yearly ? YEARLY_CHANCE : 0,
      );
      if (!chance) return quantile;
      const { middle, noise } = levels.get(yearly ?? lasting!)!;
      const stopped = restore(middle + noise * normalQuantile(level), series);
      const isLow = level < (restore(middle, series) < point ? chance : 1 - chance);
      return isLow ? Math.min(stopped, quantile) : Math.max(stopped, quantile);
    },
  };
}
