import { mean } from '../../numeric/statistics.js';
import type { Track } from './column.js';
import { findRhythms, type Rhythm } from './periods.js';
import { clamp, quantilesOf, spreadRow } from '../../signal/sample.js';
import type { SeasonHints } from '../../signal/seasons.js';
import { DAY_MS } from '../../series/time/duration.js';

export interface Season {
  /** In steps, and not always whole. */
  period: number;
  /** Whether the reference shows each part of the cycle in its place. A few cycles may have kept time by chance. */
  punctual: boolean;
  /** Each value of the track less what its place in the cycle predicts, or NaN where no other cycle has that place. */
  rest: Float64Array;
}

const MIN_CYCLES = 5;
const MAX_CYCLES = 11;
/** Short cycles are compared with more of their kind, so that a fault of some length stays a minority. */
const COMPARED_STEPS = 1000;
const SAMPLE = 256;
/** A season must leave less than this share of the error without it, and a longer one of a shorter one's. */
const GAIN = 0.75;
/** A period that only the data suggests was picked for its fit, and must leave less. */
const FOUND_GAIN = 0.5;
const CLEAR_GAIN = 0.3;
/** Cycles that do not keep time are a season only if they leave less than this. */
const SLIPPING_GAIN = 0.1;
/** The cycles that show a season to keep time: if it is clear and named by the calendar or the user, one of these, or neither. */
const PUNCTUAL_CYCLES = [0, 12, 48];
/** An error counts up to this multiple of the bulk's range. */
const WORST = 1;
/** A pulse lies this many times that range from the median. */
const PULSE = 2;
const MIN_PULSES = 6;

/** The track on its grid, with NaN for a step without a value. */
function onGrid({ values, steps }: Track): Float64Array {
  const grid = new Float64Array(steps[steps.length - 1] + 1).fill(NaN);
  for (let row = values.length - 1; row >= 0; row--) grid[steps[row]] = values[row];
  return grid;
}

interface Model {
  period: number;
  /** Whether each cycle counts from its own level, as it must where the level moves but not where nights are 0. */
  floats: boolean;
  /** How many cycles are compared, if not the usual number. */
  cycles?: number;
}

/** Compares the steps of a grid with the same place in other cycles. */
class Cycles {
  private readonly sums: Float64Array;
  private readonly counts: Int32Array;
  private readonly found = new Float64Array(MAX_CYCLES);

  /** A step from `end` on is compared with earlier cycles alone, and one before `end` with none beyond it. */
  constructor(
    private readonly grid: Float64Array,
    private readonly end: number,
    private readonly healthy: boolean,
  ) {
    this.sums = new Float64Array(grid.length + 1);
    this.counts = new Int32Array(grid.length + 1);
    for (let step = 0; step < grid.length; step++) {
      const isGap = Number.isNaN(grid[step]);
      // One huge reading would swallow the digits of all later sums.
      this.sums[step + 1] = this.sums[step] + (isGap ? 0 : clamp(grid[step], -1e4, 1e4));
      this.counts[step + 1] = this.counts[step] + (isGap ? 0 : 1);
    }
  }

  /** The mean of `length` steps around one, all before `stop`. NaN where many are missing. */
  private level(step: number, length: number, stop: number): number {
    const start = Math.max(0, Math.min(step - (length >> 1), stop - length));
    const count = this.counts[start + length] - this.counts[start];
    return count < length / 2 ? NaN : (this.sums[start + length] - this.sums[start]) / count;
  }

  /** The median of this place in the last cycles. The first cycles of the reference, which have few, look ahead too. */
  predict(step: number, { period, floats, cycles }: Model): number {
    const { grid, found } = this;
    const length = Math.round(period);
    const wanted = cycles ?? clamp(Math.floor(COMPARED_STEPS / period) | 1, MIN_CYCLES, MAX_CYCLES);
    const stop = Math.max(step, this.end);
    let count = 0;
    for (let way = -1; way <= 1; way += 2) {
      for (let cycle = 1; cycle <= 3 * wanted && count < wanted; cycle++) {
        const place = step + way * cycle * period;
        if (place < 0 || place > stop - 1) break;
        const before = Math.floor(place);
        let value = grid[before];
        if (place > before) value += (place - before) * (grid[before + 1] - value);
        if (floats) value -= this.level(before, length, stop);
        if (Number.isNaN(value)) continue;
        let at = count++;
        for (; at > 0 && found[at - 1] > value; at--) found[at] = found[at - 1];
        found[at] = value;
      }
    }
    if (count === 2 && !this.healthy) {
      // Either of two cycles may be the faulty one.
      const own = grid[step] - (floats ? this.level(step, length, stop) : 0);
      return Math.abs(own - found[0]) < Math.abs(own - found[1]) ? found[0] : found[1];
    }
    return count === 0 ? NaN : (found[(count - 1) >> 1] + found[count >> 1]) / 2;
  }

  /** Whether the cycle foretells nearly all pulses, which are too rare to count in its errors. */
  foretellsPulses(model: Model, pulses: number[]): boolean {
    const { grid, end } = this;
    if (pulses.length < MIN_PULSES || end < MIN_CYCLES * model.period) return false;
    let missed = 0;
    return pulses.every((step) => {
      const own = grid[step] - this.level(step, Math.round(model.period), end);
      if (!(Math.abs(own - this.predict(step, model)) < Math.abs(own) / 2)) missed++;
      return missed <= pulses.length / 10;
    });
  }

  /** Whether the last cycle alone predicts better than the median of many, as where each has a length of its own. */
  slips(model: Model): boolean {
    return this.errors({ ...model, cycles: 1 }).seasonal < this.errors(model).seasonal;
  }

  /**
   * The mean squared error at a sample of steps with this model and with the level alone, that without a fault's
   * share of the steps, and the mean root error.
   */
  errors(model: Model): { seasonal: number; plain: number; usual: number; typical: number } {
    const { grid, end } = this;
    const count = Math.min(end, SAMPLE);
    const plain = new Float64Array(count);
    const squares = new Float64Array(count);
    let roots = 0;
    let known = 0;
    for (let at = 0; at < count; at++) {
      const step = spreadRow(at, count, end);
      const own = grid[step] - this.level(step, Math.round(model.period), end);
      const error = Math.abs((model.floats ? own : grid[step]) - this.predict(step, model));
      if (Number.isNaN(error + own)) continue;
      squares[known] = Math.min(error, WORST) ** 2;
      roots += Math.sqrt(error);
      plain[known++] = own;
    }
    if (known < count / 4) return { seasonal: Infinity, plain: 0, usual: Infinity, typical: Infinity };
    const centre = quantilesOf(plain, known)(0.5);
    const plainSum = plain
      .subarray(0, known)
      .reduce((total, own) => total + Math.min(WORST, Math.abs(own - centre)) ** 2, 0);
    const sorted = squares.subarray(0, known).sort();
    const usual = mean(this.healthy ? sorted : sorted.subarray(0, Math.ceil(0.95 * known)));
    return { seasonal: mean(sorted), usual, plain: plainSum / known, typical: roots / known };
  }
}

/** The user's period, the day and the week, and what the data suggests. Shortest first. */
function periodsToTry(found: number[], hint: number | undefined, calendar: number[]): number[] {
  const shortest = found.length ? [Math.min(...found), found[0]] : [];
  const whole = [
    ...found.map(Math.round),
    ...[...shortest, hint ?? 0].map((period) => 7 * Math.round(period)),
  ];
  const inexact = found.filter((period) => Math.abs(period - Math.round(period)) > 0.02);
  // A whole period is tried before an inexact one near it, and the user's before both.
  const rank = (period: number): number =>
    period === hint || calendar.includes(period)
      ? 0.97 * period
      : Number.isInteger(period)
        ? period - 1
        : period;
  return [...new Set([hint ?? 0, ...calendar, ...whole, ...inexact])]
    .filter((period) => period >= 2)
    .sort((a, b) => rank(a) - rank(b));
}

/** With the share of the squared error that it leaves. */
function chooseModel(
  cycles: Cycles,
  periods: number[],
  gainOf: (period: number) => number,
): (Model & { left: number }) | undefined {
  let best: ReturnType<typeof chooseModel>;
  let least = Infinity;
  for (const period of periods) {
    const model = { period, floats: true };
    const { seasonal, plain, usual } = cycles.errors(model);
    if (!(usual < GAIN * least - 1e-9 && seasonal < gainOf(period) * plain)) continue;
    best = { ...model, left: seasonal / plain };
    least = usual;
  }
  if (!best) return undefined;
  const fixed = { ...best, floats: false };
  return cycles.errors(fixed).typical < 0.9 * cycles.errors(best).typical - 1e-4 ? fixed : best;
}

/** The season of a job that runs briefly at fixed times, so that a run which fails to come is seen. */
function scheduleOf(
  cycles: Cycles,
  periods: number[],
  reference: Float64Array,
): ReturnType<typeof chooseModel> {
  const pulses: number[] = [];
  for (let step = 0; step < reference.length; step++)
    if (Math.abs(reference[step]) > PULSE) pulses.push(step);
  const sample = pulses.filter((_, at) => at % Math.ceil(pulses.length / SAMPLE) === 0);
  return periods
    .map((period) => ({ period, floats: true, left: 0 }))
    .find((model) => cycles.foretellsPulses(model, sample));
}

/** The season that predicts the reference best, if any does, and the strongest rhythm, even if it keeps no time. */
export function findSeason(track: Track, hints: SeasonHints): { season?: Season; rhythm?: Rhythm } {
  const {
    values,
    steps,
    reference: { end, healthy },
  } = track;
  if (hints.period === 1) return {};
  const grid = onGrid(track);
  const known = steps[end - 1] + 1;
  const rhythms = findRhythms(grid.subarray(0, known));
  const calendar = [DAY_MS, 7 * DAY_MS]
    .map((length) => length / (hints.stepMs ?? NaN))
    .filter(Number.isInteger);
  const found = rhythms.map(({ period }) => period).filter((period) => 2.5 * period <= known);
  const gainOf = (period: number): number =>
    period === hints.period ? 1 : calendar.includes(period) ? GAIN : FOUND_GAIN;
  const periods = periodsToTry(found, hints.period, calendar).filter(
    (period) => (healthy || period === hints.period ? 1.9 : 2.9) * period <= known,
  );
  const cycles = periods.length > 0 ? new Cycles(grid, known, healthy) : undefined;
  const model =
    cycles && (chooseModel(cycles, periods, gainOf) ?? scheduleOf(cycles, periods, grid.subarray(0, known)));
  if (!cycles || !model) return { rhythm: rhythms[0] };
  const { period, left } = model;
  const isUnnamed = gainOf(period) === FOUND_GAIN;
  if (isUnnamed && left > SLIPPING_GAIN && cycles.slips(model)) return { rhythm: rhythms[0] };
  const rest = new Float64Array(values.length);
  for (let row = 0; row < rest.length; row++) rest[row] = values[row] - cycles.predict(steps[row], model);
  const doubts = Number(left >= CLEAR_GAIN) + Number(isUnnamed);
  return {
    season: { period, punctual: known >= PUNCTUAL_CYCLES[doubts] * period, rest },
    rhythm: rhythms[0],
  };
}

const PHASES = 24;
/** No part of a cycle counts as quieter than this share of the mean. */
const QUIETEST = 0.2;

/** What a season leaves, over its usual size at that place in the cycle. Undefined where that size hardly varies. */
export function evenedRest(rest: Track, { period, punctual }: Season): Track | undefined {
  const {
    values,
    steps,
    reference: { end },
  } = rest;
  // Over many cycles an inexact period would lose its place.
  if (!Number.isInteger(period) || !punctual || end < 3 * period) return undefined;
  const phases = Math.min(period, Math.max(PHASES, Math.floor(period / 8)), Math.floor(end / 24));
  if (phases < 2) return undefined;
  const phaseOf = (row: number): number => Math.floor(((steps[row] % period) * phases) / period);
  const quantile = quantilesOf(values, end);
  const centre = quantile(0.5);
  const cap = quantile(0.98) - quantile(0.02);
  const sizes = new Float64Array(phases);
  const counts = new Float64Array(phases);
  for (let row = 0; row < end; row++) {
    sizes[phaseOf(row)] += Math.min(cap, Math.abs(values[row] - centre));
    counts[phaseOf(row)]++;
  }
  const usual = sizes.reduce((sum, size) => sum + size) / end;
  const sizeAt = (phase: number): number => sizes[phase % phases] / counts[phase % phases] || 0;
  const scales = sizes.map((_, phase) =>
    counts[phase]
      ? Math.max(
          QUIETEST,
          sizeAt(phase + phases - 1) / usual,
          sizeAt(phase) / usual,
          sizeAt(phase + 1) / usual,
        )
      : 1,
  );
  if (!(Math.max(...scales) > 2 * Math.min(...scales))) return undefined;
  const evened = new Float64Array(values.length);
  for (let row = 0; row < evened.length; row++) evened[row] = (values[row] - centre) / scales[phaseOf(row)];
  return { ...rest, values: evened };
}
