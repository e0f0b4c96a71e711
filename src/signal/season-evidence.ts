const MAX_BINS = 64;
const MAX_HARMONICS = 16;
const MAX_STRETCHES = 4;
const STRETCH_CYCLES = 24;
const STRETCH_ROWS = 480;

export interface SeasonEvidence {
  /** About −log of the chance that noise repeats as well as this. */
  surprise: number;
  /** The variance that repeats. */
  power: number;
  /** All the variance within a cycle. */
  total: number;
}

/** Means over `bins` parts of each cycle, less the line through the first and the last cycle. */
function binCycles(sums: Float64Array, start: number, period: number, cycles: number): Float64Array {
  const bins = Math.min(period, MAX_BINS);
  const last = start + (cycles - 1) * period;
  const rise = (sums[last + period] - sums[last] - sums[start + period] + sums[start]) / period;
  const slope = rise / ((cycles - 1) * bins);
  const binned = new Float64Array(cycles * bins);
  for (let bin = 0; bin < bins; bin++) {
    const from = start + Math.floor((bin * period) / bins);
    const width = start + Math.floor(((bin + 1) * period) / bins) - from;
    for (let cycle = 0, row = from; cycle < cycles; cycle++, row += period) {
      const index = cycle * bins + bin;
      binned[index] = (sums[row + width] - sums[row]) / width - slope * index;
    }
  }
  return binned;
}

/** The lag-one correlation of what the mean cycle leaves. */
function persistence(binned: Float64Array, bins: number): number {
  const profile = new Float64Array(bins);
  const share = bins / binned.length;
  for (let start = 0; start < binned.length; start += bins)
    for (let bin = 0; bin < bins; bin++) profile[bin] += share * binned[start + bin];
  let products = 0;
  let squares = 1e-300;
  for (let i = 0, bin = 0, previous = 0; i < binned.length; i++) {
    const rest = binned[i] - profile[bin];
    if (++bin === bins) bin = 0;
    products += rest * previous;
    squares += rest * rest;
    previous = rest;
  }
  return Math.max(0, products / squares);
}

function varianceWithinCycles(binned: Float64Array, bins: number): number {
  let squares = 0;
  for (let start = 0; start < binned.length; start += bins) {
    let level = 0;
    for (let bin = 0; bin < bins; bin++) level += binned[start + bin];
    level /= bins;
    for (let bin = 0; bin < bins; bin++) squares += (binned[start + bin] - level) ** 2;
  }
  return squares / binned.length;
}

/** Takes out the persistence, so that a wandering level does not leak into the harmonics. */
function whiten(binned: Float64Array, bins: number, carry: number): void {
  for (let i = binned.length - 1; i > 0; i--) binned[i] -= carry * binned[i - 1];
  binned[0] = 0;
  for (let i = bins; i < binned.length; i += bins) binned[0] += binned[i] / (binned.length / bins - 1);
}

/** The power of a harmonic that all cycles share, and the mean power that is each cycle's own. */
function splitHarmonic(binned: Float64Array, bins: number, harmonic: number): [number, number] {
  const cycles = binned.length / bins;
  const twiceCosine = 2 * Math.cos((2 * Math.PI * harmonic) / bins);
  const powerOf = (a: number, b: number): number => a * a + b * b - twiceCosine * a * b;
  let sumLast = 0;
  let sumBefore = 0;
  let total = 0;
  // Goertzel's recurrence waits for its own result, so two cycles at once take no longer than one.
  for (let start = 0; start < binned.length; start += 2 * bins) {
    const other = start + bins < binned.length ? bins : 0;
    let last = 0;
    let before = 0;
    let otherLast = 0;
    let otherBefore = 0;
    for (let i = start; i < start + bins; i++) {
      const next = binned[i] - before + twiceCosine * last;
      const otherNext = binned[i + other] - otherBefore + twiceCosine * otherLast;
      before = last;
      last = next;
      otherBefore = otherLast;
      otherLast = otherNext;
    }
    if (!other) otherLast = otherBefore = 0;
    sumLast += (last + otherLast) / cycles;
    sumBefore += (before + otherBefore) / cycles;
    total += (powerOf(last, before) + powerOf(otherLast, otherBefore)) / cycles;
  }
  const shared = Math.max(0, powerOf(sumLast, sumBefore));
  return [shared / bins ** 2, Math.max(0, total - shared) / bins ** 2];
}

/** About −log of the chance that a gamma variable of this shape exceeds `sum`. */
const gammaSurprise = (sum: number, shape: number): number =>
  sum > shape ? sum - shape - (shape - 1) * Math.log(sum / shape) + Math.min(1, shape) : 0;

/**
 * Tests whether each harmonic of `period` keeps its size and phase from cycle to cycle. A harmonic is
 * compared with its own scatter, so noise of any colour gives the same, known distribution. Long series are
 * sampled in a few stretches, which bounds the cost and lets the phase slip between them.
 */
export function weighSeason(
  sums: Float64Array,
  period: number,
  isExplained: (frequency: number) => boolean,
): SeasonEvidence {
  const rows = sums.length - 1;
  const bins = Math.min(period, MAX_BINS);
  const allCycles = Math.floor(rows / period);
  const longest = Math.max(STRETCH_CYCLES, Math.ceil(STRETCH_ROWS / period));
  const stretches = Math.min(MAX_STRETCHES, Math.ceil(allCycles / longest));
  const cycles = Math.min(longest, Math.floor(allCycles / stretches));
  const harmonics = Array.from({ length: Math.min(MAX_HARMONICS, bins >> 1) }, (_, k) => k + 1).filter(
    (harmonic) => !isExplained(harmonic / period),
  );
  const logRatios = new Float64Array(harmonics.length);
  const evidence = { surprise: 0, power: 0, total: 0 };
  for (let stretch = 0; stretch < stretches; stretch++) {
    const end = rows - Math.floor((stretch * (rows - cycles * period)) / Math.max(1, stretches - 1));
    const binned = binCycles(sums, end - cycles * period, period, cycles);
    const total = varianceWithinCycles(binned, bins);
    const carry = persistence(binned, bins);
    evidence.total += total / stretches;
    whiten(binned, bins, carry);
    harmonics.forEach((harmonic, index) => {
      const [shared, own] = splitHarmonic(binned, bins, harmonic);
      const gain = 1 + carry * carry - 2 * carry * Math.cos((2 * Math.PI * harmonic) / bins);
      const sides = 2 * harmonic === bins ? 1 : 2;
      // The floor keeps rounding errors from counting as a season.
      const floor = 1e-8 * total * gain + 1e-24;
      logRatios[index] += (sides / 2) * (cycles - 1) * Math.log1p(shared / (own + floor));
      evidence.power += (sides * (shared - own / (cycles - 1))) / gain / stretches;
    });
  }
  let sum = 0;
  let shape = 0;
  harmonics.forEach((harmonic, index) => {
    sum += logRatios[index];
    shape += 2 * harmonic === bins ? stretches / 2 : stretches;
    evidence.surprise = Math.max(evidence.surprise, gammaSurprise(sum, shape));
  });
  return evidence;
}
