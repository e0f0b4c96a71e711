// After a cleaning or a new calibration, a series goes on as before at another level. Members that return to the usual
// level would undo that, and those that repeat the last cycle would repeat the jump.
import { counted, significant } from '../../base/digits.js';
import { mean, median } from '../../numeric/statistics.js';
import { difference, pickQuantile } from '../../numeric/vectors.js';
import { extentOf } from '../../signal/extent.js';
import { upperDecile } from '../../signal/spikes.js';
import { countObserved, interpolateMissing, saturate } from '../../signal/values.js';
import { type Departures, departuresOf, isExplained } from './departures.js';
import type { Driver } from './drivers.js';
import type { Seasons } from './member.js';

const MIN_BLOCKS = 5;
/** Fewer rows at the new level may be a spike. */
const MIN_ROWS = 5;
/** A jump is so many times the change over a block that nine rows in ten stay under. */
const CLEARNESS = 4;
/** More jumps than this are how the series behaves. */
const MOST_JUMPS = 4;
/** The members follow a jump by themselves once it is older than this share of the rows. */
const OLDEST = 0.25;
/** A jump of which less than this share is left was a dip, or fouling has caught up with it. */
const LEAST_LEFT = 0.5;
/** A change of the gain, as from another meter, must fit so many times better than one of the level. */
const CLEARLY_SCALED = 1.5;
/** That a jump is undone at some time. */
const PASSING_CHANCE = 0.25;

interface Jump {
  /** The first row that is wholly at the new level. The one before it may lie between the two. */
  row: number;
  size: number;
}

interface Lasting {
  series: Departures;
  jumps: Jump[];
  last: Jump;
  /** How far the rows after the last jump stray from their level, as a share of it. */
  misfit: number;
}

/** Looks for jumps in the departures from the usual cycle. */
class JumpSearch {
  private readonly bridged: Float64Array;
  private readonly usual: number;
  private readonly least: number;
  /** The rows at which a jump may be. */
  private readonly abrupt: number[] = [];

  constructor(private readonly series: Departures) {
    const { departures, block } = series;
    this.bridged = interpolateMissing(departures);
    this.usual = upperDecile(difference(this.bridged.subarray(block), this.bridged));
    this.least = CLEARNESS * this.usual + 1e-6;
    for (let row = MIN_ROWS; row < departures.length; row++)
      if (this.changeAt(row) >= 0.7 * this.least && !(this.changeAt(row + 1) > this.changeAt(row)))
        this.abrupt.push(row);
  }

  get hasCandidate(): boolean {
    return this.abrupt.some((row) => this.isRecent(row));
  }

  /** Undefined unless the latest jump is recent and still holds. */
  lasting(): Lasting | undefined {
    const { bridged, series } = this;
    const jumps = this.all();
    const last = jumps.at(-1);
    if (!last || !this.isRecent(last.row)) return undefined;
    const [before, after] = this.sidesOf(last.row);
    const now = median(bridged.subarray(Math.max(last.row, bridged.length - series.block)));
    if ((now - median(before)) / last.size < LEAST_LEFT) return undefined;
    return { series, jumps, last, misfit: mean(straysOf(after)) / Math.abs(last.size) + 1e-9 };
  }

  private isRecent(row: number): boolean {
    return row >= (1 - OLDEST) * this.bridged.length;
  }

  private changeAt(row: number): number {
    return Math.abs(this.bridged[row] - this.bridged[row - 2]);
  }

  private sidesOf(row: number): Float64Array[] {
    const { block } = this.series;
    return [
      this.bridged.subarray(Math.max(0, row - 1 - block), row - 1),
      this.bridged.subarray(row, row + block),
    ];
  }

  private all(): Jump[] {
    const { values, departures } = this.series;
    const rows = values.length;
    const jumps: Jump[] = [];
    for (const row of this.abrupt) {
      if (jumps.at(-1)?.row === row - 1) continue;
      const sides = this.sidesOf(row);
      const size = median(sides[1]) - median(sides[0]);
      const isJump =
        Math.abs(size) > this.least &&
        // Another shape or a way back is no new level.
        sides.every((side) => pickQuantile(straysOf(side), 0.8) < 1.5 * this.usual + 1e-7) &&
        countObserved(departures.subarray(row)) >= MIN_ROWS - 1 &&
        // The departures jump too where a usual jump fails to come.
        !((values[row] - values[row - 2]) / size < 0.5);
      if (isJump) jumps.push({ row, size });
      // Too young to tell, it may be the way back from the jump before it.
      else if (row >= rows - MIN_ROWS) return [];
    }
    const large = Math.abs(jumps.at(-1)?.size ?? Infinity) / 2;
    let alike = 0;
    for (let row = 3; row < rows; row++)
      alike += Number(this.changeAt(row) > large && this.changeAt(row - 1) <= large);
    return Math.max(alike, jumps.length) > MOST_JUMPS ? [] : jumps;
  }
}

function straysOf(values: Float64Array): Float64Array {
  const middle = median(values);
  return values.map((value) => Math.abs(value - middle));
}

export interface Jumps {
  finding: string;
  /** Moves the rows before each jump to the level after it. */
  removeFrom(history: Float64Array): void;
  /** What is added to the forecast `point` at a row if the latest is undone. 0 if that is less likely than `tail`. */
  otherwise(row: number, point: number, tail: number): number;
}

/** `isScaled` says that the series holds logarithms. */
function effectOf({ series, jumps, last }: Lasting, isScaled: boolean): Jumps {
  const { first, values, scale } = series;
  const rows = values.length;
  const moved = (value: number, size: number): number =>
    saturate(isScaled ? value * Math.exp(scale * size) : value + scale * size);
  // Jumps that all go one way are cleanings or refills, which are not undone.
  const passing = jumps.length > 1 && jumps.every((jump) => jump.size * last.size > 0) ? 0 : PASSING_CHANCE;
  const size = significant(moved(Number(isScaled), last.size), 3);
  return {
    finding: `by ${isScaled ? 'a factor of ' : ''}${size}, about ${counted(rows - last.row + 1, 'step')} ago`,
    removeFrom(history) {
      for (const jump of jumps) {
        const between = first + jump.row - 1;
        history[between] = NaN;
        for (let row = 0; row < between; row++) history[row] = moved(history[row], jump.size);
      }
    },
    otherwise: (row, point, tail) =>
      tail < (passing * (row + 1 - first - rows)) / (row + 1 - first - last.row)
        ? moved(point, -last.size) - point
        : 0,
  };
}

/** `series` holds the departures of `history`. */
export function findJumps(
  history: Float64Array,
  series: Departures,
  drivers: Driver[],
  seasons: Seasons,
): Jumps | undefined {
  if (series.values.length < MIN_BLOCKS * series.block) return undefined;
  const plain = new JumpSearch(series);
  if (!plain.hasCandidate) return undefined;
  const shifted = plain.lasting();
  const scaled =
    extentOf(history).low > 0
      ? new JumpSearch(departuresOf(history.map(Math.log), seasons)).lasting()
      : undefined;
  const isScaled = scaled !== undefined && CLEARLY_SCALED * scaled.misfit < (shifted?.misfit ?? Infinity);
  const best = isScaled ? scaled : shifted;
  if (!best) return undefined;
  const shown = series.values.map((_, row) => Number(row >= best.last.row));
  return isExplained(shown, series.first, series.cycle, drivers) ? undefined : effectOf(best, isScaled);
}
