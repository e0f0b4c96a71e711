import { inBlocks } from '../../numeric/blocks.js';
import type { Pass } from './chandrasekhar.js';
import { LEAST_VARIANCE, type Process } from './model.js';

// With at most one MA term θ, a row's error follows from the AR terms and the error before it. The determinant
// of the rows so far grows by amounts that shrink by θ² a row. Errors that are multiplied by that determinant
// then need no division to follow each other, so no row waits for one.

/** The rows that are predicted from the autocovariances, and the most AR terms. */
const FIRST_ROWS = 3;
const NEGLIGIBLE = 1e-20;

export const suitsOneMaTerm = ({ ar, ma }: Process, rows: number): boolean =>
  rows >= FIRST_ROWS &&
  ar.length <= FIRST_ROWS + 1 &&
  (ma.length === 1 || (ma.length === 2 && Math.abs(ma[1]) <= 1));

/** The filter after a row. `error` and `unit` are multiplied by the determinant before that row. */
interface Recursion {
  ar1: number;
  ar2: number;
  ar3: number;
  ma1: number;
  determinant: number;
  /** Of the determinant by the last of the first rows. */
  growth: number;
  /** θ² for each row since then. */
  fading: number;
  error: number;
  unit: number;
  errorError: number;
  errorUnit: number;
  unitUnit: number;
}

// prettier-ignore
function advance(recursion: Recursion, values: Float64Array, from: number, to: number): void {
  const { ar1, ar2, ar3, ma1, growth } = recursion;
  let { determinant, fading, error, unit, errorError, errorUnit, unitUnit } = recursion;
  const shrink = ma1 * ma1, intercept = 1 - ar1 - ar2 - ar3;
  for (let row = from; row < to; row++) {
    const unexplained = values[row] - ar1 * values[row - 1] - ar2 * values[row - 2] - ar3 * values[row - 3];
    error = determinant * unexplained - ma1 * error;
    unit = determinant * intercept - ma1 * unit;
    fading *= shrink;
    const before = determinant;
    determinant += growth * fading;
    const precision = 1 / (before * determinant);
    const weighted = error * precision;
    errorError += error * weighted;
    errorUnit += unit * weighted;
    unitUnit += unit * unit * precision;
  }
  recursion.determinant = determinant;
  recursion.fading = fading;
  recursion.error = error;
  recursion.unit = unit;
  recursion.errorError = errorError;
  recursion.errorUnit = errorUnit;
  recursion.unitUnit = unitUnit;
}

/** Once the determinant has stopped growing, so has `unit`, and every error has a variance of 1. */
function advanceSettled(recursion: Recursion, values: Float64Array, from: number, to: number): void {
  const { ar1, ar2, ar3, ma1, determinant } = recursion;
  const unit = (1 - ar1 - ar2 - ar3) / (1 + ma1);
  let error = recursion.error / determinant;
  let squares = 0;
  let sum = 0;
  for (let row = from; row < to; row++) {
    error = values[row] - ar1 * values[row - 1] - ar2 * values[row - 2] - ar3 * values[row - 3] - ma1 * error;
    squares += error * error;
    sum += error;
  }
  recursion.error = error * determinant;
  recursion.errorError += squares;
  recursion.errorUnit += sum * unit;
  recursion.unitUnit += (to - from) * unit * unit;
}

/** Gives what `chandrasekharPass` gives, where `suitsOneMaTerm`. */
export function oneMaTermPass(
  values: Float64Array,
  { ar, ma }: Process,
  covariances: Float64Array,
): Pass | undefined {
  // Durbin-Levinson for the first rows.
  const variance0 = covariances[0];
  const partial1 = covariances[1] / variance0;
  const variance1 = variance0 - partial1 * covariances[1];
  const partial2 = (covariances[2] - partial1 * covariances[1]) / variance1;
  const variance2 = variance1 * (1 - partial2 * partial2);
  if (!(Math.min(variance0, variance1, variance2) > LEAST_VARIANCE)) return undefined;
  const error0 = values[0];
  const error1 = values[1] - partial1 * error0;
  const error2 = values[2] - partial1 * (1 - partial2) * values[1] - partial2 * error0;
  const unit1 = 1 - partial1;
  const unit2 = unit1 * (1 - partial2);
  const growth = Math.max(0, variance2 - 1);
  const recursion = {
    ar1: ar.length > 1 ? -ar[1] : 0,
    ar2: ar.length > 2 ? -ar[2] : 0,
    ar3: ar.length > 3 ? -ar[3] : 0,
    ma1: ma.length > 1 ? ma[1] : 0,
    determinant: 1 + growth,
    growth,
    fading: 1,
    error: error2,
    unit: unit2,
    errorError: (error0 * error0) / variance0 + (error1 * error1) / variance1 + (error2 * error2) / variance2,
    errorUnit: error0 / variance0 + (error1 * unit1) / variance1 + (error2 * unit2) / variance2,
    unitUnit: 1 / variance0 + (unit1 * unit1) / variance1 + (unit2 * unit2) / variance2,
  };
  const rows = values.length;
  inBlocks(rows - FIRST_ROWS, (from, to) => {
    if (recursion.fading > NEGLIGIBLE) advance(recursion, values, FIRST_ROWS + from, FIRST_ROWS + to);
    else advanceSettled(recursion, values, FIRST_ROWS + from, FIRST_ROWS + to);
  });

  const { ar1, ar2, ar3, ma1, determinant, error } = recursion;
  const next =
    ar1 * values[rows - 1] + ar2 * values[rows - 2] + ar3 * values[rows - 3] + (ma1 * error) / determinant;
  const second = ar1 * next + ar2 * values[rows - 1] + ar3 * values[rows - 2];
  return {
    logDeterminant: Math.log(variance0 * variance1 * determinant),
    errorError: recursion.errorError,
    errorUnit: recursion.errorUnit,
    unitUnit: recursion.unitUnit,
    lastError: error / (determinant - growth * recursion.fading),
    state: [next, second, ar1 * second + ar2 * next + ar3 * values[rows - 1]],
  };
}
