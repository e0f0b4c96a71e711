// After a cleaning or a new calibration, a series goes on as before at another level. Members that return to the usual
// level would undo that, and those that repeat the last cycle would repeat the jump.
import { median } from '../../numeric/statistics.js';
import { absolute, difference, pickQuantile } from '../../numeric/vectors.js';
import { countObserved, interpolateMissing, saturate } from '../../signal/values.js';
import { type Departures, isExplained } from './departures.js';
import type { Driver } from './drivers.js';

const MIN_BLOCKS = 5;
/** Fewer rows at the new level may be a spike. */
const MIN_ROWS = 5;
/** A jump is so many times the change over a block that nine rows in ten stay under. */
const CLEARNESS = 4;
/** More jumps than this are how the series behaves. */
const MOST_JUMPS = 4;
/** The members follow a jump by themselves once it is older than this share of the rows. */
const OLDEST = 0.25;
/** That a jump is undone at some time. */
const PASSING_CHANCE = 0.25;

interface Jump {
  /** The first row that is wholly at the new level. The one before it may lie between the two. */
  row: number;
  size: number;
}

function jumpsOf({ values, departures, block }: Departures): Jump[] {
  const rows = departures.length;
  if (rows < MIN_BLOCKS * block) return [];
  const bridged = interpolateMissing(departures);
  const usual = pickQuantile(absolute(difference(bridged.subarray(block), bridged)), 0.9);
  const least = CLEARNESS * usual + 1e-6;
  const changeAt = (row: number): number => Math.abs(bridged[row] - bridged[row - 2]);
  const jumps: Jump[] = [];
  for (let row = MIN_ROWS; row < rows; row++) {
    if (changeAt(row) < 0.7 * least || changeAt(row + 1) > changeAt(row)) continue;
    const before = bridged.subarray(Math.max(0, row - 1 - block), row - 1);
    const after = bridged.subarray(row, row + block);
    const level = median(after);
    const size = level - median(before);
    const isShown = countObserved(departures.subarray(row)) >= MIN_ROWS - 1;
    // Another shape or a way back is no new level.
    const stays = [before, after].every((side) => {
      const middle = median(side);
      return (
        pickQuantile(
          side.map((value) => Math.abs(value - middle)),
          0.8,
        ) <
        1.5 * usual + 1e-7
      );
    });
    // The departures jump too where a usual jump fails to come.
    const isOwn = !((values[row] - values[row - 2]) / size < 0.5);
    if (Math.abs(size) > least && stays && isShown && isOwn) jumps.push({ row: row++, size });
    // Too young to tell, it may be the way back from the jump before it.
    else if (row >= rows - MIN_ROWS) return [];
  }
  const large = Math.abs(jumps.at(-1)?.size ?? Infinity) / 2;
  let abrupt = 0;
  for (let row = 3; row < rows; row++) abrupt += Number(changeAt(row) > large && changeAt(row - 1) <= large);
  return Math.max(abrupt, jumps.length) > MOST_JUMPS ? [] : jumps;
}

export interface Jumps {
  /** Of the latest one. */
  size: number;
  age: number;
  /** Moves the rows before each jump to the level after it. */
  removeFrom(history: Float64Array): void;
  /** What is added at a row if the latest is undone. 0 if that is less likely than `tail`. */
  otherwise(row: number, tail: number): number;
}

export function findJumps(series: Departures, drivers: Driver[]): Jumps | undefined {
  const { first, values, scale, cycle } = series;
  const rows = values.length;
  const jumps = jumpsOf(series);
  const last = jumps.at(-1);
  if (!last || rows - last.row > OLDEST * rows) return undefined;
  const shown = values.map((_, row) => Number(row >= last.row));
  if (isExplained(shown, first, cycle, drivers)) return undefined;
  const size = saturate(scale * last.size);
  // Jumps that all go one way are cleanings or refills, which are not undone.
  const passing = jumps.length > 1 && jumps.every((jump) => jump.size * last.size > 0) ? 0 : PASSING_CHANCE;
  return {
    size,
    age: rows - last.row + 1,
    removeFrom(history) {
      for (const jump of jumps) {
        const between = first + jump.row - 1;
        history[between] = NaN;
        for (let row = 0; row < between; row++) history[row] = saturate(history[row] + scale * jump.size);
      }
    },
    otherwise: (row, tail) =>
      tail < (passing * (row + 1 - first - rows)) / (row + 1 - first - last.row) ? -size : 0,
  };
}
