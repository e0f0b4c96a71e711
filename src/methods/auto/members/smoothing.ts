import { meanCycle } from '../../../signal/mean-cycle.js';
import type { History, Member, Queries, Seasons } from '../member.js';

export interface Gains {
  level: number;
  short: number;
  long: number;
  /** The share of the last error that the next step keeps. */
  carry: number;
}

/** Exponential smoothing with two seasons and a fading last error, after Taylor (2003). */
class Smoother {
  private readonly short: Float64Array;
  private readonly long: Float64Array;
  /** The rows from which the short cycle starts. */
  private readonly startRows: number;
  private readonly carried = [1];
  private row = 0;
  private level: number;
  private rest = 0;

  constructor(
    private readonly history: History,
    { short, long }: Seasons,
    private readonly gains: Gains,
  ) {
    this.startRows = short * Math.min(2, Math.floor(history.checks.origins[0] / short));
    this.short = meanCycle(history.values.subarray(0, this.startRows), short);
    this.long = new Float64Array(long);
    this.level = history.values[0] - this.short[0];
  }

  answer({ origins, steps }: Queries, out: Float64Array): void {
    const { short, long, carried } = this;
    for (let query = 0; query < out.length; query++) {
      if (origins[query] > this.row) this.learnUpTo(origins[query]);
      const ahead = steps[query] + 1;
      for (let last = carried.length - 1; last < ahead; last++)
        carried.push(carried[last] * this.gains.carry);
      const row = origins[query] + steps[query];
      out[query] =
        this.level + this.rest * carried[ahead] + short[row % short.length] + long[row % long.length];
    }
  }

  /** Each gain starts as that of a running mean, and falls to its own value. */
  private learnUpTo(origin: number): void {
    const { short, long, gains } = this;
    const { values } = this.history;
    const shortSeen = short.length + this.startRows;
    const longSeen = 1.5 * long.length;
    let { level, rest } = this;
    for (let row = this.row, i = row % short.length, j = row % long.length; row < origin; row++) {
      const error = values[row] - level - short[i] - long[j];
      const levelGain = Math.max(gains.level, 1 / (row + 1));
      level += levelGain * error;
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
    this.rest = rest;
  }
}

export const smoothing =
  (seasons: Seasons, gains: Gains): Member =>
  (history) => {
    const smoother = new Smoother(history, seasons, gains);
    return (queries, out) => smoother.answer(queries, out);
  };
