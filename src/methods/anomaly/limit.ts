import { normalQuantile } from '../../numeric/normal.js';
import { spreadRow } from '../../signal/sample.js';
import { pickQuantile } from '../../numeric/vectors.js';

/** The rows that limits are learnt from: those before `end`. */
export interface Reference {
  end: number;
  /** Whether the user vouches for them. If not, they are all rows, and may hold faults. */
  healthy: boolean;
}

export interface Limit {
  size: number;
  /** Rising sizes near and beyond the limit that healthy rows have shown, though too seldom to move it. */
  seen: number[];
  /** How many separate events of the reference lie beyond it. */
  passed: number;
}

export interface LimitOptions {
  /** The rows that one value of the view spans. */
  width: number;
  /** The least limit. */
  floor: number;
  /** What rounding may add to a value. */
  slack?: number;
}

/** Above zero, below it, or the size on either side. */
export type Side = 1 | -1 | 0;

/** The reference is cut into 64 blocks, or into more where they would be longer than this. */
const BLOCK_ROWS = 64;
const BLOCKS = 64;
const MAX_BLOCKS = 1024;
/** What happens more often than this in 64 blocks is the signal's nature. */
const MAX_FAULTS = 5;
const MAX_ODDITIES = 3;
/** The share of the rows that one fault may cover, and that several may cover together. */
const ONE_FAULT_SHARE = 0.48;
const FAULTS_SHARE = 0.15;
/** A run of this many high blocks is one event. */
const LONG_EVENT = 5;
/** The least and the greatest ratio of a limit to the highest peak that counts. */
const MARGIN = 1.3;
const MAX_MARGIN = 5.5;
const CAP_STEP = 0.3;
/** An event in the healthy rows excuses later ones from a third of its size up to this multiple. */
const ALIKE = 1.5;
/** How far beyond the peaks the limit lies, in their mean excess. */
const REACH = 9.5;
/** The tail is extended in this power of the size, which grows with the width. */
const POWER = 0.15;
const POWER_STEP = 0.4;
/** The least limit of one side, as a share of the other's. */
const LEAST_SIDE = 0.02;

interface Peak {
  size: number;
  /** Its first block, and how many it covers. */
  block: number;
  blocks: number;
}

/** The greatest size in each block of rows that has a value. */
function blockMaxima(values: Float64Array, side: Side, end: number, width: number): number[] {
  const wanted = Math.min(MAX_BLOCKS, Math.max(BLOCKS, end / BLOCK_ROWS), end / Math.max(3, width));
  const blocks = Math.min(end, Math.max(12, Math.floor(wanted)));
  const maxima: number[] = [];
  for (let block = 0, row = 0; block < blocks; block++) {
    let most = -Infinity;
    for (const stop = Math.floor(((block + 1) * end) / blocks); row < stop; row++) {
      const size = side === 0 ? Math.abs(values[row]) : side * values[row];
      if (size > most) most = size;
    }
    if (most > -Infinity) maxima.push(Math.max(0, most));
  }
  return maxima;
}

/** Highest first. With `merge`, a long run of high blocks gives one peak, so that a lasting fault is not many. */
function peaksOf(maxima: number[], merge: boolean): Peak[] {
  const middle = merge ? new Float64Array(maxima).sort()[maxima.length >> 1] : Infinity;
  const peaks: Peak[] = [];
  for (let block = 0; block < maxima.length;) {
    let end = block;
    while (end < maxima.length && maxima[end] > middle) end++;
    const blocks = end - block >= LONG_EVENT ? end - block : 1;
    const size = blocks > 1 ? Math.max(...maxima.slice(block, end)) : maxima[block];
    peaks.push({ size, block, blocks });
    block += blocks;
  }
  return peaks.sort((a, b) => b.size - a.size);
}

/** Rounded peaks tie, which hides their tail. This spreads each tie over the step that it was rounded to. */
function spreadTies(peaks: Peak[], step: number): void {
  for (let first = 0, end = 1; first < peaks.length; first = end++) {
    const { size } = peaks[first];
    while (end < peaks.length && size - peaks[end].size < step / 1000) end++;
    for (let rank = first; rank < end && size > step / 2; rank++)
      peaks[rank].size = size + step * (0.5 - (rank - first + 0.5) / (end - first));
  }
}

/** How many of the highest peaks could be faults, being few and brief enough. They do not raise the limit. */
function countSuspects(peaks: Peak[], blocks: number, healthy: boolean): number {
  const most = (healthy ? MAX_ODDITIES : MAX_FAULTS) * Math.max(1, blocks / BLOCKS) ** 0.5;
  const taken = new Uint8Array(blocks + 2);
  let events = 0;
  let covered = 0;
  let longest = 0;
  let rank = 0;
  for (; rank < peaks.length / (healthy ? 8 : 5); rank++) {
    const { block, blocks: length } = peaks[rank];
    events += 1 - taken[block] - taken[block + length + 1];
    taken.fill(1, block + 1, block + length + 1);
    covered += length;
    longest = Math.max(longest, length);
    const isWidespread =
      covered > ONE_FAULT_SHARE * blocks || covered - longest > Math.max(1, FAULTS_SHARE * blocks);
    if (events > most || isWidespread) break;
  }
  return rank;
}

/** Extends the tail that `count` peaks form below the suspects, taking size^power to fall off exponentially. */
function extendTail(peaks: Peak[], suspects: number, count: number, power: number): number {
  const base = peaks[suspects + count].size ** power;
  let excess = suspects * (peaks[suspects].size ** power - base);
  for (let rank = suspects; rank < suspects + count; rank++) excess += peaks[rank].size ** power - base;
  return (base + (REACH * excess) / count) ** (1 / power);
}

/**
 * The limit for single values whose peaks are no higher than those of normal noise with the same bulk. It grows
 * steeply as they are higher. The bulk is known far better than the tail, so this is the steadier estimate.
 */
function limitIfNormal(
  values: Float64Array,
  side: Side,
  end: number,
  peaks: Peak[],
  suspects: number,
): number {
  const count = Math.min(end, 1024);
  const sizes = new Float64Array(count);
  let known = 0;
  for (let at = 0; at < count; at++) {
    const value = values[spreadRow(at, count, end)];
    if (side * value >= 0) sizes[known++] = Math.abs(value);
  }
  if (known < 20) return Infinity;
  const deviation = pickQuantile(sizes.subarray(0, known), 0.8) / normalQuantile(0.9);
  const rows = (known * end) / count;
  let excess = 0;
  const compared = peaks.length >> 2;
  for (let rank = suspects; rank < suspects + compared; rank++)
    excess += peaks[rank].size / deviation / normalQuantile(1 - (rank + 0.5) / (2 * rows)) / compared;
  // Few values show the excess roughly, and may hide a heavier tail.
  const beyondChance = Math.max(1, excess - 0.5 / Math.sqrt(known));
  return 6.5 * (1 + 4 / known) * deviation * beyondChance ** 7 || Infinity;
}

function limitOf(peaks: Peak[], suspects: number, width: number, ifNormal: number): number {
  const top = peaks[suspects].size;
  const count = Math.max(1, (peaks.length >> 1) - suspects, (peaks.length - suspects) >> 2);
  const scarcity = 1 + 1 / count + (2 / count) ** 2;
  // Means of more rows are closer to normal, whose power is 2.
  const octaves = Math.log2(width) / 2;
  const power = POWER + POWER_STEP * octaves;
  const whole = extendTail(peaks, suspects, count, power);
  // Where the highest peaks are a kind of their own, such as bursts, only they say how high that kind gets.
  const highest = count > 8 ? 1.4 * extendTail(peaks, suspects, 6, power) : Infinity;
  return (
    scarcity *
    Math.max(
      MARGIN * top,
      Math.min(whole, highest, Math.max(ifNormal, 1.7 * top), (MAX_MARGIN * top) / (1 + CAP_STEP * octaves)),
    )
  );
}

/** The sizes above `least`, rising, and thinned so that each is at least twice the one before. */
function sizesAbove(values: Float64Array, side: Side, end: number, least: number): number[] {
  const sizes: number[] = [];
  for (let row = 0; row < end; row++) {
    const size = side === 0 ? Math.abs(values[row]) : side * values[row];
    if (size > least) sizes.push(size);
  }
  const seen: number[] = [];
  for (const size of sizes.sort((a, b) => b - a)) if (!(size > seen[0] / 2)) seen.unshift(size);
  return seen;
}

/** How far a view may go from zero, judged by its peaks in the reference. NaN is skipped. */
export function fitLimit(
  values: Float64Array,
  side: Side,
  { end, healthy }: Reference,
  { width, floor, slack = 0 }: LimitOptions,
): Limit {
  const maxima = blockMaxima(values, side, end, width);
  if (maxima.length < 4) return { size: Infinity, seen: [], passed: 0 };
  const peaks = peaksOf(maxima, !healthy);
  const suspects = Math.min(peaks.length - 2, countSuspects(peaks, maxima.length, healthy));
  const ifNormal = width === 1 ? limitIfNormal(values, side, end, peaks, suspects) : Infinity;
  let reach = limitOf(peaks, suspects, width, ifNormal);
  if (slack > 0 && width === 1) {
    spreadTies(peaks, slack);
    reach = Math.min(reach + 2 * slack, limitOf(peaks, suspects, width, ifNormal));
  }
  const size = Math.max(floor, reach + slack);
  const isNear = healthy && ALIKE * peaks[0].size > size;
  return {
    size,
    seen: isNear ? sizesAbove(values, side, end, size / ALIKE) : [],
    passed: peaks.findIndex((peak) => peak.size <= size),
  };
}

/** A size over its limit, which is widened by `allowance`, and to what healthy rows have shown of the like. */
export function ratioTo({ size: limit, seen }: Limit, size: number, allowance = 0): number {
  const ratio = size / (limit + allowance);
  if (ratio <= 0.9 || seen.length === 0) return ratio;
  let widest = limit;
  for (let at = 0; at < seen.length && seen[at] <= 3 * size; at++) widest = ALIKE * seen[at];
  return Math.max(0.9, size / (widest + allowance));
}

export interface Limits {
  high: Limit;
  low: Limit;
}

/** Both limits. A side that the reference never visits gets a share of the other. */
export function fitLimits(values: Float64Array, reference: Reference, options: LimitOptions): Limits {
  const high = fitLimit(values, 1, reference, options);
  const low = fitLimit(values, -1, reference, options);
  high.size = Math.max(high.size, LEAST_SIDE * low.size);
  low.size = Math.max(low.size, LEAST_SIDE * high.size);
  return { high, low };
}
