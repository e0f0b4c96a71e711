// Errors are pooled in bands of steps ahead: step 1, steps 2 and 3, steps 4 to 7, and so on.

/** The band of a step counted from 0. */
export const bandOf = (step: number): number => 31 - Math.clz32(step + 1);

/** Reads a value for each band at any step, along straight lines between the middles of the bands. */
export function betweenBands(perBand: ArrayLike<number>, step: number): number {
  const place = Math.max(0, Math.min(perBand.length - 1, Math.log2((step + 1.5) / 1.5)));
  const band = Math.floor(place);
  return place === band
    ? perBand[band]
    : perBand[band] + (place - band) * (perBand[band + 1] - perBand[band]);
}

/** The weighted mean absolute error in each band. `errors` has a list for each trial, NaN where unknown. */
export function errorsByBand(errors: Float64Array[], weights: number[], bands: number): Float64Array {
  const sums = new Float64Array(bands);
  const counts = new Float64Array(bands);
  errors.forEach((ahead, trial) => {
    for (let step = 0; step < ahead.length; step++) {
      if (Number.isNaN(ahead[step])) continue;
      const band = Math.min(bands - 1, bandOf(step));
      sums[band] += weights[trial] * Math.abs(ahead[step]);
      counts[band] += weights[trial];
    }
  });
  for (let band = 0; band < bands; band++)
    sums[band] = counts[band] ? sums[band] / counts[band] : sums[band - 1];
  return sums;
}
