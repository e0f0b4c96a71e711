import { dot, solveNormalEquations } from '../../numeric/linear-algebra.js';
import { mean } from '../../numeric/statistics.js';
import { difference, product } from '../../numeric/vectors.js';

export const FOLDS = 6;
const RIDGES = [1e-6, 0.003, 0.03, 0.3, 2];

/** Four sums at a time, so that no addition waits for the one before. */
function sumOfProducts(a: Float64Array, b: Float64Array, from: number, to: number): number {
  let first = 0;
  let second = 0;
  let third = 0;
  let fourth = 0;
  let row = from;
  for (; row + 3 < to; row += 4) {
    first += a[row] * b[row];
    second += a[row + 1] * b[row + 1];
    third += a[row + 2] * b[row + 2];
    fourth += a[row + 3] * b[row + 3];
  }
  for (; row < to; row++) first += a[row] * b[row];
  return first + second + third + fourth;
}

/** Ridge regressions of one target on any of some terms, judged on rows that they were not fitted on. */
export class Folds {
  private readonly products = new Map<Float64Array, Map<Float64Array, Float64Array>>();
  /** The rows at which a stretch of one fold begins, and then the end. */
  private readonly edges: number[];

  constructor(
    private readonly target: Float64Array,
    private readonly foldOf: Uint8Array,
  ) {
    this.edges = [...foldOf.keys(), foldOf.length].filter((row) => foldOf[row] !== foldOf[row - 1]);
  }

  /** The loss is a share of the target's sum of squares. */
  fit(terms: Float64Array[]): { loss: number; ownLoss: number; coefficients: Float64Array } {
    const { target } = this;
    const size = terms.length;
    const grams = Array.from({ length: FOLDS + 1 }, () => new Float64Array(size * size));
    const moments = grams.map(() => new Float64Array(size));
    terms.forEach((term, i) => {
      this.productsOf(term, target).forEach((sum, fold) => (moments[fold][i] = sum));
      for (let j = 0; j <= i; j++)
        this.productsOf(term, terms[j]).forEach((sum, fold) => (grams[fold][i * size + j] = sum));
    });
    const solve = (ridge: number, without?: number): Float64Array => {
      const rest = (sums: Float64Array[]): Float64Array =>
        without === undefined ? sums[FOLDS].slice() : difference(sums[FOLDS], sums[without]);
      const gram = rest(grams);
      for (let at = 0; at < gram.length; at += size + 1) gram[at] += ridge * grams[FOLDS][at] + 1e-12;
      return solveNormalEquations(gram, rest(moments));
    };
    const total = this.productsOf(target, target);
    const squaredError = (coefficients: Float64Array, fold: number): number =>
      coefficients.reduce((sum, coefficient, i) => {
        const row = grams[fold].subarray(i * size, i * size + i);
        const cross = 2 * (dot(row, coefficients) - moments[fold][i]);
        return sum + coefficient * (cross + coefficient * grams[fold][i * size + i]);
      }, total[fold]);
    const losses = RIDGES.map((ridge) => {
      let sum = 0;
      for (let fold = 0; fold < FOLDS; fold++) sum += squaredError(solve(ridge, fold), fold);
      return sum / total[FOLDS];
    });
    const loss = Math.min(...losses);
    const coefficients = solve(RIDGES[Math.max(0, losses.indexOf(loss))]);
    return { loss, ownLoss: squaredError(coefficients, FOLDS) / total[FOLDS], coefficients };
  }

  /** For each fold, and then for all. */
  private productsOf(a: Float64Array, b: Float64Array): Float64Array {
    const known = this.products.get(a) ?? new Map<Float64Array, Float64Array>();
    this.products.set(a, known);
    if (!known.has(b)) {
      const sums = new Float64Array(FOLDS + 1);
      const { foldOf, edges } = this;
      for (let at = 1; at < edges.length; at++)
        sums[foldOf[edges[at - 1]]] += sumOfProducts(a, b, edges[at - 1], edges[at]);
      sums[FOLDS] = sums.reduce((all, sum) => all + sum);
      known.set(b, sums);
    }
    return known.get(b)!;
  }
}

/** The weighted sum of the terms, as far as the shortest goes. */
export function combination(terms: Float64Array[], coefficients: Float64Array): Float64Array {
  const sums = new Float64Array(Math.min(...terms.map((term) => term.length)));
  terms.forEach((term, index) => {
    for (let row = 0; row < sums.length; row++) sums[row] += coefficients[index] * term[row];
  });
  return sums;
}

/** Moves a fit towards the least absolute errors, so that a few days of snow on a panel do not bend it. */
export function refitRobustly(
  target: Float64Array,
  terms: Float64Array[],
  start: Float64Array,
  foldOf: Uint8Array,
): Float64Array {
  let coefficients = start;
  for (let round = 0; round < 2; round++) {
    const misses = combination(terms, coefficients).map((value, row) => Math.abs(value - target[row]));
    const least = 0.3 * mean(misses) + 1e-9;
    const roots = misses.map((miss) => Math.sqrt(least / (least + miss)));
    const weighted = (values: Float64Array): Float64Array => product(values, roots);
    ({ coefficients } = new Folds(weighted(target), foldOf).fit(terms.map(weighted)));
  }
  return coefficients;
}
