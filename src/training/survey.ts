import { Random } from '../numeric/random.js';
import type { SeriesChunk } from '../series/source.js';
import { type Scale, scaleOf } from '../formats/checkpoint/series.js';
import { median } from '../numeric/statistics.js';

const SAMPLED_INTERVALS = 4096;

/** What a first reading tells of a series. */
export interface Survey {
  rows: number;
  /** The standard deviation of its values. */
  deviation: number;
  /** Any longer interval is a gap. */
  longestInterval: number;
  /** The most consecutive rows without a gap or a missing value. */
  longestStretch: number;
  windows: number;
}

export interface WindowRule {
  length: number;
  maxGap: number;
}

/** The interval before each row of a chunk. The first row of a series has none, and gets 0. */
export function intervalsOf({ times }: SeriesChunk, previous: bigint | undefined): Float64Array {
  const intervals = new Float64Array(times.length);
  for (let row = 0; row < times.length; row++) {
    intervals[row] = Number(times[row] - (row > 0 ? times[row - 1] : (previous ?? times[0])));
  }
  return intervals;
}

class RunningScale implements Scale {
  centre = 0;
  deviation = 0;
  private count = 0;

  add(chunk: Float64Array): void {
    const values = chunk.filter(Number.isFinite);
    if (values.length === 0) return;
    const { centre, deviation } = scaleOf(values);
    this.count += values.length;
    const share = values.length / this.count;
    const shift = centre - this.centre;
    const old = Math.sqrt(1 - share);
    const fresh = Math.sqrt(share);
    this.deviation = Math.hypot(this.deviation * old, deviation * fresh, shift * old * fresh);
    this.centre += shift * share;
  }
}

/** An even sample of fixed size. */
class Reservoir {
  private readonly values = new Float64Array(SAMPLED_INTERVALS);
  private readonly random = new Random(0);
  private seen = 0;

  add(value: number): void {
    const index = this.seen < SAMPLED_INTERVALS ? this.seen : this.random.index(this.seen + 1);
    if (index < SAMPLED_INTERVALS) this.values[index] = value;
    this.seen++;
  }

  median(): number {
    return this.seen === 0 ? Infinity : median(this.values.subarray(0, this.seen));
  }
}

/**
 * Counts a series' windows. A gap is measured against the median interval, which is known only at the end,
 * so the first chunk stands in for it, and the series is read again where that misled.
 */
export async function survey(
  read: () => AsyncIterable<SeriesChunk>,
  rule: WindowRule,
  onRows: (rows: number) => Promise<void>,
  knownLimit?: number,
): Promise<Survey> {
  const scale = new RunningScale();
  const sample = new Reservoir();
  let limit = knownLimit;
  let previous: bigint | undefined;
  let rows = 0;
  let windows = 0;
  let stretch = 0;
  let longestStretch = 0;
  let longestAccepted = 0;
  let shortestGap = Infinity;
  for await (const chunk of read()) {
    const intervals = intervalsOf(chunk, previous);
    for (const interval of intervals) if (interval > 0) sample.add(interval);
    limit ??= rule.maxGap * sample.median();
    for (let row = 0; row < intervals.length; row++) {
      if (intervals[row] > limit) {
        shortestGap = Math.min(shortestGap, intervals[row]);
        stretch = 0;
      } else longestAccepted = Math.max(longestAccepted, intervals[row]);
      stretch = Number.isFinite(chunk.values[row]) ? stretch + 1 : 0;
      longestStretch = Math.max(longestStretch, stretch);
      if (stretch >= rule.length) windows++;
    }
    scale.add(chunk.values);
    previous = chunk.times.at(-1) ?? previous;
    await onRows((rows += intervals.length));
  }
  const longestInterval = knownLimit ?? rule.maxGap * sample.median();
  const misled =
    longestAccepted > longestInterval || (shortestGap <= longestInterval && shortestGap < Infinity);
  if (misled) return survey(read, rule, onRows, longestInterval);
  return { rows, deviation: scale.deviation, longestInterval, longestStretch, windows };
}
