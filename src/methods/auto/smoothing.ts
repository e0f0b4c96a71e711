import { meanCycle } from '../../signal/mean-cycle.js';
import type { Member, Trials } from './member.js';
import type { Seasons } from './plan.js';

const RATES = [0, 0.01, 0.03, 0.07, 0.15, 0.3, 0.5, 0.75, 1];

/** The values that each gain may take. `carry` is the share of the last error that the next step keeps. */
const LADDERS = {
  level: RATES,
  carry: [0, 0.4, 0.65, 0.8, 0.9, 0.95, 0.98],
  short: RATES,
  long: RATES,
  trend: [0, 0.003, 0.01, 0.03, 0.1, 0.3],
};
type Gains = Record<keyof typeof LADDERS, number>;

const SEARCH_ROUNDS = 2;
/** In tuning, an error this many steps ahead counts half as much as one at the first step. */
const NEAR_STEPS = 6;

interface Start {
  /** The short cycle, as the first `rows` rows show it. */
  cycle: Float64Array;
  rows: number;
  longPeriod: number;
}

/** Exponential smoothing with two seasons and a fading last error, after Taylor (2003). */
class Smoother {
  private readonly short: Float64Array;
  private readonly long: Float64Array;
  private readonly damping: number;
  private row = 0;
  private level: number;
  private slope = 0;
  private rest = 0;

  constructor(
    private readonly values: Float64Array,
    private readonly start: Start,
    private readonly gains: Gains,
  ) {
    this.short = start.cycle.slice();
    this.long = new Float64Array(start.longPeriod);
    this.damping = 0.95 ** Math.min(1, 12 / this.short.length);
    this.level = values[0] - this.short[0];
  }

  /** Fills `ahead` with the forecast from `origin`. */
  forecast(origin: number, ahead: Float64Array): Float64Array {
    this.learnUpTo(origin);
    const { short, long, damping } = this;
    const { carry } = this.gains;
    let { level, slope, rest } = this;
    for (let step = 0, i = origin % short.length, j = origin % long.length; step < ahead.length; step++) {
      slope *= damping;
      level += slope;
      rest *= carry;
      ahead[step] = level + rest + short[i] + long[j];
      if (++i === short.length) i = 0;
      if (++j === long.length) j = 0;
    }
    return ahead;
  }

  /** Each gain starts as that of a running mean, and falls to its own value. */
  private learnUpTo(origin: number): void {
    const { values, short, long, damping, gains } = this;
    const shortSeen = short.length + this.start.rows;
    const longSeen = 1.5 * long.length;
    let { level, slope, rest } = this;
    for (let row = this.row, i = row % short.length, j = row % long.length; row < origin; row++) {
      slope *= damping;
      const error = values[row] - level - slope - short[i] - long[j];
      const levelGain = Math.max(gains.level, 1 / (row + 1));
      level += slope + levelGain * error;
      slope += gains.trend * gains.level * error;
      rest = (1 - levelGain) * error;
      const shortGain = short.length > 1 ? Math.max(gains.short, short.length / (row + shortSeen)) : 0;
      short[i] += shortGain * rest;
      if (long.length > 1)
        long[j] += Math.max(gains.long, long.length / (row + longSeen)) * (1 - shortGain) * rest;
      if (++i === short.length) i = 0;
      if (++j === long.length) j = 0;
    }
    this.row = origin;
    this.level = level;
    this.slope = slope;
    this.rest = rest;
  }
}

/** Absolute errors over many steps, which keeps the gains from serving the first step alone. */
function lossOf(values: Float64Array, smoother: Smoother, trials: Trials, ahead: Float64Array): number {
  let loss = 0;
  for (let trial = 0; trial < trials.origins.length; trial++) {
    const origin = trials.origins[trial];
    smoother.forecast(origin, ahead);
    for (let step = 0; step < ahead.length && origin + step < values.length; step++) {
      loss += (trials.weights[trial] * Math.abs(ahead[step] - values[origin + step])) / (step + NEAR_STEPS);
    }
  }
  return loss;
}

/** Moves one gain at a time along its ladder, for as long as the loss falls. */
function descend(gains: Gains, free: (keyof Gains)[], loss: (gains: Gains) => number): Gains {
  let lowest = loss(gains);
  const climb = (name: keyof Gains, direction: number): boolean => {
    const next = LADDERS[name][LADDERS[name].indexOf(gains[name]) + direction];
    const value = next === undefined ? Infinity : loss({ ...gains, [name]: next });
    if (!(value < lowest - 1e-10)) return false;
    [gains, lowest] = [{ ...gains, [name]: next }, value];
    climb(name, direction);
    return true;
  };
  for (let round = 0; round < SEARCH_ROUNDS; round++) {
    for (const name of free) if (!climb(name, 1)) climb(name, -1);
  }
  return gains;
}

export const smoothing =
  ({ short, long }: Seasons, { trended }: { trended: boolean }): Member =>
  (values, trials) => {
    const rows = short * Math.min(2, Math.floor(trials.origins[0] / short));
    const start = { cycle: meanCycle(values.subarray(0, rows), short), rows, longPeriod: long };
    const free: (keyof Gains)[] = ['level', 'carry'];
    if (short > 1) free.push('short');
    if (long > 1) free.push('long');
    if (trended) free.push('trend');
    const room = new Float64Array(Math.min(trials.horizon, Math.max(24, 2 * short)));
    const first = { level: 0.07, carry: 0.8, short: 0.15, long: 0.15, trend: trended ? 0.01 : 0 };
    const gains = descend(first, free, (tried) =>
      lossOf(values, new Smoother(values, start, tried), trials, room),
    );
    const smoother = new Smoother(values, start, gains);
    return (origin, horizon) => smoother.forecast(origin, new Float64Array(horizon));
  };
