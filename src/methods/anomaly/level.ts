import type { Track } from './column.js';
import { fitLimit, fitLimits, type Limits, ratioTo } from './limit.js';
import { type Baseline, baselineOf } from './wander.js';

export const WIDTHS = [1, 4, 16, 64];
/** A window needs a reference this many times as long. */
export const MIN_WINDOWS = 10;
/** A mean of independent values passes this many of its deviations by chance. */
const CHANCE = 4;
/** A steady reading may rest at the next rounded value for about this many rows. */
const STEADY_ROWS = 16;

/** What a difference must exceed to mean anything. */
export interface Tolerance {
  floor: number;
  /** What rounding may add to a single value. */
  slack: number;
}

/** An exponential mean with this weight is as steady as a plain mean of `width` rows. */
export const weightOf = (width: number): number => 2 / (width + 1);

/** The running mean of the values less `centre`. It passes over NaN, and is NaN until it has settled. */
export function runningMean(values: Float64Array, width: number, centre = 0): Float64Array {
  const weight = weightOf(width);
  const means = new Float64Array(values.length);
  for (let row = 0, mean = 0; row < values.length; row++) {
    if (Number.isNaN(values[row])) means[row] = NaN;
    else
      means[row] = mean = width === 1 ? values[row] - centre : mean + weight * (values[row] - centre - mean);
  }
  return means.fill(NaN, 0, width - 1);
}

/** A mean passes its limit some rows into a fault. With all rows at hand, the flag goes back to where it began. */
export function dateBack(
  ratios: Float64Array,
  row: number,
  reach: number,
  share: (row: number) => number,
): void {
  let onset = row;
  for (let at = row - 1, sum = 0, most = 0; at >= Math.max(0, row - reach); at--) {
    sum += Math.min(2, share(at)) - 0.6 || 0;
    if (sum <= most) continue;
    most = sum;
    onset = at;
  }
  for (let at = onset; at < row; at++) ratios[at] = Math.max(ratios[at], ratios[row]);
}

export interface LevelOptions extends Tolerance {
  widths?: readonly number[];
  /** Whether a departure to one side makes one to the other as likely, as with the errors of a prediction. */
  symmetric?: boolean;
  /** How far the level may move, where another track shows that better. */
  room?: Pick<Baseline, 'high' | 'low'>;
}

/**
 * How far the values, and their means over ever more rows, lie from their usual level. What a narrow window has
 * flagged is kept from the wider ones, so that the flags end when the fault does.
 */
export function judgeLevel(
  track: Track,
  { floor, slack, widths = WIDTHS, symmetric, room }: LevelOptions,
): Float64Array {
  const { reference } = track;
  const ratios = new Float64Array(track.values.length);
  const baseline = { ...baselineOf(track), ...room };
  const rest = track.values.slice();
  for (const width of widths) {
    if (width > 1 && reference.end < MIN_WINDOWS * width) break;
    const centre = width === 1 ? baseline.median : baseline.mean;
    const means = runningMean(rest, width, centre);
    const least = width === 1 ? floor : Math.max(floor, (CHANCE * baseline.deviation) / Math.sqrt(width));
    // Rounding evens out only where noise keeps changing the last digit.
    const readings = baseline.deviation > 0 ? width : Math.max(1, width / STEADY_ROWS);
    const options = { width, floor: least, slack: slack / readings };
    const both = symmetric && fitLimit(means, 0, reference, options);
    const { high, low }: Limits = both ? { high: both, low: both } : fitLimits(means, reference, options);
    for (let row = 0, flagged = false; row < means.length; row++) {
      const mean = means[row];
      if (Number.isNaN(mean)) continue;
      const limit = mean > 0 ? high : low;
      const allowed = mean > 0 ? baseline.high[row] : baseline.low[row];
      const ratio = ratioTo(limit, Math.abs(mean), allowed);
      if (ratio > ratios[row]) ratios[row] = ratio;
      if (ratio > 1 && !flagged && width > 1 && !reference.healthy)
        dateBack(ratios, row, width, (at) => (rest[at] - centre) / mean);
      flagged = ratio > 1;
      const edge = limit.size + allowed;
      if (Math.abs(mean) <= edge) continue;
      // What was excused stays in, cut to the limit, since it may be the start of something lasting.
      if (flagged) rest[row] = NaN;
      else if (width === 1) rest[row] = centre + Math.sign(mean) * edge;
    }
  }
  return ratios;
}
