import { T } from './tune.js';
import { choosePeriods } from '../../signal/seasons.js';
import { type Column, sampleQuantile } from './column.js';

export interface Season {
  /** In steps, and not always whole. */
  period: number;
  /** For each value of the column, what its place in the cycle adds to the level. */
  profile: Float64Array;
}

const DAY_MS = 86_400_000;
const MIN_CYCLES = 5;
const MAX_CYCLES = 11;
/** Short cycles are compared with more of their kind, so that a fault of some length stays a minority. */
const COMPARED_STEPS = 1000;
const SAMPLE = 400;
/** A season must leave less than this share of the error without it, and a longer one of a shorter one's. */
const GAIN = T('gain', 0.85);

/** The column on its grid, with NaN for a step without a value. */
function onGrid({ values, steps }: Column): Float64Array {
  const grid = new Float64Array(steps[steps.length - 1] + 1).fill(NaN);
  for (let row = values.length - 1; row >= 0; row--) grid[steps[row]] = values[row];
  return grid;
}

const valueAt = (grid: Float64Array, place: number): number => {
  const step = Math.floor(place);
  return step === place ? grid[step] : grid[step] + (place - step) * (grid[step + 1] - grid[step]);
};

/** Compares the steps of a grid with the same place in other cycles. */
class Cycles {
  private readonly sums: Float64Array;
  private readonly found = new Float64Array(MAX_CYCLES + 1);

  /** A step from `end` on is compared with earlier cycles alone, and one before `end` with none beyond it. */
  constructor(
    readonly grid: Float64Array,
    readonly end: number,
    private readonly healthy: boolean,
  ) {
    const [low, middle, high] = [0.01, 0.5, 0.99].map((share) => sampleQuantile(grid, end, share));
    const room = healthy ? Infinity : 2 * (high - low);
    this.sums = new Float64Array(grid.length + 1);
    this.gaps = new Int32Array(grid.length + 1);
    for (let step = 0; step < grid.length; step++) {
      const isGap = Number.isNaN(grid[step]);
      const value = Math.max(
        middle - Math.min(room, 1e6),
        Math.min(middle + Math.min(room, 1e6), grid[step]),
      );
      this.sums[step + 1] = this.sums[step] + (isGap ? 0 : value);
      this.gaps[step + 1] = this.gaps[step] + Number(isGap);
    }
  }

  private readonly gaps: Int32Array;

  /** The mean of the period around a step, from steps before `stop`. */
  level(step: number, length: number, stop: number): number {
    const start = Math.max(0, Math.min(step - (length >> 1), stop - length));
    const present = length - (this.gaps[start + length] - this.gaps[start]);
    return present < length / 2 ? NaN : (this.sums[start + length] - this.sums[start]) / present;
  }

  /** The median over nearby cycles of the value at this place less the level around it. NaN without any. */
  profileAt(step: number, period: number): number {
    const { grid, found, healthy } = this;
    const length = Math.round(period);
    const wanted = Math.max(MIN_CYCLES, Math.min(MAX_CYCLES, Math.floor(COMPARED_STEPS / period) | 1));
    const stop = Math.max(step, this.end);
    let count = 0;
    // Healthy rows look back as later rows must, so that both err alike. Only the first ones look ahead too.
    for (let turn = 0; turn < 6 * wanted && count < wanted; turn++) {
      const back = healthy ? turn < 3 * wanted : turn % 2 === 0;
      const cycles = 1 + (healthy ? turn % (3 * wanted) : turn >> 1);
      const place = step + (back ? -cycles : cycles) * period;
      if (place < 0 || place > stop - 1) continue;
      const value = valueAt(grid, place) - this.level(Math.round(place), length, stop);
      if (Number.isNaN(value)) continue;
      let at = count++;
      for (; at > 0 && found[at - 1] > value; at--) found[at] = found[at - 1];
      found[at] = value;
    }
    if (count === 0) return NaN;
    if (count === 2 && !healthy) {
      // Either of two cycles may be the faulty one.
      const own = grid[step] - this.level(step, length, stop);
      return Math.abs(own - found[0]) < Math.abs(own - found[1]) ? found[0] : found[1];
    }
    return (found[(count - 1) >> 1] + found[count >> 1]) / 2;
  }

  /** The mean error of a sample of steps with this season, and with the level alone. */
  errors(period: number): { seasonal: number; plain: number } {
    const { grid, end } = this;
    const count = Math.min(end, SAMPLE);
    let seasonal = 0;
    let plain = 0;
    let known = 0;
    for (let at = 0; at < count; at++) {
      const step = Math.floor(((at + ((at * 0.618034) % 1)) * end) / count);
      const own = grid[step] - this.level(step, Math.round(period), end);
      const error = Math.abs(own - this.profileAt(step, period));
      if (Number.isNaN(error)) continue;
      seasonal += Math.min(error, 4);
      plain += Math.min(Math.abs(own), 4);
      known++;
    }
    return known < count / 4
      ? { seasonal: Infinity, plain: 0 }
      : { seasonal: seasonal / known, plain: plain / known };
  }

  /** The period near a whole one at which steps several cycles apart agree best. */
  refine(period: number): number {
    const { grid, end } = this;
    const cycles = Math.min(8, Math.floor(end / period / 2));
    if (cycles < 2) return period;
    const reach = Math.min(cycles, Math.floor(period / 3));
    const span = end - cycles * period - reach - 1;
    const mismatch = (lag: number): number => {
      let sum = 0;
      for (let step = 0; step < span; step += Math.ceil(span / 1024) | 1)
        sum += Math.min(4, Math.abs(grid[step + lag] - grid[step])) || 0;
      return sum;
    };
    const sums = Array.from({ length: 2 * reach + 1 }, (_, at) => mismatch(cycles * period + at - reach));
    const best = sums.indexOf(Math.min(...sums));
    if (!(sums[best] < 0.9 * sums[reach])) return period;
    const before = sums[best - 1];
    const after = sums[best + 1];
    const between = (before - after) / (2 * (Math.max(before, after) - sums[best])) || 0;
    return period + (best - reach + between) / cycles;
  }
}

function choosePeriod(
  cycles: Cycles,
  hint: number | undefined,
  stepMs: number | undefined,
  healthy: boolean,
): number | undefined {
  const found = choosePeriods(cycles.grid.subarray(0, cycles.end), hint);
  const week = (7 * DAY_MS) / (stepMs ?? NaN);
  const longer = found.length ? [7 * Math.min(...found), ...(Number.isInteger(week) ? [week] : [])] : [];
  const periods = [
    ...new Set([...found.map((period) => (period === hint ? period : cycles.refine(period))), ...longer]),
  ]
    .filter((period) => period >= 2 && (healthy || period === hint ? 1.9 : 2.9) * period <= cycles.end)
    .sort((a, b) => a - b);
  let best: number | undefined;
  let least = Infinity;
  for (const period of periods) {
    const { seasonal, plain } = cycles.errors(period);
    if (seasonal < GAIN * least && seasonal < (period === hint ? 1 : GAIN) * plain)
      [best, least] = [period, seasonal];
  }
  return best;
}

/** The season that predicts the reference best, if any does. `hint` is tried too, and 1 means that there is none. */
export function findSeason(
  column: Column,
  hint: number | undefined,
  stepMs: number | undefined,
): Season | undefined {
  const { steps, reference } = column;
  if (hint === 1) return undefined;
  const cycles = new Cycles(onGrid(column), steps[reference.end - 1] + 1, reference.healthy);
  const period = choosePeriod(cycles, hint, stepMs, reference.healthy);
  if (period === undefined) return undefined;
  const profile = new Float64Array(steps.length);
  for (let row = 0; row < profile.length; row++) profile[row] = cycles.profileAt(steps[row], period);
  return { period, profile };
}

/** The values of a column that are not NaN in `values`, as a column of their own. `rows` are places in the first. */
export function partOf(column: Column, values: Float64Array): Column {
  const rows = new Int32Array(values.length);
  const steps = new Int32Array(values.length);
  const kept = new Float64Array(values.length);
  let count = 0;
  let end = 0;
  for (let row = 0; row < values.length; row++) {
    if (Number.isNaN(values[row])) continue;
    kept[count] = values[row];
    steps[count] = column.steps[row];
    rows[count++] = column.rows[row];
    if (row < column.reference.end) end = count;
  }
  return {
    ...column,
    values: kept.subarray(0, count),
    steps: steps.subarray(0, count),
    rows: rows.subarray(0, count),
    reference: { ...column.reference, end },
  };
}
