import { solveNormalEquationsInPlace } from '../../../numeric/linear-algebra.js';
import { prefixSums } from '../../../signal/mean-cycle.js';
import { endOfOrigin, type Member } from '../member.js';

/** A moment is told by its last value and the means over these shares of a cycle before it. */
const SPANS = [0, 0.1, 0.25, 0.5, 0.75, 1, 4];
/** Their differences, the slowest mean, and a constant. `sumProducts` is written for these eight. */
const TERMS = SPANS.length + 1;
const MAX_CYCLES = 60;
/** How fast a moment's weight falls as it differs from the origin. */
const NEARNESS = 6;
const RIDGE = 0.05;

/** The terms of the moment before each row, and of that after the last. */
function termsOf(values: Float64Array, period: number): Float64Array {
  const sums = prefixSums(values);
  const terms = new Float64Array(sums.length * TERMS).fill(1);
  SPANS.forEach((share, term) => {
    const span = Math.max(1, Math.ceil(share * period));
    for (let end = 1, at = TERMS + term; end < sums.length; end++, at += TERMS) {
      terms[at] = end < span ? sums[end] / end : (sums[end] - sums[end - span]) / span;
      if (term > 0) terms[at - 1] -= terms[at];
    }
  });
  return terms;
}

/** Fills one row of the Gram matrix of the first `count` moments. Written out, since the sums then stay in registers. */
// prettier-ignore
function sumProducts(gram: Float64Array, term: number, terms: Float64Array, ends: Int32Array, weights: Float64Array, count: number): void {
  let a = 0, b = 0, c = 0, d = 0, e = 0, f = 0, g = 0, h = 0;
  for (let moment = 0; moment < count; moment++) {
    const at = ends[moment] * TERMS;
    const own = weights[moment] * terms[at + term];
    a += own * terms[at]; b += own * terms[at + 1]; c += own * terms[at + 2]; d += own * terms[at + 3];
    e += own * terms[at + 4]; f += own * terms[at + 5]; g += own * terms[at + 6]; h += own;
  }
  const row = term * TERMS;
  gram[row] = a; gram[row + 1] = b; gram[row + 2] = c; gram[row + 3] = d;
  gram[row + 4] = e; gram[row + 5] = f; gram[row + 6] = g; gram[row + 7] = h;
}

/**
 * A local regression on what followed the same phase of earlier cycles, where those that looked alike count most. What
 * a departure foretells depends on the hour: a warm morning says more of the afternoon than a warm evening of the night.
 */
export const samePhase =
  (period: number): Member =>
  ({ values }) => {
    const terms = termsOf(values, period);
    const ends = new Int32Array(3 * MAX_CYCLES);
    const weights = new Float64Array(ends.length);
    const own = new Float64Array(TERMS);
    const gram = new Float64Array(TERMS * TERMS);

    /** Chooses the moments, and weights them so that their weighted sum is the regression's answer at any step. */
    const prepare = (origin: number): number => {
      // The back-test does without the neighbouring phases, which would treble its time.
      const reach = origin < values.length ? 0 : Math.round(period / 24);
      own.set(terms.subarray(origin * TERMS, (origin + 1) * TERMS));
      let count = 0;
      let total = 1e-9;
      const first = Math.max(2 * period + reach, origin - (MAX_CYCLES + 1) * period);
      for (let end = origin - 2 * period; end >= first; end -= period) {
        for (let near = end - reach; near <= end + reach; near += reach || 1, count++) {
          ends[count] = near;
          let distance = 0;
          for (let i = 0; i < TERMS; i++) distance += Math.abs(terms[near * TERMS + i] - own[i]);
          total += weights[count] = distance;
        }
      }
      for (let moment = 0; moment < count; moment++)
        weights[moment] = 1 / (1 + NEARNESS * ((weights[moment] * count) / total) ** 2);
      for (let i = 0; i < TERMS; i++) sumProducts(gram, i, terms, ends, weights, count);
      for (let at = 0; at < gram.length; at += TERMS + 1) gram[at] += RIDGE * gram[at] + 1e-12;
      solveNormalEquationsInPlace(gram, own);
      for (let moment = 0; moment < count; moment++) {
        let share = 0;
        for (let i = 0; i < TERMS; i++) share += own[i] * terms[ends[moment] * TERMS + i];
        weights[moment] *= share;
      }
      return count;
    };

    return (queries, out) => {
      for (let query = 0; query < out.length;) {
        const origin = queries.origins[query];
        const count = prepare(origin);
        for (const last = endOfOrigin(queries, query); query < last; query++) {
          const step = queries.steps[query];
          let sum = 0;
          for (let moment = 0; moment < count; moment++)
            if (ends[moment] + step < origin) sum += weights[moment] * values[ends[moment] + step];
          out[query] = sum;
        }
      }
    };
  };
