import type { Track } from './column.js';
import type { Tolerance } from './level.js';
import { fitLimit, ratioTo } from './limit.js';
import { clamp } from '../../signal/sample.js';

/** A window is told by the means of this many equal parts. */
const PARTS = 12;
const MAX_PART_ROWS = 16;
const MAX_EXAMPLES = 1024;
const MIN_WINDOWS = 12;

/** The mean of `size` rows up to each row, and NaN where a gap lies within the last `length`. */
function partMeans(
  { values, steps }: Track,
  size: number,
  length: number,
): { means: Float64Array; isWhole: Uint8Array } {
  const means = new Float64Array(values.length);
  const isWhole = new Uint8Array(values.length);
  for (let row = size - 1; row < values.length; row++) {
    let sum = 0;
    for (let back = 0; back < size; back++) sum += values[row - back];
    means[row] = sum / size;
    if (row >= length - 1 && steps[row] - steps[row - length + 1] < 1.1 * length) isWhole[row] = 1;
  }
  return { means, isWhole };
}

/**
 * How far the last rows are from the most similar stretch elsewhere in the reference. This serves cycles that keep
 * their shape but not their length, such as batches.
 */
export function judgeShape(track: Track, period: number, { floor, slack }: Tolerance): Float64Array {
  const { values, reference } = track;
  const ratios = new Float64Array(values.length);
  const size = clamp(Math.round(period / 2 / PARTS), 1, MAX_PART_ROWS);
  const length = size * PARTS;
  if (reference.end < MIN_WINDOWS * length) return ratios;
  const { means, isWhole } = partMeans(track, size, length);
  const examples: number[] = [];
  const spacing = Math.max(1, size / 2, reference.end / MAX_EXAMPLES) + 0.013;
  for (let place = length - 1; place < reference.end; place += spacing)
    if (isWhole[Math.floor(place)]) examples.push(Math.floor(place));
  // Sorted by their last part, the examples can be searched outwards until that part alone is too far off.
  examples.sort((a, b) => means[a] - means[b]);
  const apart = reference.healthy ? length : 4 * length;

  const nearest = (row: number): number => {
    let first = 0;
    for (let last = examples.length; first < last;) {
      const middle = (first + last) >> 1;
      if (means[examples[middle]] < means[row]) first = middle + 1;
      else last = middle;
    }
    let least = Infinity;
    for (let way = 1; way >= -1; way -= 2) {
      for (let at = way > 0 ? first : first - 1; at >= 0 && at < examples.length; at += way) {
        const other = examples[at];
        let sum = (means[row] - means[other]) ** 2;
        if (sum >= least) break;
        if (row < reference.end && Math.abs(row - other) < apart) continue;
        for (let back = length - size; back > 0 && sum < least; back -= size)
          sum += (means[row - back] - means[other - back]) ** 2;
        if (sum < least) least = sum;
      }
    }
    return least < Infinity ? Math.sqrt(least / PARTS) : NaN;
  };

  const distances = new Float64Array(values.length).fill(NaN);
  const stride = Math.max(3, size);
  for (let row = length - 1; row < values.length; row += stride)
    if (isWhole[row]) distances.fill(nearest(row), row, row + stride);
  const limit = fitLimit(distances, 1, reference, { width: 16, floor, slack });
  limit.size *= 1.2;
  for (let row = 0; row < values.length; row++) ratios[row] = ratioTo(limit, distances[row]) || 0;
  return ratios;
}
