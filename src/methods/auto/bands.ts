// Errors are pooled in bands of steps ahead: step 1, steps 2 and 3, steps 4 to 7, and so on.
import type { Trials } from './member.js';

/** Every comparison of a trial's forecast with a value that exists, in the order of the trials. */
export interface Checks {
  rows: Int32Array;
  /** From 0. */
  steps: Int32Array;
  bands: Uint8Array;
  weights: Float64Array;
  bandCount: number;
  /** The rows from the first origin to the end. */
  span: number;
}

const THINNED_FROM = 100;

const bandOf = (step: number): number => 31 - Math.clz32(step + 1);

export function listChecks(actual: Float64Array, { origins, weights, horizon }: Trials): Checks {
  // A band that the trials barely reach joins the one before it.
  const bandCount = Math.max(1, bandOf(Math.floor(horizon * 1.4)));
  const most = origins.length * horizon;
  const rows = new Int32Array(most);
  const steps = new Int32Array(most);
  const counts = new Float64Array(most);
  let size = 0;
  origins.forEach((origin, trial) => {
    // Far steps of neighbouring trials err alike, so two trials in three of a long back-test stop early.
    const full = horizon < THINNED_FROM || (origins.length - 1 - trial) % 3 === 0;
    const reach = full ? horizon : Math.ceil(horizon / 4);
    for (let step = 0; step < reach && origin + step < actual.length; step++) {
      if (Number.isNaN(actual[origin + step])) continue;
      rows[size] = origin + step;
      steps[size] = step;
      counts[size++] = weights[trial];
    }
  });
  return {
    rows: rows.subarray(0, size),
    steps: steps.subarray(0, size),
    bands: new Uint8Array(size).map((_, check) => Math.min(bandCount - 1, bandOf(steps[check]))),
    weights: counts.subarray(0, size),
    bandCount,
    span: actual.length - origins[0],
  };
}

/** The weighted mean, in each band, of the `errors` each taken with the sign of its entry in `signs`. */
export function meanByBand(errors: Float64Array, signs: Float64Array, checks: Checks): Float64Array {
  const { bands, weights, bandCount } = checks;
  const sums = new Float64Array(bandCount);
  const counts = new Float64Array(bandCount);
  for (let check = 0; check < errors.length; check++) {
    // Errors as small as rounding have no sign to speak of.
    const sign = signs[check] / (Math.abs(signs[check]) + 1e-12);
    sums[bands[check]] += weights[check] * sign * errors[check];
    counts[bands[check]] += weights[check];
  }
  for (let band = 0; band < bandCount; band++)
    sums[band] = counts[band] ? sums[band] / counts[band] : sums[band - 1];
  return sums;
}

/** Reads a value for each band at any step, along straight lines between the middles of the bands. */
export function betweenBands(perBand: Float64Array, step: number): number {
  const place = Math.min(perBand.length - 1, Math.log2((step + 1.5) / 1.5));
  const band = Math.floor(place);
  return place === band
    ? perBand[band]
    : perBand[band] + (place - band) * (perBand[band + 1] - perBand[band]);
}
