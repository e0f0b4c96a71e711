import { T } from './tune.js';
import { type Column, sampleQuantile } from './column.js';
import { fitLimits, type Limits, ratioTo, type Reference } from './limit.js';
import { allowanceOf } from './wander.js';

export const WIDTHS = [1, 4, 16, 64];
/** A window needs a reference this many times as long. */
export const MIN_WINDOWS = T('minw', 5);

/** An exponential mean with this weight is as steady as a plain mean of `width` rows. */
export const weightOf = (width: number): number => 2 / (width + 1);

/** The running mean of the values, from 0. It passes over NaN. */
export function runningMean(values: Float64Array, width: number): Float64Array {
  const weight = weightOf(width);
  const means = new Float64Array(values.length);
  for (let row = 0, mean = 0; row < values.length; row++)
    means[row] = Number.isNaN(values[row]) ? NaN : (mean += weight * (values[row] - mean));
  return means;
}

/** A mean passes its limit some rows into a fault. With all rows at hand, the flag goes back to where it began. */
export function dateBack(
  ratios: Float64Array,
  values: Float64Array,
  row: number,
  mean: number,
  width: number,
): void {
  let onset = row;
  for (let at = row - 1, sum = 0, most = 0; at >= Math.max(0, row - width); at--) {
    sum += Math.min(2, values[at] / mean) - 0.6 || 0;
    if (sum > most) [most, onset] = [sum, at];
  }
  for (let at = onset; at < row; at++) ratios[at] = Math.max(ratios[at], Math.min(ratios[row], 1.01));
}

/**
 * Raises `ratios` to how far the values, and their means over ever more rows, lie from their usual level. What a
 * narrow window has flagged is kept from the wider ones, so that the flags end when the fault does.
 */
export function judgeLevel(values: Float64Array, column: Column, floor: number, ratios: Float64Array): void {
  const { reference } = column;
  const allowance = allowanceOf(values, column);
  const rest = new Float64Array(values.length);
  for (let row = 0; row < rest.length; row++) rest[row] = values[row] - allowance.centre;
  for (const width of WIDTHS) {
    if (width > 1 && reference.end < MIN_WINDOWS * width) break;
    const means = width === 1 ? rest : runningMean(rest, width);
    const { high, low } = fitLimits(means, reference, { width, floor: floor / Math.sqrt(width) });
    for (let row = 0, flagged = false; row < means.length; row++) {
      const mean = means[row];
      if (Number.isNaN(mean)) continue;
      const limit = mean > 0 ? high : low;
      const allowed = mean > 0 ? allowance.high[row] : allowance.low[row];
      const ratio = ratioTo(limit, Math.abs(mean), allowed);
      if (ratio > ratios[row]) ratios[row] = ratio;
      if (ratio > 1 && !flagged && width > 1 && !reference.healthy) dateBack(ratios, rest, row, mean, width);
      flagged = ratio > 1;
      if (Math.abs(mean) > limit.size + allowed) rest[row] = NaN;
    }
  }
}

/** A mean of the latest rows, and one of the rows before that it is compared with. Both start afresh after a gap. */
class Move {
  recent = 0;
  base = 0;
  private count = 0;
  private readonly recentWeight: number;
  private readonly baseWeight: number;

  constructor(private readonly width: number) {
    this.recentWeight = weightOf(width);
    this.baseWeight = width === 1 ? 1 : weightOf(4 * width);
  }

  /** The move up to this value, which comes `elapsed` steps after the last. NaN where there is nothing to compare. */
  next(value: number, elapsed: number): number {
    if (elapsed > Math.max(4, this.width / 2)) this.count = 0;
    if (this.count++ === 0) this.recent = this.base = value;
    this.recent += Math.max(this.recentWeight, 1 / this.count) * (value - this.recent);
    return this.count <= this.width
      ? NaN
      : (this.recent - this.base) / (this.width === 1 ? Math.max(1, elapsed) : 1);
  }

  follow(value: number): void {
    this.base += Math.max(this.baseWeight, 1 / this.count) * (value - this.base);
  }
}

function fitMoves(
  values: Float64Array,
  steps: Int32Array,
  reference: Reference,
  width: number,
  floor: number,
): Limits & { usual: number } {
  const moves = new Float64Array(reference.end).fill(NaN);
  const move = new Move(width);
  for (let row = 0; row < moves.length; row++) {
    if (Number.isNaN(values[row])) continue;
    moves[row] = move.next(values[row], row && steps[row] - steps[row - 1]);
    move.follow(values[row]);
  }
  const usual = sampleQuantile(moves, moves.length, 0.5) || 0;
  for (let row = 0; row < moves.length; row++) moves[row] -= usual;
  // A trend may ease or steepen.
  const least = Math.max(floor / Math.sqrt(width), 1.5 * Math.abs(usual));
  return { ...fitLimits(moves, reference, { width, floor: least }), usual };
}

/**
 * Raises `ratios` to how far the values have moved from those just before, which tells even where the level
 * wanders. During a fault the base stands still and the limit widens, until the new level is within reach.
 */
export function judgeMoves(
  values: Float64Array,
  { steps, reference }: Column,
  floor: number,
  ratios: Float64Array,
): void {
  const rest = values.slice();
  for (const width of WIDTHS) {
    if (reference.end < 2 * MIN_WINDOWS * width) break;
    const { high, low, usual } = fitMoves(rest, steps, reference, width, floor);
    const move = new Move(width);
    /** The level before the last fault. A move back to it is no new one. */
    let home = NaN;
    let held = 0;
    for (let row = 0; row < rest.length; row++) {
      const value = rest[row];
      if (Number.isNaN(value)) continue;
      const size = move.next(value, row && steps[row] - steps[row - 1]) - usual;
      const limit = size > 0 ? high : low;
      const allowed = held && limit.size * (Math.sqrt(1 + held / width) - 1 + (held / (8 * width)) ** 2);
      const isBack = Math.abs(rest[row] - home) < Math.abs(value - move.base) / 2;
      const ratio = ratioTo(limit, Math.abs(size), allowed);
      if (!isBack && ratio > ratios[row]) ratios[row] = ratio;
      if (Math.abs(size) > limit.size + allowed && !isBack) {
        if (held++ === 0 && Number.isNaN(home)) home = move.base;
        rest[row] = NaN;
      } else if (held > 0 || Math.abs(size) > limit.size) {
        if (isBack) home = NaN;
        move.base = move.recent = width === 1 || isBack ? value : move.recent;
        held = 0;
      } else move.follow(value);
    }
  }
}
