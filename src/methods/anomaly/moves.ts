import type { Track } from './column.js';
import { MIN_WINDOWS, type Tolerance, weightOf, WIDTHS } from './level.js';
import { fitLimit, type Limit, ratioTo } from './limit.js';
import { quantilesOf } from '../../signal/sample.js';

/** For so many rows after a fault, a move towards the level before it is no new one. */
const HOMECOMING_ROWS = 1024;
/** After this many windows, a move that has not come back is the new level. */
const HOLD = 16;

/** A mean of the latest rows, and one of the rows before that it is compared with. Both start afresh after a gap. */
class Move {
  /** A mean of still fewer rows than `recent`, which is the first to show that a fault is over. */
  latest = 0;
  recent = 0;
  base = 0;
  private count = 0;
  private readonly latestWeight: number;
  private readonly recentWeight: number;
  private readonly baseWeight: number;

  constructor(private readonly width: number) {
    this.latestWeight = weightOf(Math.max(1, width / 4));
    this.recentWeight = weightOf(width);
    this.baseWeight = width === 1 ? 1 : weightOf(4 * width);
  }

  /** The move up to this value, which comes `elapsed` steps after the last. NaN where there is nothing to compare. */
  next(value: number, elapsed: number): number {
    if (elapsed > 4 && elapsed > this.width / 2) this.count = 0;
    if (this.count++ === 0) this.latest = this.recent = this.base = value;
    if (this.width === 1) {
      this.latest = this.recent = value;
      return this.count === 1 ? NaN : (value - this.base) / Math.max(1, elapsed);
    }
    this.latest += this.latestWeight * (value - this.latest);
    if (this.count > this.width)
      return (this.recent += this.recentWeight * (value - this.recent)) - this.base;
    this.recent += Math.max(this.recentWeight, 1 / this.count) * (value - this.recent);
    return NaN;
  }

  follow(value: number): void {
    if (this.width === 1) this.base = value;
    else
      this.base +=
        (this.count * this.baseWeight > 1 ? this.baseWeight : 1 / this.count) * (value - this.base);
  }
}

function fitMoves(
  { values, steps, reference }: Track,
  width: number,
  { floor, slack }: Tolerance,
): { limit: Limit; usual: number } {
  const moves = new Float64Array(reference.end);
  const move = new Move(width);
  for (let row = 0; row < moves.length; row++) {
    const value = values[row];
    moves[row] = Number.isNaN(value) ? NaN : move.next(value, row && steps[row] - steps[row - 1]);
    if (!Number.isNaN(value)) move.follow(value);
  }
  const usual = quantilesOf(moves, moves.length)(0.5) || 0;
  for (let row = 0; row < moves.length; row++) moves[row] -= usual;
  // A trend may ease or steepen.
  const least = Math.max(floor, 1.5 * Math.abs(usual));
  const limit = fitLimit(moves, 0, reference, { width, floor: least, slack: slack / Math.sqrt(width) });
  // A slow signal has shown few of its moves in a short reference.
  if (width > 1) limit.size *= 1 + (30 * width) / reference.end;
  return { limit, usual };
}

/** Raises `ratios`, and makes the values of `track` NaN where they are beyond the limit. */
function scanMoves(track: Track, width: number, tolerance: Tolerance, ratios: Float64Array): void {
  const { values, steps } = track;
  const { limit, usual } = fitMoves(track, width, tolerance);
  const move = new Move(width);
  let home = NaN;
  let leftHome = -Infinity;
  let held = 0;
  for (let row = 0; row < values.length; row++) {
    const value = values[row];
    if (Number.isNaN(value)) continue;
    const signed = move.next(value, row && steps[row] - steps[row - 1]) - usual;
    const size = Math.abs(signed);
    if (held === 0 && !(size > limit.size)) {
      const ratio = ratioTo(limit, size);
      if (ratio > ratios[row]) ratios[row] = ratio;
      move.follow(value);
      continue;
    }
    const waited = held / width;
    const allowed =
      limit.size * (Math.sqrt(1 + waited) - 1 + (waited / HOLD) ** 2) + Math.abs(usual) * waited;
    const isOver = (move.latest - move.base - usual) / signed < 0.3;
    const isBack =
      row - leftHome < HOMECOMING_ROWS && Math.abs(move.latest - home) < Math.abs(move.base - home);
    // The way back from a spike is no second fault, even if the way up stayed under the limit.
    const undoes = width === 1 && held === 0 && Math.abs(value - values[row - 2]) < size / 2;
    if (size > limit.size + allowed && !isOver && !isBack && !undoes) {
      ratios[row] = Math.max(ratios[row], ratioTo(limit, size, allowed));
      if (held++ === 0 && !(row - leftHome < HOMECOMING_ROWS)) {
        home = move.base;
        leftHome = row;
      }
      values[row] = NaN;
      continue;
    }
    if (Math.abs(move.latest - home) < limit.size) leftHome = -Infinity;
    if (isOver && width > 1) move.recent = move.base + usual;
    else move.base = (move.recent = move.latest) - (width > 1 ? usual : 0);
    held = 0;
  }
}

/**
 * How far the values have moved from those just before, which tells even where the level wanders. During a fault
 * the base stands still and the limit widens, until the fault is over or its level is within reach.
 */
export function judgeMoves(track: Track, tolerance: Tolerance): Float64Array {
  const ratios = new Float64Array(track.values.length);
  const rest = { ...track, values: track.values.slice() };
  for (const width of WIDTHS)
    if (track.reference.end >= 2 * MIN_WINDOWS * width) scanMoves(rest, width, tolerance, ratios);
  return ratios;
}
