import { normalQuantile } from '../../numeric/normal.js';
import { pickQuantile } from '../../numeric/vectors.js';

/** The chance that normal noise passes the limit of one lens anywhere in a series. */
const FALSE_ALARM = 0.01;
/** The two quantiles that the tail is fitted to. */
const BODY = 0.7;
const TAIL = 0.98;
const MAX_ROUNDS = 8;
/** Sizes above zero in a smaller share of the windows than this are all exceptions. */
const RARE = 0.015;

export interface Threshold {
  /** The size that normal noise of the same scale hardly ever passes. */
  normal: number;
  /** The size that a tail as heavy as this one passes about once, if that is more. */
  limit: number;
}

const sizeAt = (share: number): number => normalQuantile((1 + share) / 2);

/**
 * Fits Tukey's h distribution, z·exp(h·z²/2), to two quantiles. It is normal for h = 0, and has the tail of a
 * power law above.
 */
function extrapolate(sizes: Float64Array, overlap: number): Threshold {
  const count = Math.max(2, sizes.length / overlap);
  const high = Math.max(0.85, Math.min(TAIL, 1 - 8 / count));
  const bodyScore = sizeAt(BODY);
  const highScore = sizeAt(high);
  const bodyScale = pickQuantile(sizes, BODY) / bodyScore;
  const highScale = pickQuantile(sizes, high) / highScore;
  const excess = Math.log(highScale / bodyScale) - 1 / Math.sqrt(count);
  const heaviness = Math.max(0, (2 * excess) / (highScore ** 2 - bodyScore ** 2));
  const once = Math.max(highScore, sizeAt(1 - 1 / count));
  const tail = highScale * once * Math.exp((heaviness * (once ** 2 - highScore ** 2)) / 2);
  const never = sizeAt(1 - FALSE_ALARM / count);
  // As with Student's t, a scale that rests on few values needs a wider limit.
  const normal =
    never * (1 + never ** 2 / (2 * count)) * Math.min((bodyScale + highScale) / 2, 1.1 * bodyScale);
  return { normal, limit: Math.max(normal, tail) };
}

/** The sizes above zero outside every excursion that passes `limit`. An excursion ends at half of it. */
function ordinarySizes(sizes: Float64Array, limit: number, zero: number, room: Float64Array): Float64Array {
  let count = 0;
  let excursionStart = 0;
  let passed = false;
  for (let at = 0; at < sizes.length; at++) {
    if (sizes[at] > limit) {
      passed = true;
      count = excursionStart;
    }
    if (sizes[at] <= limit / 2) passed = false;
    if (!passed && sizes[at] > zero) room[count++] = sizes[at];
    if (sizes[at] <= limit / 2) excursionStart = count;
  }
  return room.subarray(0, count);
}

/**
 * Where ordinary sizes end. The tail is fitted to what lies below the limit, and the limit is raised until it
 * stands still: through a heavy tail it keeps climbing, but not across the gap to a group of anomalies.
 * `overlap` neighbours share their rows, and `floor` is the least size that means anything.
 */
export function findThreshold(sizes: Float64Array, overlap: number, floor: number): Threshold {
  const room = new Float64Array(sizes.length);
  // Idle and rounded readings give exact zeros, which say nothing about the size of the rest.
  const zero = floor / 100;
  const all = ordinarySizes(sizes, Infinity, zero, room);
  if (all.length <= Math.max(RARE * sizes.length, 3 * overlap)) return { normal: floor, limit: floor };
  const normal = extrapolate(all, overlap).normal;
  let found = { normal, limit: normal };
  for (let round = 0; round < MAX_ROUNDS; round++) {
    const ordinary = ordinarySizes(sizes, found.limit, zero, room);
    if (ordinary.length === 0) break;
    const before = found.limit;
    found = extrapolate(ordinary, overlap);
    if (Math.abs(found.limit - before) < 0.03 * before) break;
  }
  return { normal: Math.max(floor, found.normal), limit: Math.max(floor, found.limit) };
}
