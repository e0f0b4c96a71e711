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

/** From the last two values of Goertzel's recurrence. */
const powerOf = (last: number, before: number, twiceCosine: number): number =>
  last * last + before * before - twiceCosine * last * before;

/** For each harmonic, the power that all cycles share, and the mean power that is each cycle's own. */
function splitHarmonics(
  binned: Float64Array,
  bins: number,
  harmonics: number[],
): [Float64Array, Float64Array] {
  const cycles = binned.length / bins;
  const padded = 4 * Math.ceil(harmonics.length / 4);
  const twiceCosines = new Float64Array(padded);
  harmonics.forEach((harmonic, at) => (twiceCosines[at] = 2 * Math.cos((2 * Math.PI * harmonic) / bins)));
  const [last, before, sumLast, sumBefore, shared, own] = Array.from(
    { length: 6 },
    () => new Float64Array(padded),
  );
  for (let start = 0; start < binned.length; start += bins) {
    // Goertzel's recurrence waits for its own result, so four harmonics at once take no longer than one.
    // prettier-ignore
    for (let at = 0; at < padded; at += 4) {
      const ka = twiceCosines[at], kb = twiceCosines[at + 1], kc = twiceCosines[at + 2], kd = twiceCosines[at + 3];
      let a = 0, b = 0, c = 0, d = 0, a0 = 0, b0 = 0, c0 = 0, d0 = 0;
      for (let i = start; i < start + bins; i++) {
        const value = binned[i];
        const a1 = value - a0 + ka * a, b1 = value - b0 + kb * b, c1 = value - c0 + kc * c, d1 = value - d0 + kd * d;
        a0 = a; b0 = b; c0 = c; d0 = d;
        a = a1; b = b1; c = c1; d = d1;
      }
      last[at] = a; last[at + 1] = b; last[at + 2] = c; last[at + 3] = d;
      before[at] = a0; before[at + 1] = b0; before[at + 2] = c0; before[at + 3] = d0;
    }
    for (let at = 0; at < padded; at++) {
      sumLast[at] += last[at];
      sumBefore[at] += before[at];
      own[at] += powerOf(last[at], before[at], twiceCosines[at]);
    }
  }
  for (let at = 0; at < padded; at++) {
    shared[at] = Math.max(0, powerOf(sumLast[at], sumBefore[at], twiceCosines[at])) / binned.length ** 2;
    own[at] = Math.max(0, own[at] / cycles / bins ** 2 - shared[at]);
  }
  return [shared, own];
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
    const [allShared, allOwn] = splitHarmonics(binned, bins, harmonics);
    harmonics.forEach((harmonic, index) => {
      const shared = allShared[index];
      const own = allOwn[index];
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
