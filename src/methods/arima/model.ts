import { autocovariances, multiply, polynomialOf } from './polynomial.js';

/** Beyond this ratio of a process's variance to that of its shocks, rounding swamps the likelihood. */
const LARGEST_VARIANCE = 1e12;
/** No error can vary less than a shock does, so a ratio below this is rounding gone wild. */
export const LEAST_VARIANCE = 0.999;

export interface Structure {
  order: readonly [p: number, d: number, q: number];
  seasonalOrder: readonly [p: number, d: number, q: number, period: number];
  withIntercept: boolean;
  enforceStationarity: boolean;
  measurementError: boolean;
}

/** With the signs of statsmodels. */
export interface Coefficients {
  ar: number[];
  ma: number[];
  seasonalAr: number[];
  seasonalMa: number[];
  /** The variance of the measurement error over that of the shocks. */
  noise: number;
}

/** `differencing` turns the series into a stationary ARMA process around a mean. */
export interface Process {
  differencing: Float64Array;
  ar: Float64Array;
  ma: Float64Array;
  noise: number;
}

/**
 * The one-step errors are linear in the mean: `error − shift · unit` for a shift of it. So these sums of
 * their products serve every mean. Each is divided by the error's variance, in units of the shocks' variance.
 */
export interface Sums {
  errorError: number;
  errorUnit: number;
  unitUnit: number;
  /** Of the logs of those variances. */
  logDeterminant: number;
}

export interface Predictor {
  lastError: number;
  /** The expected values of the next `steps` rows. */
  forecast(steps: number): Float64Array;
}

/** What a filter learns from the `count` rows after those that differencing uses up. */
export interface Innovations {
  sums: Sums;
  count: number;
  /** The mean that has a shift of 0. */
  offset: number;
  predictor(mean: number): Predictor;
}

/** Undefined where the process is not stationary, or too nearly so to be computed. */
export type Filter = (process: Process) => Innovations | undefined;

export function differencingOf({ order, seasonalOrder }: Structure): Float64Array {
  const strides = [
    ...Array<number>(order[1]).fill(1),
    ...Array<number>(seasonalOrder[1]).fill(seasonalOrder[3]),
  ];
  return strides.reduce(
    (product, stride) => multiply(product, polynomialOf([1], -1, stride)),
    polynomialOf([], 1, 1),
  );
}

/** An autoregression that need not be stationary has no start of its own, so it counts as differencing. */
export function processOf(
  structure: Structure,
  differencing: Float64Array,
  coefficients: Coefficients,
): Process {
  const period = structure.seasonalOrder[3];
  const ar = multiply(
    polynomialOf(coefficients.ar, -1, 1),
    polynomialOf(coefficients.seasonalAr, -1, period),
  );
  const ma = multiply(polynomialOf(coefficients.ma, 1, 1), polynomialOf(coefficients.seasonalMa, 1, period));
  const { noise } = coefficients;
  if (structure.enforceStationarity) return { differencing, ar, ma, noise };
  return { differencing: multiply(differencing, ar), ar: Float64Array.of(1), ma, noise };
}

export function covariancesOf({ ar, ma }: Process, count: number): Float64Array | undefined {
  const covariances = autocovariances(ar, ma, count);
  return covariances && covariances[0] < LARGEST_VARIANCE ? covariances : undefined;
}

export const likeliestMean = ({ offset, sums }: Innovations): number =>
  offset + (sums.errorUnit / sums.unitUnit || 0);

/** Keeps the likelihood of an exact fit finite. */
export const VARIANCE_FLOOR = 1e-30;

/** The likeliest variance of the shocks. */
export function shockVariance({ sums, count, offset }: Innovations, mean: number): number {
  const { errorError, errorUnit, unitUnit } = sums;
  const shift = mean - offset;
  return (
    Math.max(errorError - shift * (2 * errorUnit - shift * unitUnit), 1e-14 * errorError) / count +
    VARIANCE_FLOOR
  );
}
