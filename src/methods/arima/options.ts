import { AinodeError } from '../../base/errors.js';
import type { Parameters } from '../../model/parameters.js';
import type { Coefficients, Structure } from './model.js';
import { toPartials } from './polynomial.js';

const MOST_TERMS = 100;
const MOST_DIFFERENCES = 5;
const LONGEST_LAG = 20_000;

/** In the units of the series. */
export interface GivenValues extends Coefficients {
  intercept: number;
  /** Of the shocks. It is estimated where absent. */
  variance?: number;
}

/** The defaults give ARIMA(1,0,0) with an intercept. */
export interface ArimaOptions extends Partial<Structure> {
  /** 0 takes `start` as it is. */
  maxIterations?: number;
  start?: GivenValues;
}

function refuse(message: string): never {
  throw new AinodeError('invalid_parameter', message);
}

export function structureOf(options: ArimaOptions): Structure {
  const { order = [1, 0, 0], seasonalOrder = [0, 0, 0, 0], withIntercept = true } = options;
  const { enforceStationarity = true, measurementError = false } = options;
  const [p, d, q] = order;
  const [seasonalP, seasonalD, seasonalQ, period] = seasonalOrder;
  if (seasonalP + seasonalD + seasonalQ > 0 && period < 2) {
    refuse(`The last number of seasonal_order is the period, which must be at least 2, but is ${period}.`);
  }
  if (p + q + seasonalP + seasonalQ > MOST_TERMS) {
    refuse(`ARIMA takes at most ${MOST_TERMS} AR and MA terms in all. Lower order or seasonal_order.`);
  }
  if (Math.max(d, seasonalD) > MOST_DIFFERENCES) {
    refuse(
      `ARIMA takes at most ${MOST_DIFFERENCES} differences of each kind. Lower the second number of order or seasonal_order.`,
    );
  }
  if (Math.max(seasonalP + seasonalD, seasonalQ) * period > LONGEST_LAG) {
    refuse(
      `seasonal_order may reach at most ${LONGEST_LAG} rows back. Use a shorter period, or stl_forecaster.`,
    );
  }
  return { order, seasonalOrder, withIntercept, enforceStationarity, measurementError };
}

export function countTerms({ order, seasonalOrder, measurementError }: Structure): number {
  return order[0] + order[2] + seasonalOrder[0] + seasonalOrder[2] + Number(measurementError);
}

/** The order of the values is that of statsmodels. */
function readStart(parameters: Parameters, structure: Structure): GivenValues | undefined {
  const values = parameters.numbers('start_params');
  const enforceInvertibility = parameters.boolean('enforce_invertibility') ?? true;
  if (!values) return undefined;
  const { order, seasonalOrder, withIntercept, measurementError } = structure;
  const wanted = countTerms(structure) + Number(withIntercept);
  if (values.length !== wanted && values.length !== wanted + 1) {
    refuse(
      `start_params needs ${wanted} numbers for this model, but has ${values.length}: the intercept, the AR, MA, ` +
        'seasonal AR and seasonal MA terms and the measurement variance, as far as the model has them. ' +
        'The variance of the shocks may follow.',
    );
  }
  const intercept = withIntercept ? values.splice(0, 1)[0] : 0;
  const [ar, ma, seasonalAr, seasonalMa] = [order[0], order[2], seasonalOrder[0], seasonalOrder[2]].map(
    (count) => values.splice(0, count),
  );
  const measurementVariance = measurementError ? values.splice(0, 1)[0] : 0;
  const variance = values.at(0);
  if (measurementVariance < 0 || (variance ?? 1) <= 0)
    refuse('The variances in start_params must be positive.');
  if (structure.enforceStationarity && !(toPartials(ar) && toPartials(seasonalAr))) {
    refuse(
      'The AR terms of start_params are not stationary. Change them, or set enforce_stationarity=false.',
    );
  }
  if (enforceInvertibility && !(isInvertible(ma) && isInvertible(seasonalMa))) {
    refuse(
      'The MA terms of start_params are not invertible. Change them, or set enforce_invertibility=false.',
    );
  }
  return {
    intercept,
    ar,
    ma,
    seasonalAr,
    seasonalMa,
    noise: measurementVariance / (variance ?? 1),
    variance,
  };
}

export const isInvertible = (ma: number[]): boolean => toPartials(ma.map((term) => -term)) !== undefined;

export function readOptions(parameters: Parameters): ArimaOptions {
  const tuple = (name: string, length: number): unknown =>
    parameters.numbers(name, { length, whole: true, min: 0 });
  const structure = structureOf({
    order: tuple('order', 3) as ArimaOptions['order'],
    seasonalOrder: tuple('seasonal_order', 4) as ArimaOptions['seasonalOrder'],
    withIntercept: parameters.boolean('with_intercept'),
    enforceStationarity: parameters.boolean('enforce_stationarity'),
    measurementError: parameters.boolean('measurement_error'),
  });
  parameters.accept('method', 'scoring');
  parameters.integer('out_of_sample_size', { min: 0 });
  for (const name of [
    'suppress_warnings',
    'time_varying_regression',
    'simple_differencing',
    'mle_regression',
    'hamilton_representation',
    'concentrate_scale',
  ]) {
    parameters.boolean(name);
  }
  return {
    ...structure,
    maxIterations: parameters.integer('maxiter', { min: 0 }),
    start: readStart(parameters, structure),
  };
}
