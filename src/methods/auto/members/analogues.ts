import { prefixSums } from '../../../signal/mean-cycle.js';
import { endOfOrigin, type Member } from '../member.js';

/** The parts in which a stretch is compared, as shares of its length from its end. Recent ones are short. */
const EDGES = [0, 0.04, 0.1, 0.18, 0.28, 0.4, 0.54, 0.72, 1];
/** Rounded readings give equal distances. The later moment then wins, whatever the unit does to the last bits. */
const TIE = 1e-6;

/**
 * Finds the past moments whose last `length` rows looked most like the origin's, and forecasts the median of what
 * followed them. It needs no fixed period. With a `period`, only moments of the same phase are compared.
 */
export const analogues =
  (length: number, { period = 1, levelled = 1, count = 7 } = {}): Member =>
  ({ values }) => {
    const rows = values.length;
    const sums = prefixSums(values);
    const edges = Int32Array.from(new Set(EDGES.map((share) => Math.ceil(share * length))));
    const parts = edges.length - 1;
    const stride = period > 1 ? period : Math.max(1, Math.round(length / 40));
    const levels = new Float64Array(rows + 1);
    const shapes = new Float64Array((rows + 1) * parts);
    for (let end = length; end <= rows; end++) {
      levels[end] = (levelled * (sums[end] - sums[end - length])) / length;
      for (let part = 0; part < parts; part++)
        shapes[end * parts + part] =
          (sums[end - edges[part]] - sums[end - edges[part + 1]]) / (edges[part + 1] - edges[part]) -
          levels[end];
    }
    const lags = new Int32Array(count);
    const distances = new Float64Array(count);
    const sorted = new Float64Array(count);
    const blur = Math.floor(length / 40);
    return (queries, out) => {
      for (let query = 0; query < out.length;) {
        const origin = queries.origins[query];
        let found = 0;
        const nearest = period > 1 ? period : Math.ceil(length / 2);
        const farthest = Math.min(origin - length, 600 * stride);
        for (let lag = nearest, before = Infinity, last = Infinity; lag <= farthest + stride; lag += stride) {
          let distance = lag > farthest ? Infinity : 0;
          for (let part = 0, at = origin * parts; part < parts && lag <= farthest; part++, at++)
            distance += Math.abs(shapes[at] - shapes[at - lag * parts]);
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
        for (const end = endOfOrigin(queries, query); query < end; query++) {
          for (let i = 0; i < found; i++) {
            const row = origin - lags[i] + (queries.steps[query] % lags[i]);
            const to = Math.min(origin, row + blur + 1);
            const value =
              (sums[to] - sums[row - blur]) / (to - row + blur) + levels[origin] - levels[origin - lags[i]];
            let at = i;
            for (; at > 0 && sorted[at - 1] > value; at--) sorted[at] = sorted[at - 1];
            sorted[at] = value;
          }
          out[query] = found ? (sorted[(found - 1) >> 1] + sorted[found >> 1]) / 2 : values[origin - 1];
        }
      }
    };
  };
