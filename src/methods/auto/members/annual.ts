import { dot, solveNormalEquations } from '../../../numeric/linear-algebra.js';
import { prefixSums } from '../../../signal/mean-cycle.js';
import type { Profile } from './profiles.js';

const HARMONICS = 3;
/** About three weeks each, in which weather and weekdays average out. */
const BLOCKS_A_YEAR = 17;
/** A harmonic counts once it explains this many times what chance would. */
const NEEDED_RATIO = 2;
/** One that explains this many times as much is seldom chance, even in a single year. */
const CLEAR_RATIO = 6;

export interface AnnualCourse extends Profile {
  isClear: boolean;
}

function regress(
  target: Float64Array,
  terms: Float64Array[],
): { coefficients: Float64Array; squares: number } {
  const gram = Float64Array.from(terms.flatMap((one) => terms.map((other) => dot(one, other))));
  const moments = Float64Array.from(terms, (term) => dot(term, target));
  const coefficients = solveNormalEquations(gram, moments);
  return { coefficients, squares: Math.max(0, dot(target, target) - dot(coefficients, moments)) };
}

/**
 * The smooth course of the year, or undefined where there is none. It is fitted to the changes from block to block, in
 * which a wandering level is plain noise, and beside a trend that may bend. A block is a multiple of `period`.
 */
export function annualCourse(values: Float64Array, year: number, period: number): AnnualCourse | undefined {
  const width = period * Math.max(1, Math.round(year / BLOCKS_A_YEAR / period));
  const blocks = Math.floor(values.length / width);
  if (blocks < BLOCKS_A_YEAR || year / width < 3 * HARMONICS) return undefined;
  const first = values.length - blocks * width;
  const sums = prefixSums(values);
  const changesOf = (meanFrom: (row: number) => number): Float64Array =>
    new Float64Array(blocks - 1).map(
      (_, block) => meanFrom(first + (block + 1) * width) - meanFrom(first + block * width),
    );
  const wave = (term: number, row: number): number =>
    (term % 2 ? Math.sin : Math.cos)((2 * Math.PI * ((term >> 1) + 1) * row) / year);
  const changes = changesOf((row) => (sums[row + width] - sums[row]) / width);
  const terms = [
    ...Array.from({ length: 2 * HARMONICS }, (_, term) =>
      changesOf((row) => wave(term, row + (width - 1) / 2)),
    ),
    changes.map(() => 1),
    changes.map((_, block) => block / blocks - 0.5),
  ];
  const { coefficients, squares } = regress(changes, terms);
  const noise = squares / (changes.length - terms.length) + 1e-12;
  const ratios = Array.from(
    { length: HARMONICS },
    (_, harmonic) => (regress(changes, terms.toSpliced(2 * harmonic, 2)).squares - squares) / 2 / noise,
  );
  const sizes = coefficients
    .subarray(0, 2 * HARMONICS)
    .map((size, term) => size * (1 - NEEDED_RATIO / Math.max(NEEDED_RATIO, ratios[term >> 1])));
  if (!sizes.some(Boolean)) return undefined;
  const course = new Float64Array(year).map((_, row) =>
    sizes.reduce((sum, size, term) => sum + size * wave(term, row), 0),
  );
  return {
    isClear: ratios.some((ratio) => ratio > CLEAR_RATIO),
    expected: values.map((_, row) => course[row % year]),
    addTo({ origins, steps }, out) {
      for (let query = 0; query < out.length; query++)
        out[query] += course[(origins[query] + steps[query]) % year];
    },
  };
}
