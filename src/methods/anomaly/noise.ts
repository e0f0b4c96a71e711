import { changesOf, type Track } from './column.js';
import { dateBack, MIN_WINDOWS, runningMean, type Tolerance } from './level.js';
import { fitLimit, ratioTo } from './limit.js';
import { blockMeans, quantilesOf } from '../../signal/sample.js';

/** A signal must be at least this many times rougher, or calmer, than usual. */
const ROUGHER = 1.6;
const CALMER = 5;

/** How much more, and how much less, the values change from row to row than they usually do. */
export function judgeNoise(
  track: Track,
  { floor, slack }: Tolerance,
): { rough: Float64Array; calm: Float64Array } {
  const { reference } = track;
  const { end, healthy } = reference;
  const sizes = changesOf(track);
  const rough = new Float64Array(sizes.length);
  const calm = new Float64Array(sizes.length);
  for (let row = 0; row < sizes.length; row++) sizes[row] = Math.abs(sizes[row]);
  // The cap keeps one spike from passing for a rough stretch.
  const least = Math.max(floor, slack);
  const cap = Math.max(least, 2 * quantilesOf(sizes, end)(0.9));
  const [usual] = blockMeans(sizes, end, 1, 0, cap);
  if (!(usual > 0)) return { rough, calm };
  for (let row = 0; row < sizes.length; row++) sizes[row] = Math.min(sizes[row], cap) / usual - 1;
  const drops = new Float64Array(sizes.length);
  for (const width of [16, 64]) {
    if (end < MIN_WINDOWS * width) break;
    const means = runningMean(sizes, width);
    for (let row = 0; row < means.length; row++)
      drops[row] = means[row] >= 0 ? 0 : -Math.log(1.001 + means[row]);
    const high = fitLimit(means, 1, reference, {
      width,
      floor: Math.max(ROUGHER - 1, (2 * least) / usual / Math.sqrt(width)),
    });
    const low = fitLimit(drops, 1, reference, { width, floor: least > usual ? Infinity : Math.log(CALMER) });
    for (let row = 0, flagged = false; row < means.length; row++) {
      const mean = means[row];
      if (Number.isNaN(mean)) continue;
      const ratios = mean > 0 ? rough : calm;
      const ratio = mean > 0 ? ratioTo(high, mean) : ratioTo(low, drops[row]);
      if (ratio > ratios[row]) ratios[row] = ratio;
      if (ratio > 1 && !flagged && !healthy) dateBack(ratios, row, 2 * width, (at) => sizes[at] / mean);
      flagged = ratio > 1;
      if (flagged) sizes[row] = NaN;
    }
  }
  return { rough, calm };
}
