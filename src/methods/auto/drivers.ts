import { dot, solveNormalEquations } from '../../numeric/linear-algebra.js';
import { mean } from '../../numeric/statistics.js';
import { pickQuantile } from '../../numeric/vectors.js';
import { extentOf } from '../../signal/extent.js';
import { movingMean } from '../../signal/mean-cycle.js';
import { interpolateMissing, standardize } from '../../signal/values.js';
import type { Seasons } from './member.js';

const FOLDS = 6;
const RIDGES = [1e-6, 0.003, 0.03, 0.3, 2];
const MAX_DRIVERS = 6;
const MAX_DELAY = 48;
const MIN_ROWS = 24;
/** The share of the squared error that a driver must remove in the folds that it was not fitted on. */
const MIN_GAIN = 0.03;
const MAX_CHANCE_GAIN = 0.15;

/** A series that may explain the target: its values on the target's rows, and then as far ahead as they are known. */
export interface Driver {
  name: string;
  values: Float64Array;
}

export interface DriverEffect {
  kept: { name: string; delay: number }[];
  /** What they add to the target, on its rows and as far ahead as that is known. */
  effect: Float64Array;
  /** How many times larger the errors are on rows that it was not fitted on. */
  optimism: number;
}

/** What a series does beside its seasons and its slow level, which the forecaster knows without a driver. */
function surprises(values: Float64Array, { short, long }: Seasons): Float64Array {
  const rows = values.length;
  const period = 4 * long <= rows && long > 1 ? long : 3 * short <= rows ? short : 1;
  const level = movingMean(values, Math.min(rows, period * Math.ceil(Math.max(7 * short, 48) / period)));
  const rest = new Float64Array(rows);
  for (let phase = 0; phase < period; phase++) {
    let sum = 0;
    for (let row = phase; row < rows; row += period) sum += rest[row] = values[row] - level[row];
    const usual = sum / Math.ceil((rows - phase) / period);
    for (let row = phase; row < rows; row += period) rest[row] -= usual;
  }
  return rest;
}

/** The delay, from `least` on, at which the driver's changes are most like the target's. Chance leaves it at `least`. */
function findDelay(target: Float64Array, driver: Float64Array, least: number): number {
  const [wanted, offered] = [target, driver].map((values) =>
    values.subarray(1).map((value, row) => value - values[row]),
  );
  const chance = Math.sqrt((dot(wanted, wanted) * dot(offered, offered)) / wanted.length);
  const likeness = (delay: number): number => Math.abs(dot(wanted.subarray(delay), offered));
  let best = least;
  let highest = Math.max(1.5 * likeness(least), 5 * chance);
  for (let delay = least + 1; delay <= Math.min(MAX_DELAY, wanted.length / 4); delay++)
    if (likeness(delay) > highest) [best, highest] = [delay, likeness(delay)];
  return best;
}

function fadingMean(values: Float64Array, span: number): Float64Array {
  let state = values[0];
  return values.map((value) => (state += (value - state) / span));
}

/** A bent line for the value and for its recent means: heating and cooling both raise a load, and walls are slow. */
function termsOf(
  values: Float64Array,
  rows: number,
  { short }: Seasons,
  sizes?: Float64Array,
): Float64Array[] {
  const bent = (line: Float64Array, shares: number[]): Float64Array[] => {
    const past = line.slice(0, rows);
    const { low, high } = extentOf(past);
    const knots = new Set(
      shares.map((share) => pickQuantile(past, share)).filter((knot) => knot > low && knot < high),
    );
    return [line, ...[...knots].map((knot) => line.map((value) => Math.max(0, value - knot)))];
  };
  const terms = [
    ...bent(values, [0.25, 0.5, 0.75, 0.92]),
    ...bent(fadingMean(values, Math.max(2, short / 6)), [0.35, 0.75]),
    ...(short >= 12 ? bent(fadingMean(values, short), [0.5]) : []),
  ];
  // Rain costs most where there was most to lose.
  const scaled = sizes
    ? terms.map((term) => term.map((value, row) => value * sizes[row % sizes.length]))
    : [];
  return [...terms, ...scaled];
}

/** The target's usual height above its lowest phase, as a share of the mean. */
function usualSizes(values: Float64Array, { short, long }: Seasons): Float64Array | undefined {
  const period = long > 1 && 8 * long <= values.length ? long : short;
  if (period < 4 || 3 * period > values.length) return undefined;
  const sums = new Float64Array(period);
  for (let row = values.length % period; row < values.length; row++) sums[row % period] += values[row];
  const { low } = extentOf(sums);
  const height = mean(sums) - low;
  return height > 1e-9 ? sums.map((sum) => (sum - low) / height) : undefined;
}

/** Ridge regressions of one target on any of some terms, judged on stretches that they were not fitted on. */
class Folds {
  private readonly products = new Map<Float64Array, Map<Float64Array, Float64Array>>();

  constructor(private readonly target: Float64Array) {}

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
        sums[FOLDS].map((sum, at) => (without === undefined ? sum : sum - sums[without][at]));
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
      for (let fold = 0; fold < FOLDS; fold++) {
        const [start, end] = [fold, fold + 1].map((edge) => Math.floor((edge * a.length) / FOLDS));
        sums[FOLDS] += sums[fold] = dot(a.subarray(start, end), b.subarray(start, end));
      }
      known.set(b, sums);
    }
    return known.get(b)!;
  }
}

/** Chooses the drivers that explain the standardized target's surprises, one at a time. Undefined if none does. */
export function learnDrivers(
  target: Float64Array,
  drivers: Driver[],
  seasons: Seasons,
): DriverEffect | undefined {
  const rows = target.length;
  if (rows < MIN_ROWS) return undefined;
  const filled = interpolateMissing(target);
  const weights = target.map((value, row) =>
    Number.isNaN(value) ? 0 : Math.exp((0.5 * (row - rows)) / rows),
  );
  const weighted = (values: Float64Array): Float64Array => {
    // A term is bridged over the target's gaps as the target is, so that both have the same level and seasons.
    const alike = interpolateMissing(target.map((value, row) => (Number.isNaN(value) ? NaN : values[row])));
    return surprises(alike, seasons).map((value, row) => value * weights[row]);
  };
  const wanted = weighted(filled);
  const sizes = usualSizes(filled, seasons);
  const folds = new Folds(wanted);
  const candidates = drivers.flatMap(({ name, values }) => {
    const { centre, scale, constant } = standardize(values.subarray(0, rows));
    if (constant) return [];
    // Far outside what was seen, the effect stops growing.
    const line = interpolateMissing(values).map((value) =>
      Math.max(-3, Math.min(3, (value - centre) / scale)),
    );
    const delay = findDelay(wanted, weighted(line), line.length > rows ? 0 : 1);
    const delayed = new Float64Array(line.length + delay).fill(line[0]);
    delayed.set(line, delay);
    const all = termsOf(delayed, rows, seasons, sizes);
    const fitted = all.map(weighted);
    const forms = [1, all.length / 2, all.length].filter((count) => sizes || count !== all.length / 2);
    const losses = forms.map((count) => folds.fit(fitted.slice(0, count)).loss);
    const form = losses.findIndex((loss) => loss <= Math.min(...losses) * (1 + MIN_GAIN / 2) + 1e-9);
    return form < 0
      ? []
      : [
          {
            name,
            delay,
            loss: losses[form],
            terms: all.slice(0, forms[form]),
            fitted: fitted.slice(0, forms[form]),
          },
        ];
  });

  // Slow swings resemble each other by chance, and more so the fewer there are.
  const carry = (dot(wanted.subarray(1), wanted) / dot(wanted, wanted)) ** 2;
  const needed = Math.max(MIN_GAIN, Math.min(MAX_CHANCE_GAIN, (5 * (1 + carry)) / (1 - carry) / rows));
  const kept: typeof candidates = [];
  let best = { loss: 1, ownLoss: 1, coefficients: new Float64Array(0) as Float64Array };
  for (const candidate of candidates.sort((a, b) => a.loss - b.loss).slice(0, 2 * MAX_DRIVERS)) {
    const tried = folds.fit([...kept, candidate].flatMap(({ fitted }) => fitted));
    if (!(tried.loss < best.loss * (1 - needed) - 1e-9)) continue;
    best = tried;
    if (kept.push(candidate) === MAX_DRIVERS) break;
  }
  if (!kept.length) return undefined;
  const terms = kept.flatMap((driver) => driver.terms);
  const effect = new Float64Array(Math.min(...terms.map((term) => term.length)));
  terms.forEach((term, index) => {
    for (let row = 0; row < effect.length; row++) effect[row] += best.coefficients[index] * term[row];
  });
  return { kept, effect, optimism: Math.sqrt((best.loss + 1e-9) / (Math.abs(best.ownLoss) + 1e-9)) };
}
