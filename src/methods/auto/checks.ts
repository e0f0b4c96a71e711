// Errors are pooled in bands of steps ahead: step 1, steps 2 and 3, steps 4 to 7, and so on.
import type { Checks, Seasons } from './member.js';

const MAX_TESTED_STEPS = 1500;
export const CHECKS_PER_BAND = 3;

const bandOf = (step: number): number => 31 - Math.clz32(step + 1);

/** The origins of the back-test, rising, and the measured rows that follow each. An origin follows a measured row. */
function chooseOrigins(
  observed: Uint8Array,
  { short, long, yesterday = 0 }: Seasons,
): { origins: number[]; ages: number[] } {
  const rows = observed.length;
  const learningRows = Math.max(
    short,
    long > 1 ? long + Math.min(2 * short, long / 3) : 1,
    // Trials that have no yesterday would make the intervals too wide.
    Math.min(yesterday + 1, Math.floor(0.7 * rows)),
    0.3 * rows,
  );
  const wantedSpan = Math.max(20 * short, 3 * long, 200, rows / 4);
  let span = 0;
  for (let row = rows - 1; row >= learningRows && span < wantedSpan; row--) span += observed[row];
  // Where it can, the stride divides the period, so that some trials start in the same phase as the forecast.
  const rough = Math.max(1, Math.ceil(span / 64));
  const stride = rough > short ? rough : Math.round(short / Math.round(short / rough));
  const origins = [rows - 1];
  const ages = [1];
  for (let origin = rows - 2, age = 1, due = false; origin >= learningRows; origin--) {
    age += observed[origin];
    if (age > span) break;
    due ||= (rows - origin) % stride === 0;
    if (!due || !observed[origin - 1]) continue;
    origins.push(origin);
    ages.push(age);
    due = false;
  }
  return { origins: origins.reverse(), ages: ages.reverse() };
}

/** Neighbouring steps err alike, so each origin is checked at a few steps of each band, and not always the same. */
export function planChecks(observed: Uint8Array, seasons: Seasons): Checks {
  const rows = observed.length;
  const { short, long, drifting = 1 } = seasons;
  const { origins: starts, ages } = chooseOrigins(observed, seasons);
  const span = ages[0];
  const reach = Math.min(Math.ceil(0.6 * span), Math.max(2 * short, 2 * drifting, 100), MAX_TESTED_STEPS);
  // A band that the trials barely reach joins the one before it.
  const bandCount = Math.max(1, bandOf(Math.floor(reach * 1.4)));
  const most = starts.length * bandCount * CHECKS_PER_BAND;
  const origins = new Int32Array(most);
  const steps = new Int32Array(most);
  const bands = new Uint8Array(most);
  const weights = new Float64Array(most);
  let size = 0;
  for (let trial = 0; trial < starts.length; trial++) {
    const origin = starts[trial];
    // A trial counts more if it is recent, and if it starts where the forecast does in the week and in the day.
    const likeness = 0.7 * Math.cos((2 * Math.PI * (rows - origin)) / long);
    const weight = Math.exp(likeness - (2 * ages[trial]) / span) * ((rows - origin) % short === 0 ? 2 : 1);
    const offset = (trial * 0.618_034) % 1;
    for (let band = 0; band < bandCount; band++) {
      const first = (1 << band) - 1;
      const width = (band === bandCount - 1 ? reach : 2 * first + 1) - first;
      const count = Math.min(width, CHECKS_PER_BAND);
      for (let sample = 0; sample < count; sample++) {
        const step = first + Math.floor(((sample + offset) * width) / count);
        if (origin + step >= rows || !observed[origin + step]) continue;
        origins[size] = origin;
        steps[size] = step;
        bands[size] = band;
        weights[size++] = weight;
      }
    }
  }
  return {
    origins: origins.subarray(0, size),
    steps: steps.subarray(0, size),
    bands: bands.subarray(0, size),
    weights: weights.subarray(0, size),
    bandCount,
    span,
  };
}

/** Divides each band's sum by the weight of its checks. A band without checks gets the one before it. */
export function bandAverager({ bands, weights, bandCount }: Checks): (sums: Float64Array) => Float64Array {
  const totals = new Float64Array(bandCount);
  for (let check = 0; check < bands.length; check++) totals[bands[check]] += weights[check];
  return (sums) => {
    for (let band = 0; band < bandCount; band++)
      sums[band] = totals[band] ? sums[band] / totals[band] : sums[band - 1];
    return sums;
  };
}

/** Where a step lies among the middles of the bands. */
export const placeOf = (step: number): number => Math.log2((step + 1.5) / 1.5);

/** Reads a value for each band at a place, along straight lines between the bands. */
export function betweenBands(perBand: Float64Array, place: number): number {
  const band = Math.floor(place);
  return band >= perBand.length - 1
    ? perBand[perBand.length - 1]
    : perBand[band] + (place - band) * (perBand[band + 1] - perBand[band]);
}

/** The mean of `sizes` at any step. It never falls, and keeps its rate of growth past the trials. */
export function meanByStep(sizes: Float64Array, checks: Checks): (step: number) => number {
  const sums = new Float64Array(checks.bandCount);
  for (let check = 0; check < sizes.length; check++)
    sums[checks.bands[check]] += checks.weights[check] * sizes[check];
  const means = bandAverager(checks)(sums);
  const last = means.length - 1;
  for (let band = 0; band <= last; band++) means[band] = Math.max(means[band], means[band - 1] ?? 1e-12);
  const back = Math.min(last, 3);
  // With too few bands to tell, errors grow as those of a random walk.
  const growth = back < 2 ? 0.5 : Math.min(1, Math.log2(means[last] / means[last - back]) / back);
  const known: number[] = [];
  return (step) => {
    while (known.length <= step) {
      const place = placeOf(known.length);
      known.push(betweenBands(means, place) * (place > last ? 2 ** (growth * (place - last)) : 1));
    }
    return known[step];
  };
}
