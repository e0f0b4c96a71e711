import { clamp } from '../../signal/sample.js';
import { bandAverager } from './checks.js';
import type { Checks } from './member.js';

/** Errors below this, on a series that spans −1 to 1, are rounding. */
const NEGLIGIBLE = 1e-10;
/** A back-test over this many rows is trusted in full. */
const TRUSTED_SPAN = 200;

/** Lets each band borrow from its neighbours. */
function pool(perBand: Float64Array): Float64Array {
  const pooled = new Float64Array(perBand.length);
  const share = 0.25;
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
  const { bands, weights, bandCount } = checks;
  const trust = Math.min(1, checks.span / TRUSTED_SPAN);
  const average = bandAverager(checks);
  const lossOf = (answer: Float64Array): Float64Array => {
    const sums = new Float64Array(bandCount);
    for (let check = 0; check < answer.length; check++)
      sums[bands[check]] += weights[check] * Math.abs(answer[check] - actuals[check]);
    return pool(average(sums));
  };
  const shares = answers.map((own, member) => lossOf(own).map((loss) => seats[member] * loss ** -3.5));
  normalize(shares);
  const mixed = new Float64Array(bands.length);
  for (let round = 0; round < 3; round++) {
    const alive = [...shares.keys()].filter((member) => shares[member].some((share) => share > 0));
    mixed.fill(0);
    for (const member of alive) {
      const own = answers[member];
      const share = shares[member];
      for (let check = 0; check < mixed.length; check++) mixed[check] += share[bands[check]] * own[check];
    }
    const loss = lossOf(mixed);
    for (let check = 0; check < mixed.length; check++) {
      const error = mixed[check] - actuals[check];
      // Errors as small as rounding have no sign to speak of.
      mixed[check] = (weights[check] * error) / (Math.abs(error) + 1e-12);
    }
    for (const member of alive) {
      const own = answers[member];
      const sums = new Float64Array(bandCount);
      for (let check = 0; check < mixed.length; check++)
        sums[bands[check]] += mixed[check] * (own[check] - actuals[check]);
      const slope = pool(average(sums));
      for (let band = 0; band < bandCount; band++)
        shares[member][band] *= Math.exp(clamp(2 * trust * (1 - slope[band] / loss[band]), -1, 1));
    }
    normalize(shares);
  }
  return shares;
}
