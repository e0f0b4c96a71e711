import { AinodeError } from '../../base/errors.js';
import type { Fitted } from '../../model/univariate.js';
import {
  normalQuantiles,
  requireRows,
  restore,
  standardize,
  trimMissing,
  type Scaling,
} from '../../signal/values.js';
import {
  likeliestMean,
  shockVariance,
  VARIANCE_FLOOR,
  type Coefficients,
  type Process,
  type Structure,
} from './model.js';
import { countTerms, structureOf, type ArimaOptions, type GivenValues } from './options.js';
import { valueAtOne } from './polynomial.js';
import { Problem } from './problem.js';

export interface FittedArima extends Fitted {
  readonly coefficients: Coefficients;
  /** Exact, and of the rows after those that differencing uses up, so comparable only at equal differences. */
  readonly logLikelihood: number;
  /** How many rows that likelihood covers. */
  readonly observations: number;
  /** The coefficients, the intercept and the variance. */
  readonly parameterCount: number;
}

function nameOf({ order, seasonalOrder }: Structure): string {
  return `ARIMA(${order})${seasonalOrder.slice(0, 3).some(Boolean) ? `(${seasonalOrder})` : ''}`;
}

function rowsNeeded(structure: Structure, estimating: boolean): number {
  const [p, d] = structure.order;
  const [seasonalP, seasonalD, , period] = structure.seasonalOrder;
  const used = d + seasonalD * period + (structure.enforceStationarity ? 0 : p + seasonalP * period);
  return used + 1 + (estimating ? countTerms(structure) + Number(structure.withIntercept) : 0);
}

/** The mean of the standardized, differenced series that a given intercept implies. */
function meanOf(
  { intercept }: GivenValues,
  { ar, differencing }: Process,
  { centre, scale }: Scaling,
): number {
  return (intercept / valueAtOne(ar) - centre * valueAtOne(differencing)) / scale;
}

/** Fits a seasonal ARIMA model by exact maximum likelihood. */
export function fitArima(series: Float64Array, options: ArimaOptions = {}): FittedArima {
  const structure = structureOf(options);
  const { withIntercept, order, seasonalOrder } = structure;
  const fixed = options.maxIterations === 0 ? options.start : undefined;
  requireRows(series, rowsNeeded(structure, !fixed), nameOf(structure));
  const { values, trailing } = trimMissing(series);
  const standardized = standardize(values, { centred: withIntercept || order[1] + seasonalOrder[1] > 0 });
  const { scale } = standardized;
  const problem = new Problem(standardized.values, structure, nameOf(structure));
  const coefficients = fixed ?? problem.solve(options);
  const process = problem.processOf(coefficients);
  const innovations = problem.filter(process);
  const mean =
    !withIntercept || !innovations
      ? 0
      : fixed
        ? meanOf(fixed, process, standardized)
        : likeliestMean(innovations);
  const likeliest = innovations ? shockVariance(innovations, mean) : NaN;
  if (!innovations || !Number.isFinite(likeliest + innovations.sums.logDeterminant)) {
    throw new AinodeError(
      'invalid_input',
      `${nameOf(structure)} has no likelihood on this series with these coefficients. Leave out start_params, or use more differences and fewer AR terms.`,
    );
  }
  const variance = fixed?.variance === undefined ? likeliest : fixed.variance / scale / scale;
  const { count, sums } = innovations;
  const { forecast, lastError } = innovations.predictor(mean);

  const expect = (skipped: number, horizon: number): Float64Array => {
    let previous = 0;
    // An explosive forecast overflows in the end, and stays at the limit from there.
    const path = forecast(skipped + horizon).map((value) =>
      Number.isNaN(value) ? previous : (previous = value),
    );
    return path.subarray(skipped).map((value) => restore(value, standardized));
  };
  return {
    coefficients,
    logLikelihood:
      -0.5 *
      (sums.logDeterminant +
        count * (Math.log(2 * Math.PI * variance) + 2 * Math.log(scale) + likeliest / variance)),
    observations: count,
    parameterCount: countTerms(structure) + Number(withIntercept) + 1,
    predict: (horizon) => expect(trailing, horizon),
    quantile(horizon, level) {
      const variances = problem.forecastVariances(process, trailing + horizon).subarray(trailing);
      const deviations = variances.map((value) =>
        variance > VARIANCE_FLOOR ? scale * Math.sqrt(variance * (value >= 0 ? value : Infinity)) : 0,
      );
      return normalQuantiles(expect(trailing, horizon), deviations, level);
    },
    lastFitted: () =>
      trailing > 0
        ? expect(trailing - 1, 1)[0]
        : restore(standardized.values[values.length - 1] - lastError, standardized),
  };
}
