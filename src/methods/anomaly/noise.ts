import { changesOf, type Track } from './column.js';
import { dateBack, MIN_WINDOWS, runningMean, type Tolerance } from './level.js';
import { fitLimit, type LimitOptions, ratioTo, type Reference } from './limit.js';
import { blockMeans, quantilesOf } from '../../signal/sample.js';

/** A signal must be at least this many times rougher, or calmer, than usual. */
const ROUGHER = 1.6;
const CALMER = 5;
const MANY_HOLDS = 50;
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

/** Raises `ratios` by how far the mean of the sizes has risen, or the logarithm of it has fallen. Flagged sizes become NaN. */
function scan(
  sizes: Float64Array,
  side: 1 | -1,
  reference: Reference,
  options: LimitOptions,
  ratios: Float64Array,
): void {
  const { width } = options;
  if (reference.end < MIN_WINDOWS * width) return;
  const means = runningMean(sizes, width);
  const view = side > 0 ? means : means.map((mean) => (mean >= 0 ? 0 : -Math.log(1.001 + mean)));
  const limit = fitLimit(view, 1, reference, options);
  for (let row = 0, flagged = false; row < means.length; row++) {
    if (Number.isNaN(view[row])) continue;
    const ratio = ratioTo(limit, view[row]);
    if (ratio > ratios[row]) ratios[row] = ratio;
    if (ratio > 1 && !flagged && !reference.healthy)
      dateBack(ratios, row, 2 * width, (at) => sizes[at] / means[row]);
    flagged = ratio > 1;
    if (flagged) sizes[row] = NaN;
  }
}

/** How much more the values change than they usually do, and a way to tell how much less. */
export function judgeNoise(
  track: Track,
  { floor, slack }: Tolerance,
): { rough: Float64Array; calm: () => Float64Array } {
  const { reference, values } = track;
  const rough = new Float64Array(values.length);
  const least = Math.max(floor, slack);
  const scanRough = ({ sizes, usual }: Unrest, width: number, rougher: number): void => {
    const byRounding = (2 * least) / usual / Math.sqrt(width);
    scan(sizes, 1, reference, { width, floor: Math.max(rougher - 1, byRounding) }, rough);
  };
  const quick = unrestOf(changesOf(track), reference.end, least);
  for (const width of quick.usual > 0 ? [16, 64] : []) scanRough(quick, width, ROUGHER);
  for (const lag of SWING_ROWS) {
    const swings = unrestOf(swingsOf(track, lag), reference.end, least);
    const share = swings.usual / quick.usual;
    if (swings.usual > least / 4 && share > NOISE_SWINGS[0] && share < NOISE_SWINGS[1])
      scanRough(swings, 64, WILDER);
  }

  const calm = (): Float64Array => {
    const ratios = new Float64Array(values.length);
    if (!(quick.usual >= least)) return ratios;
    // A value that is held exactly for a short while, as at the end of a scale, is left to the view of repeats.
    const moving = quick.sizes.map((size) => (size === -1 && slack === 0 ? NaN : size));
    const floor = Math.log(CALMER);
    scan(moving, -1, reference, { width: 16, floor }, ratios);
    // Only many holds show how long one may last.
    const holds = moving
      .subarray(0, reference.end)
      .filter((size, row) => Number.isNaN(size) && moving[row - 1] > -1).length;
    scan(holds >= MANY_HOLDS ? quick.sizes : moving, -1, reference, { width: 64, floor }, ratios);
    return ratios;
  };
  return { rough, calm };
}
