import { meanByBand, type Checks } from './bands.js';

/** Errors below this, on a series that spans −1 to 1, are rounding. */
const NEGLIGIBLE = 1e-10;
/** A back-test over this many rows is trusted in full. */
const TRUSTED_SPAN = 200;
/** A member starts with a weight of its error to the power of minus this. */
const SHARPNESS = 3.5;
const DESCENT_STEPS = 3;
const DESCENT_RATE = 2;
/** A member with less of the weight than this is left out. */
const MIN_SHARE = 0.002;

/** Lets each band borrow from its neighbours. */
const pooled = (perBand: Float64Array): Float64Array =>
  perBand.map((_, band) =>
    perBand.reduce((sum, value, other) => sum + value / 2 ** Math.abs(other - band), NEGLIGIBLE),
  );

function asShares(weights: Float64Array[]): Float64Array[] {
  const totals = weights[0].map((_, band) => weights.reduce((sum, own) => sum + own[band], 0));
  return weights.map((own) => own.map((weight, band) => weight / totals[band]));
}

function mixErrors(errors: Float64Array[], shares: Float64Array[], { bands }: Checks): Float64Array {
  const mixed = new Float64Array(bands.length);
  for (let member = 0; member < errors.length; member++) {
    const own = errors[member];
    const share = shares[member];
    for (let check = 0; check < mixed.length; check++) mixed[check] += share[bands[check]] * own[check];
  }
  return mixed;
}

/**
 * For each member, its weight in each band. Members start by their own errors. A few steps down the gradient
 * of the mix's error then favour those that offset the others; going all the way would fit the noise.
 */
export function weigh(errors: Float64Array[], checks: Checks): Float64Array[] {
  const trust = Math.min(1, checks.span / TRUSTED_SPAN);
  let shares = asShares(
    errors.map((own) => pooled(meanByBand(own, own, checks)).map((loss) => loss ** -SHARPNESS)),
  );
  for (let round = 0; round < DESCENT_STEPS; round++) {
    const mixed = mixErrors(errors, shares, checks);
    const loss = pooled(meanByBand(mixed, mixed, checks));
    shares = asShares(
      shares.map((own, member) => {
        const slope = pooled(meanByBand(errors[member], mixed, checks));
        return own.map(
          (share, band) =>
            share *
            Math.exp(Math.max(-1, Math.min(1, DESCENT_RATE * trust * (1 - slope[band] / loss[band])))),
        );
      }),
    );
  }
  return shares.map((own) => own.map((share) => Math.max(0, share - MIN_SHARE)));
}
