import { valuesAt } from '../../numeric/vectors.js';
import { clamp } from '../../signal/sample.js';
import { bandAverager } from './checks.js';
import type { Checks } from './member.js';

/** Errors below this, on a series that spans −1 to 1, are rounding. */
const NEGLIGIBLE = 1e-10;
/** A back-test over this many rows is trusted in full. */
const TRUSTED_SPAN = 200;
/** The logarithm of what a weight may gain in a round. A member far from the others can seem to offset them by luck. */
const MOST_RISE = 0.25;

/** Lets each band borrow from its neighbours. */
function pool(perBand: Float64Array): Float64Array {
  const pooled = new Float64Array(perBand.length);
  const share = 0.5;
  for (let band = 0, sum = 0; band < perBand.length; band++) pooled[band] = sum = share * sum + perBand[band];
  for (let band = perBand.length - 1, sum = 0; band >= 0; band--) {
    pooled[band] += sum + NEGLIGIBLE;
    sum = share * (sum + perBand[band]);
  }
  return pooled;
}

/** Makes each band's weights sum to 1, without the members that have too little of it. */
function normalize(weights: Float64Array[]): void {
  const least = 0.005;
  for (let band = 0; band < weights[0].length; band++) {
    let total = 0;
    for (const own of weights) total += own[band];
    let kept = 0;
    for (const own of weights) kept += own[band] = Math.max(0, own[band] / total - least);
    for (const own of weights) own[band] /= kept;
  }
}

/** The checks sorted by band, so that a band's sums run over neighbouring numbers. */
class Bands {
  private readonly order: Int32Array;
  private readonly edges: Int32Array;
  private readonly average: (sums: Float64Array) => Float64Array;
  readonly weights: Float64Array;

  constructor(checks: Checks) {
    const { bands, bandCount } = checks;
    this.edges = new Int32Array(bandCount + 1);
    for (let check = 0; check < bands.length; check++) this.edges[bands[check] + 1]++;
    for (let band = 0; band < bandCount; band++) this.edges[band + 1] += this.edges[band];
    const next = this.edges.slice();
    this.order = new Int32Array(bands.length);
    for (let check = 0; check < bands.length; check++) this.order[next[bands[check]]++] = check;
    this.weights = valuesAt(checks.weights, this.order);
    this.average = bandAverager(checks);
  }

  errorsOf(answers: Float64Array, actuals: Float64Array): Float64Array {
    const { order } = this;
    const errors = new Float64Array(order.length);
    for (let at = 0; at < order.length; at++) errors[at] = answers[order[at]] - actuals[order[at]];
    return errors;
  }

  lossOf(errors: Float64Array): Float64Array {
    const { edges, weights } = this;
    const sums = new Float64Array(edges.length - 1);
    for (let band = 0, at = 0; band < sums.length; band++) {
      let sum = 0;
      for (const end = edges[band + 1]; at < end; at++) sum += weights[at] * Math.abs(errors[at]);
      sums[band] = sum;
    }
    return pool(this.average(sums));
  }

  /** `signs` are weighted already. */
  slopeOf(errors: Float64Array, signs: Float64Array): Float64Array {
    const { edges } = this;
    const sums = new Float64Array(edges.length - 1);
    for (let band = 0, at = 0; band < sums.length; band++) {
      let sum = 0;
      for (const end = edges[band + 1]; at < end; at++) sum += signs[at] * errors[at];
      sums[band] = sum;
    }
    return pool(this.average(sums));
  }

  addTo(mixed: Float64Array, errors: Float64Array, shares: Float64Array): void {
    const { edges } = this;
    for (let band = 0; band < shares.length; band++) {
      const share = shares[band];
      for (let at = edges[band], end = edges[band + 1]; share > 0 && at < end; at++)
        mixed[at] += share * errors[at];
    }
  }
}

/**
 * For each member, its weight in each band. Members start by their seats and their own errors. A few steps down the
 * gradient of the mix's error then favour those that offset the others; going all the way would fit the noise.
 */
export function weigh(
  answers: Float64Array[],
  seats: number[],
  actuals: Float64Array,
  checks: Checks,
): Float64Array[] {
  const trust = Math.min(1, checks.span / TRUSTED_SPAN);
  const bands = new Bands(checks);
  const errors = answers.map((own) => bands.errorsOf(own, actuals));
  const shares = errors.map((own, member) =>
    bands.lossOf(own).map((loss) => seats[member] * loss ** (-1.5 * (1 + trust))),
  );
  normalize(shares);
  for (let round = 0; round < 3; round++) {
    const alive = [...shares.keys()].filter((member) => shares[member].some((share) => share > 0));
    const mixed = new Float64Array(actuals.length);
    for (const member of alive) bands.addTo(mixed, errors[member], shares[member]);
    const loss = bands.lossOf(mixed);
    // Errors as small as rounding have no sign to speak of.
    const signs = mixed.map((error, at) => (bands.weights[at] * error) / (Math.abs(error) + 1e-12));
    for (const member of alive) {
      const slope = bands.slopeOf(errors[member], signs);
      for (let band = 0; band < loss.length; band++)
        shares[member][band] *= Math.exp(clamp(2 * trust * (1 - slope[band] / loss[band]), -1, MOST_RISE));
    }
    normalize(shares);
  }
  return shares;
}
