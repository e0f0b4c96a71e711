// Signals that come and go by themselves, such as bursts and cloudy days. A change in them must outlast that.
import { absolute, difference, pickQuantile, runningMedian } from '../../numeric/vectors.js';
import { prefixSums } from '../../signal/mean-cycle.js';
import { interpolateMissing } from '../../signal/values.js';
import { whiten } from './noise.js';
import { cheapest } from './search.js';

export interface Erratic {
  values: Float64Array;
  /** Stretches of this many rows have little to do with each other. */
  block: number;
}

/** A burst takes up less than half of so many rows. */
const BASELINE_ROWS = 121;
const MIN_BURSTS = 10;
/** In median changes from row to row. */
const BURST_SIZE = 10;
/** The deviations by which the two sides of a change must differ. */
const CLEAR = 4.3;
/** Long stretches may vary up to this many times as much as blocks by chance. */
const WANDERS = 2;
/** Few long stretches show too little of a wander. */
const SAFETY = 1.5;

/** Where a series has many bursts that are longer than a spike: the series without them, and a block that holds a few. */
export function findBursts(series: Float64Array): { without: Float64Array; block: number } | undefined {
  const rows = series.length;
  if (rows < 2 * BASELINE_ROWS) return undefined;
  const values = interpolateMissing(series);
  const medians = runningMedian(values, BASELINE_ROWS);
  const departures = values.map((value, row) =>
    Math.abs(value - medians[Math.max(0, Math.min(medians.length - 1, row - (BASELINE_ROWS >> 1)))]),
  );
  const noise = pickQuantile(absolute(difference(values.subarray(1), values)), 0.5);
  const wandering = pickQuantile(medians, 0.95) - pickQuantile(medians, 0.05);
  const limit = Math.max(
    BURST_SIZE * noise,
    1.01 * wandering,
    pickQuantile(departures.slice(), 1 - MIN_BURSTS / rows) / 4,
    1e-9,
  );
  const without = series.slice();
  let bursts = 0;
  let long = 0;
  for (let row = 0, length = 0; row < rows; row++) {
    length = departures[row] > limit ? length + 1 : 0;
    if (length > 0) without[row] = NaN;
    if (length === 1) bursts++;
    if (length === 3) long++;
  }
  return bursts >= MIN_BURSTS && long >= bursts / 8
    ? { without, block: Math.ceil((2 * rows) / bursts) }
    : undefined;
}

/** The variance of a row that the means of long stretches suggest. It outgrows that of blocks where a level wanders. */
function longRunVariance(sums: Float64Array, block: number): number {
  const rows = sums.length - 1;
  let most = 0;
  for (let width = 2 * block; 8 * width <= rows; width *= 2) {
    const moves = new Float64Array(Math.floor((rows - 2 * width) / block) + 1).map(
      (_, at) => sums[at * block + 2 * width] - 2 * sums[at * block + width] + sums[at * block],
    );
    // The median passes over the moves across a true change.
    most = Math.max(most, (pickQuantile(absolute(moves), 0.5) / 0.954) ** 2 / width);
  }
  return most;
}

/** Gives how many deviations lie between the means of two neighbouring stretches, judged by how neighbouring blocks differ. */
function contrastOf(
  values: Float64Array,
  block: number,
): (start: number, row: number, end: number) => number {
  const rows = values.length;
  const sums = prefixSums(values);
  const meanOf = (start: number, end: number): number => (sums[end] - sums[start]) / (end - start);
  const squares = new Float64Array(Math.max(1, Math.floor(rows / block) - 1)).map(
    (_, at) => (meanOf(at * block, (at + 1) * block) - meanOf((at + 1) * block, (at + 2) * block)) ** 2 / 2,
  );
  const running = prefixSums(squares);
  // A true change makes one large difference, which must not hide it.
  const cap = 3 * pickQuantile(squares, 0.85);
  const variance = (block * squares.reduce((sum, square) => sum + Math.min(cap, square), 0)) / squares.length;
  const longRun = longRunVariance(sums, block);
  const usual = longRun > WANDERS * variance ? SAFETY * longRun : variance;
  /** Of the mean of a stretch, which may be more restless than the rest. */
  const varianceOf = (start: number, end: number): number => {
    const first = Math.ceil(start / block);
    const last = Math.min(squares.length, Math.floor(end / block) - 1);
    const own = last > first ? (block * (running[last] - running[first])) / (last - first) : 0;
    // Few blocks are far from normal.
    return (Math.max(usual, own) / (end - start)) * (1 + (2 * block) / (end - start));
  };
  return (start, row, end) =>
    Math.abs(meanOf(start, row) - meanOf(row, end)) /
      Math.sqrt(varianceOf(start, row) + varianceOf(row, end)) || 0;
}

/** Of the `found` changes, and the edges of the blocks, those between stretches of clearly different level or unrest. */
export function lastingChanges(
  { values: gappy, block }: Erratic,
  found: readonly number[],
  strictness: number,
): number[] {
  const rows = gappy.length;
  const values = interpolateMissing(gappy);
  const unrest = values.map((value, row) => Math.abs(value - values[row - 1]) || 0);
  const contrasts = [values, unrest].map((feature) => contrastOf(feature, block));
  const edges = Array.from({ length: Math.floor(rows / block) }, (_, at) => at * block);
  const candidates = [...new Set([...found, ...edges])].sort((a, b) => a - b);
  const { cost } = whiten(gappy, 0);
  const changes: number[] = [];
  const open = [[0, rows]];
  for (const [start, end] of open) {
    let best = { row: 0, contrast: CLEAR * Math.sqrt(strictness) };
    for (const row of candidates) {
      if (row < start + 2 * block || row > end - 2 * block) continue;
      const contrast = Math.max(...contrasts.map((of) => of(start, row, end)));
      if (contrast > best.contrast) best = { row, contrast };
    }
    if (!best.row) continue;
    // Blocks tell that there is a change, and single rows where.
    const costAt = (row: number): number => cost.of(start, row) + cost.of(row, end);
    const { row } = cheapest(best.row - block, best.row + block, 1, costAt);
    changes.push(row);
    open.push([start, row], [row, end]);
  }
  return changes;
}
