import { prefixSums } from '../../../signal/mean-cycle.js';
import { clamp } from '../../../signal/sample.js';
import { endOfOrigin, type Member, type Queries } from '../member.js';

/** The parts in which a stretch is compared, as shares of its length from its end. Recent ones are short. */
const EDGES = [0, 0.04, 0.1, 0.18, 0.28, 0.4, 0.54, 0.72, 1];
/** Rounded readings give equal distances. The later moment then wins, whatever the unit does to the last bits. */
const TIE = 1e-6;
const MAX_MOMENTS = 600;

export interface AnalogueOptions {
  /** Only moments of the same phase are compared. */
  period?: number;
  /** The share of a stretch's mean that is taken out before it is compared. */
  levelled?: number;
  count?: number;
}

/** Finds the past moments whose last `length` rows looked most like an origin's. It needs no fixed period. */
export class Analogues {
  private readonly sums: Float64Array;
  private readonly edges: Int32Array;
  private readonly period: number;
  private readonly levelled: number;
  /** For the moment before each row. NaN until that moment is described. */
  private readonly levels: Float64Array;
  private readonly shapes: Float64Array;
  /** How far back the nearest moments lie, nearest first. */
  private readonly lags: Int32Array;
  private readonly distances: Float64Array;

  constructor(
    private readonly values: Float64Array,
    private readonly length: number,
    { period = 1, levelled = 1, count = 7 }: AnalogueOptions = {},
  ) {
    this.sums = prefixSums(values);
    this.edges = Int32Array.from(new Set(EDGES.map((share) => Math.ceil(share * length))));
    this.period = period;
    this.levelled = levelled;
    this.levels = new Float64Array(values.length + 1).fill(NaN);
    this.shapes = new Float64Array(this.levels.length * (this.edges.length - 1));
    this.lags = new Int32Array(count);
    this.distances = new Float64Array(count);
  }

  /** Gives the quantile at `level` of what followed those moments, or the last value where there is none. */
  answer(queries: Queries, out: Float64Array, level = 0.5): void {
    const { sums, levels, lags } = this;
    const sorted = new Float64Array(lags.length);
    const blur = Math.floor(this.length / 40);
    for (let query = 0; query < out.length;) {
      const origin = queries.origins[query];
      const found = this.search(origin);
      const rank = clamp(level * (found + 1) - 1, 0, found - 1);
      const below = Math.floor(rank);
      for (const end = endOfOrigin(queries, query); query < end; query++) {
        const step = queries.steps[query];
        for (let i = 0; i < found; i++) {
          const lag = lags[i];
          const row = origin - lag + (step < lag ? step : step % lag);
          const to = Math.min(origin, row + blur + 1);
          const value =
            (sums[to] - sums[row - blur]) / (to - row + blur) + levels[origin] - levels[origin - lag];
          let at = i;
          for (; at > 0 && sorted[at - 1] > value; at--) sorted[at] = sorted[at - 1];
          sorted[at] = value;
        }
        out[query] = found
          ? sorted[below] + (rank - below) * (sorted[Math.ceil(rank)] - sorted[below])
          : this.values[origin - 1];
      }
    }
  }

  private describe(end: number): void {
    const { sums, edges, shapes, length } = this;
    const parts = edges.length - 1;
    const level = (this.levels[end] = (this.levelled * (sums[end] - sums[end - length])) / length);
    for (let part = 0; part < parts; part++)
      shapes[end * parts + part] =
        (sums[end - edges[part]] - sums[end - edges[part + 1]]) / (edges[part + 1] - edges[part]) - level;
  }

  /** Gives how many moments it found. */
  private search(origin: number): number {
    const { shapes, levels, lags, distances, period, length } = this;
    const parts = this.edges.length - 1;
    const count = lags.length;
    const stride = period > 1 ? period : Math.max(1, Math.round(length / 40));
    const nearest = period > 1 ? period : Math.ceil(length / 2);
    const farthest = Math.min(origin - length, MAX_MOMENTS * stride);
    if (farthest < nearest) return 0;
    this.describe(origin);
    let found = 0;
    for (let lag = nearest, before = Infinity, last = Infinity; lag <= farthest + stride; lag += stride) {
      let distance = Infinity;
      if (lag <= farthest) {
        if (Number.isNaN(levels[origin - lag])) this.describe(origin - lag);
        distance = 0;
        for (let at = origin * parts, end = at + parts; at < end; at++)
          distance += Math.abs(shapes[at] - shapes[at - lag * parts]);
      }
      // Of neighbouring moments only the best counts.
      if (
        (period > 1 || (last <= before + TIE && last < distance - TIE)) &&
        last < (found < count ? Infinity : distances[count - 1] - TIE)
      ) {
        let at = found < count ? found++ : count - 1;
        for (; at > 0 && distances[at - 1] > last + TIE; at--) {
          distances[at] = distances[at - 1];
          lags[at] = lags[at - 1];
        }
        distances[at] = last;
        lags[at] = lag - stride;
      }
      before = last;
      last = distance;
    }
    while (period === 1 && found > 2 && distances[found - 1] > 2 * distances[0] + TIE) found--;
    return found;
  }
}

/** The median of what followed the moments that looked most like the origin. */
export const analogues =
  (length: number, options?: AnalogueOptions): Member =>
  ({ values }) => {
    const model = new Analogues(values, length, options);
    return (queries, out) => model.answer(queries, out);
  };
