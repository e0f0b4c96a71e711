import { changesOf, type Track } from './column.js';
import { dateBack, MIN_WINDOWS, runningMean, type Tolerance } from './level.js';
import { fitLimit, ratioTo } from './limit.js';
import { blockMeans, quantilesOf } from '../../signal/sample.js';

/** A signal must be at least this many times rougher, or calmer, than usual. */
const ROUGHER = 1.6;
const CALMER = 5;
/** A loop that hunts swings too slowly to show from row to row, but does over these. Swings vary more by chance. */
const SWING_ROWS = [5, 13];
const WILDER = 2.5;
/** The swings of mere noise lie between these shares of its change from row to row. Others are the signal's own. */
const NOISE_SWINGS = [0.33, 0.65];

interface Unrest {
  /** The size of each change over the usual one, less 1. */
  sizes: Float64Array;
  usual: number;
}

/** How much of each change undoes the one before, which a step to a new set point does not. */
function swingsOf(track: Track, lag: number): Float64Array {
  const swings = changesOf(track, lag);
  for (let row = swings.length - 1; row >= lag; row--) {
    const own = swings[row];
    const before = swings[row - lag];
    swings[row] = own * before > 0 ? 0 : Math.min(Math.abs(own), Math.abs(before));
  }
  return swings;
}

/** Overwrites the changes. */
function unrestOf(sizes: Float64Array, end: number, least: number): Unrest {
  for (let row = 0; row < sizes.length; row++) sizes[row] = Math.abs(sizes[row]);
  // The cap keeps one spike from passing for a rough stretch.
  const cap = Math.max(least, 2 * quantilesOf(sizes, end)(0.9));
  const [usual] = blockMeans(sizes, end, 1, 0, cap);
  for (let row = 0; row < sizes.length; row++) sizes[row] = Math.min(sizes[row], cap) / usual - 1;
  return { sizes, usual };
}

/** How much more, and how much less, the values change than they usually do. */
export function judgeNoise(
  track: Track,
  { floor, slack }: Tolerance,
): { rough: Float64Array; calm: Float64Array } {
  const { reference, values } = track;
  const rough = new Float64Array(values.length);
  const calm = new Float64Array(values.length);
  const least = Math.max(floor, slack);
  const drops = new Float64Array(values.length);

  const scan = ({ sizes, usual }: Unrest, width: number, rougher: number, calmer = Infinity): void => {
    if (reference.end < MIN_WINDOWS * width) return;
    const means = runningMean(sizes, width);
    const high = fitLimit(means, 1, reference, {
      width,
      floor: Math.max(rougher - 1, (2 * least) / usual / Math.sqrt(width)),
    });
    for (let row = 0; calmer < Infinity && row < means.length; row++)
      drops[row] = means[row] >= 0 ? 0 : -Math.log(1.001 + means[row]);
    const low = calmer < Infinity && fitLimit(drops, 1, reference, { width, floor: Math.log(calmer) });
    for (let row = 0, flagged = false; row < means.length; row++) {
      const mean = means[row];
      if (Number.isNaN(mean)) continue;
      const ratios = mean > 0 ? rough : calm;
      const ratio = mean > 0 ? ratioTo(high, mean) : low ? ratioTo(low, drops[row]) : 0;
      if (ratio > ratios[row]) ratios[row] = ratio;
      if (ratio > 1 && !flagged && !reference.healthy)
        dateBack(ratios, row, 2 * width, (at) => sizes[at] / mean);
      flagged = ratio > 1;
      if (flagged) sizes[row] = NaN;
    }
  };

  const quick = unrestOf(changesOf(track), reference.end, least);
  if (!(quick.usual > 0)) return { rough, calm };
  for (const width of [16, 64]) scan(quick, width, ROUGHER, least > quick.usual ? Infinity : CALMER);
  for (const lag of SWING_ROWS) {
    if (reference.end < MIN_WINDOWS * 64) break;
    const swings = unrestOf(swingsOf(track, lag), reference.end, least);
    const share = swings.usual / quick.usual;
    if (swings.usual > least / 4 && share > NOISE_SWINGS[0] && share < NOISE_SWINGS[1])
      scan(swings, 64, WILDER);
  }
  return { rough, calm };
}
