import { T } from './tune.js';
/** The rows that limits are learnt from: those before `end`. */
export interface Reference {
  end: number;
  /** Whether the user vouches for them. If not, they are all rows, and may hold faults. */
  healthy: boolean;
}

export interface Limit {
  size: number;
  /** Rising sizes beyond the limit that healthy rows have shown, though too seldom to move it. */
  seen: number[];
}

export interface LimitOptions {
  /** The rows that one value of the view spans. */
  width: number;
  /** The least size that means anything. */
  floor: number;
}

const MAX_BLOCKS = 64;
/** What happens more often than this is the signal's nature. */
const MAX_FAULTS = 5;
/** The share of the rows that one fault may cover, and that several may cover together. */
const ONE_FAULT_SHARE = 0.48;
const FAULTS_SHARE = T('share', 0.2);
/** A run of this many high blocks is one event. */
const LONG_EVENT = 5;
/** A limit is at least this many times the highest healthy peak. */
const MARGIN = T('margin', 1.3);
const MAX_MARGIN = T('cap', 3);
/** An event in the healthy rows excuses later ones down to this share of its size. */
const ALIKE = 1 / 3;
const REACH = T('reach', 9.5);
const POWER = T('power', 0.5);
const POWER_STEP = T('powerStep', 0.25);

interface Peak {
  size: number;
  /** Its first block, and how many it covers. */
  block: number;
  blocks: number;
}

/** The greatest of `side` × value in each block of rows that has a value. */
function blockMaxima(values: Float64Array, side: number, end: number, width: number): number[] {
  const blocks = Math.min(end, MAX_BLOCKS, Math.max(12, Math.floor(end / Math.max(3, width))));
  const maxima: number[] = [];
  for (let block = 0, row = 0; block < blocks; block++) {
    let most = -Infinity;
    for (const stop = Math.floor(((block + 1) * end) / blocks); row < stop; row++) {
      const size = side * values[row];
      if (size > most) most = size;
    }
    if (most > -Infinity) maxima.push(Math.max(0, most));
  }
  return maxima;
}

/** Highest first. A long run of high blocks gives one peak, so that a lasting fault does not pass for many. */
function peaksOf(maxima: number[], merge: boolean): Peak[] {
  const middle = Float64Array.from(maxima).sort()[maxima.length >> 1];
  const peaks: Peak[] = [];
  for (let block = 0; block < maxima.length;) {
    let end = block;
    while (merge && maxima[end] > middle) end++;
    if (end - block >= LONG_EVENT) {
      peaks.push({ size: Math.max(...maxima.slice(block, end)), block, blocks: end - block });
      block = end;
    } else
      do peaks.push({ size: maxima[block], block, blocks: 1 });
      while (++block < end);
  }
  return peaks.sort((a, b) => b.size - a.size);
}

/** Extends the tail that `count` peaks from `first` on form, taking size^power to fall off exponentially. */
function extendTail(peaks: Peak[], first: number, count: number, power: number): number {
  const base = peaks[first + count].size ** power;
  let excess = 0;
  for (let rank = first; rank < first + count; rank++) excess += peaks[rank].size ** power - base;
  return (base + (REACH * excess) / count) ** (1 / power);
}

/** The limit if the peaks before `first` are faults. */
function limitBelow(peaks: Peak[], first: number, width: number): number {
  const top = peaks[first].size;
  const count = (peaks.length - first) >> 1;
  if (count < 2) return 2 * MAX_MARGIN * top;
  // Means of more rows are closer to normal, whose power is 2.
  const power = POWER + (POWER_STEP * Math.log2(width)) / 2;
  const whole = extendTail(peaks, first, count, power);
  // Where the highest peaks are a kind of their own, such as bursts, only they say how high that kind gets.
  const highest = count > 8 ? T('hi', 1.4) * extendTail(peaks, first, 6, power) : Infinity;
  const scarcity = 1 + T('scarce', 2) / count;
  return scarcity * Math.max(MARGIN * top, Math.min(whole, highest, MAX_MARGIN * top));
}

/** How many of the highest peaks lie beyond the limit that the others set, and are few enough to be faults. */
function countFaults(peaks: Peak[], blocks: number, { width, floor }: LimitOptions): number {
  const taken = new Uint8Array(blocks + 2);
  let faults = 0;
  let events = 0;
  let covered = 0;
  for (let rank = 0; rank < peaks.length / 3 && peaks[rank].size > floor; rank++) {
    const { size, block, blocks: length } = peaks[rank];
    events += 1 - taken[block] - taken[block + length + 1];
    taken.fill(1, block + 1, block + length + 1);
    covered += length;
    if (covered > ONE_FAULT_SHARE * blocks || peaks.length - rank < 5) break;
    const others = covered - peaks[0].blocks;
    if (
      events > MAX_FAULTS ||
      (events > 1 && others > 1 && Math.min(covered, 2 * others) > FAULTS_SHARE * blocks)
    )
      continue;
    if (size > MARGIN * peaks[rank + 1].size && size > limitBelow(peaks, rank + 1, width)) faults = rank + 1;
  }
  return faults;
}

function sizesBeyond(values: Float64Array, side: number, end: number, limit: number): number[] {
  const sizes: number[] = [];
  for (let row = 0; row < end; row++) if (side * values[row] > limit / MARGIN) sizes.push(side * values[row]);
  sizes.sort((a, b) => b - a);
  const seen: number[] = [];
  for (const size of sizes) if (!(size > seen[seen.length - 1] / 2)) seen.push(size);
  return seen.reverse();
}

/** How far a view may go on one `side` (1 or −1) of zero, judged by its peaks in the reference. NaN is skipped. */
export function fitLimit(
  values: Float64Array,
  side: number,
  { end, healthy }: Reference,
  options: LimitOptions,
): Limit {
  const maxima = blockMaxima(values, side, end, options.width);
  if (maxima.length < 4) return { size: Infinity, seen: [] };
  const peaks = peaksOf(maxima, !healthy);
  const faults = countFaults(peaks, maxima.length, options);
  const size = Math.max(options.floor, limitBelow(peaks, faults, options.width));
  return { size, seen: healthy && faults > 0 ? sizesBeyond(values, side, end, size) : [] };
}

/** A size over its limit, which is widened by `allowance`, and to what healthy rows have shown of the like. */
export function ratioTo({ size: limit, seen }: Limit, size: number, allowance = 0): number {
  let widest = limit;
  if (size > limit)
    for (let at = 0; at < seen.length && ALIKE * seen[at] <= size; at++) widest = 1.5 * seen[at];
  return size / (widest + allowance);
}

export interface Limits {
  high: Limit;
  low: Limit;
}

/** Both limits. A side that the reference never visits gets a share of the other. */
export function fitLimits(values: Float64Array, reference: Reference, options: LimitOptions): Limits {
  const high = fitLimit(values, 1, reference, options);
  const low = fitLimit(values, -1, reference, options);
  const lopsided = T('lop', 0.02);
  high.size = Math.max(high.size, lopsided * low.size);
  low.size = Math.max(low.size, lopsided * high.size);
  return { high, low };
}
