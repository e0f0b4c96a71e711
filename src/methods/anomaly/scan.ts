import { absolute, pickQuantile } from '../../numeric/vectors.js';
import { prefixSums } from '../../signal/mean-cycle.js';
import { contrastOf, startOf, strideOf, type Contrast, type Lens } from './contrast.js';
import type { Finding, Rows } from './findings.js';
import { CLEAR_SCORE, LEAST_RARITY } from './findings.js';
import { findThreshold, type Threshold } from './threshold.js';

/** The noise is measured over this many windows. */
const NOISE_WINDOWS = 100;
const MIN_PHASE_CYCLES = 12;
/** However heavy the tail seems, this many of the highest peaks pass the limit. */
const TOP_PEAKS = 3;
/** A longer stretch keeps its own noise when it is put back in line. */
const FLATTENED_ROWS = 16;
const MIN_STEP_FLANKS = 16;

export interface Search {
  /** Multiplies every limit. */
  strictness: number;
  /** The least departure that means anything. */
  floor: number;
  /** The noise may depend on the phase of this period. 1 for none. */
  period: number;
}

export interface Scan {
  findings: Finding[];
  /** The limit over that of normal noise. */
  heaviness: number;
}

/** How much noisier than usual the series is around each window. Differences within chance are ignored. */
function noiseFactors(sizes: Float64Array, period: number): Float64Array {
  const count = sizes.length;
  const factors = sizes.slice();
  const cap = pickQuantile(factors, 0.95);
  if (cap === 0) return factors.fill(1);
  for (let at = 0; at < count; at++) factors[at] = Math.min(sizes[at], cap);
  const sums = prefixSums(factors);
  const phases = new Float64Array(count >= MIN_PHASE_CYCLES * period ? period : 1);
  const chance = 1 + 1.5 / Math.sqrt(count / phases.length);
  for (let at = 0; at < count; at++)
    phases[at % phases.length] += (factors[at] * phases.length) / sums[count];
  const span = Math.min(count, NOISE_WINDOWS);
  for (let at = 0; at < count; at++) {
    const start = Math.max(0, Math.min(at - (span >> 1), count - span));
    const local = ((sums[start + span] - sums[start]) * count) / (span * sums[count]);
    const sure = Math.max(0.5, local / 1.1, Math.min(1, local * 1.2));
    factors[at] = sure * Math.max(1, phases[at % phases.length] / chance);
  }
  return factors;
}

/** The stretch with the largest sum of `gain` among those that touch `seed`. */
function grow(seed: Rows, bounds: Rows, gain: (row: number) => number): Rows {
  const best = { start: seed.start, end: seed.start + 1 };
  let most = -Infinity;
  for (let row = bounds.start, start = row, sum = 0; row < bounds.end; row++) {
    if (sum <= 0 && row < seed.end) {
      start = row;
      sum = 0;
    }
    sum += gain(row);
    if (row < seed.start || sum <= most) continue;
    best.start = start;
    best.end = row + 1;
    most = sum;
  }
  return best;
}

interface Stretch extends Rows {
  peak: number;
  /** Its mean less what the flanks expect. */
  height: number;
  expected(row: number): number;
}

/** The rows that make a window stand out: nearer to its level than to the flanks, and `least` from those. */
function locate(
  values: Float64Array,
  lens: Lens,
  contrast: Contrast,
  window: number,
  least: number,
): Stretch {
  const { width, flank } = lens;
  const start = startOf(lens, values.length, window);
  const reach = width + flank * strideOf(lens);
  const bounds = { start: Math.max(0, start - reach), end: Math.min(values.length, start + width + reach) };
  const base = contrast.base[window];
  const slope = contrast.slope[window];
  const expected = (row: number): number => base + slope * (row - start - (width - 1) / 2);
  let height = contrast.departure[window];
  const sign = Math.sign(height);
  let found = { start, end: start + width };
  for (let round = 0; round < 3; round++) {
    const level = Math.max((sign * height) / 2, least);
    found = grow(found, bounds, (row) => sign * (values[row] - expected(row)) - level);
    height = 0;
    for (let row = found.start; row < found.end; row++) height += values[row] - expected(row);
    height /= found.end - found.start;
  }
  const peak = Math.max(found.start, Math.min(found.end - 1, start + (width >> 1)));
  return { ...found, peak, height, expected };
}

/** The place of the highest of each run of `sizes` above `least`, highest first. */
function peaksOf(sizes: Float64Array, least: number): number[] {
  const peaks: number[] = [];
  for (let at = 0; at < sizes.length; at++) {
    if (!(sizes[at] > least)) continue;
    if (at === 0 || !(sizes[at - 1] > least)) peaks.push(at);
    else if (sizes[at] > sizes[peaks[peaks.length - 1]]) peaks[peaks.length - 1] = at;
  }
  return peaks.sort((a, b) => sizes[b] - sizes[a]);
}

/** The limits in force, and the peaks that come near them. */
function judge(
  sizes: Float64Array,
  fitted: Threshold,
  { strictness }: Search,
): Threshold & { peaks: number[] } {
  const rival = peaksOf(sizes, fitted.normal).at(TOP_PEAKS);
  const normal = strictness * fitted.normal;
  const limit = rival === undefined ? normal : strictness * Math.min(fitted.limit, sizes[rival]);
  return { normal, limit, peaks: peaksOf(sizes, Math.max(LEAST_RARITY * normal, limit / 2)) };
}

/** An odd flank makes the window beside it look odd the other way, so a peak hides lower, opposite ones. */
function withoutEchoes(peaks: number[], { departure, edge }: Contrast): number[] {
  const shadow = new Int8Array(departure.length);
  return peaks.filter((window) => {
    const sign = Math.sign(departure[window]);
    if (shadow[window] === -sign) return false;
    shadow.fill(sign, Math.max(0, window - 2 * edge), window + 2 * edge + 1);
    return true;
  });
}

/** Finds the stretches that stand out through the lens, and puts the clear ones back in line in `values`. */
export function takeStretches(values: Float64Array, lens: Lens, search: Search): Scan | undefined {
  const contrast = contrastOf(values, lens);
  if (!contrast) return undefined;
  const errors = absolute(contrast.error);
  const sizes = absolute(contrast.departure);
  const factors = noiseFactors(errors, lens.width === 1 ? search.period : 1);
  for (let at = 0; at < sizes.length; at++) {
    errors[at] /= factors[at];
    sizes[at] = sizes[at] > search.floor ? sizes[at] / factors[at] : 0;
  }
  const fitted = findThreshold(errors, lens.width / strideOf(lens), search.floor);
  const { normal, limit, peaks } = judge(sizes, fitted, search);
  const stretches = withoutEchoes(peaks, contrast).map((window) => ({
    ...locate(
      values,
      lens,
      contrast,
      window,
      factors[window] * (Math.min(limit, sizes[window]) - normal / 2),
    ),
    score: sizes[window] / limit,
    rarity: sizes[window] / normal,
  }));
  const levelled = new Uint8Array(values.length);
  for (const { start, end, score, height, expected } of stretches) {
    for (let row = start; score > CLEAR_SCORE && row < end; row++) {
      if (!levelled[row]) values[row] = end - start > FLATTENED_ROWS ? values[row] - height : expected(row);
      levelled[row] = 1;
    }
  }
  return {
    findings: stretches.map(({ expected, ...stretch }) => ({ ...stretch, base: expected(stretch.peak) })),
    heaviness: fitted.limit / fitted.normal,
  };
}

/** The first row after each step that is too large for the series. */
export function findSteps(values: Float64Array, lens: Lens, search: Search): Finding[] {
  const contrast = contrastOf(values, lens);
  if (!contrast || contrast.step.length < MIN_STEP_FLANKS * contrast.edge) return [];
  const { step, edge } = contrast;
  const sizes = absolute(step.subarray(edge, -edge));
  // Where steps are many they are the rule, so the other steps always set the limit.
  const fitted = { ...findThreshold(sizes, lens.flank, search.floor), limit: Infinity };
  const { normal, limit, peaks } = judge(sizes, fitted, search);
  return peaks.map((window) => {
    const first = startOf(lens, values.length, window);
    const rows = 2 * edge * strideOf(lens) + lens.width;
    const sums = prefixSums(values.subarray(first, first + rows));
    const height = step[window + edge];
    const evidence = (before: number): number => height * ((sums[rows] * before) / rows - sums[before]);
    let best = 1;
    for (let before = 2; before < rows; before++) if (evidence(before) > evidence(best)) best = before;
    const start = first + best;
    const score = sizes[window] / limit;
    const rarity = sizes[window] / normal;
    return { start, end: start + 1, peak: start, base: sums[best] / best, height, score, rarity };
  });
}
