import { difference } from './complete-filter.js';
import { LEAST_VARIANCE, type Innovations, type Process } from './model.js';
import {
  continueSeries,
  impulseResponse,
  invertPolynomial,
  lagsOf,
  multiply,
  valueAtOne,
} from './polynomial.js';
import { StateCovariance } from './state-covariance.js';

const stateSize = ({ differencing, ar, ma }: Process): number =>
  Math.max(differencing.length + ar.length - 2, ma.length);

export interface KalmanPass extends Innovations {
  /** Of the next `steps` rows, in units of the shocks' variance. It uses up the pass. */
  variances(steps: number): Float64Array;
}

/**
 * The first rows are the start of the series. One of them that is missing is wholly unknown: that part of
 * the covariance is kept apart as `diffuse`, until `unknowns` later rows have pinned it down (Koopman, 1997).
 */
function startCovariances(
  series: Float64Array,
  process: Process,
  fullAr: Float64Array,
): { covariance: StateCovariance; diffuse: StateCovariance; unknowns: number } | undefined {
  const size = stateSize(process);
  const used = process.differencing.length - 1;
  const covariance = new StateCovariance(size, fullAr);
  const diffuse = new StateCovariance(size, fullAr);
  if (!covariance.start(process)) return undefined;
  let unknowns = 0;
  for (let row = 0; row < used; row++) {
    const missing = Number.isNaN(series[row]);
    if (!missing && process.noise === 0) continue;
    const effect = continueSeries(
      process.differencing,
      new Float64Array(used).with(row, 1),
      new Float64Array(size),
    );
    if (missing) diffuse.add(effect, 1);
    else covariance.add(effect, process.noise);
    if (missing) unknowns++;
  }
  return { covariance, diffuse, unknowns };
}

/** The exact filter for any series. `filled` is the same series with a guess in each gap. */
export function kalmanPass(
  series: Float64Array,
  filled: Float64Array,
  withIntercept: boolean,
  process: Process,
): KalmanPass | undefined {
  const { differencing, noise } = process;
  const fullAr = multiply(process.ar, differencing);
  const start = startCovariances(series, process, fullAr);
  if (!start) return undefined;
  const { covariance, diffuse } = start;
  let { unknowns } = start;
  const size = stateSize(process);
  const used = differencing.length - 1;
  const lags = lagsOf(fullAr);
  const shock = impulseResponse(process.ma, fullAr, size);
  const noShock = new Float64Array(size);
  const { offset } = difference(filled, differencing, withIntercept);
  const interceptPerMean = valueAtOne(process.ar);
  const state = continueSeries(
    differencing,
    filled.subarray(0, used),
    new Float64Array(size + 1).fill(offset),
  );
  const unitState = invertPolynomial(differencing, new Float64Array(size + 1).fill(1));

  let count = 0;
  let logDeterminant = 0;
  let errorError = 0;
  let errorUnit = 0;
  let unitUnit = 0;
  let error = 0;
  let unit = 0;
  for (let row = used; row < series.length; row++) {
    const observed = !Number.isNaN(series[row]);
    const known = covariance.extend();
    const variance = known[0] + noise;
    if (!(variance > LEAST_VARIANCE)) return undefined;
    const unknown = unknowns > 0 ? diffuse.extend() : undefined;
    const pins = observed && unknown !== undefined && unknown[0] > 1e-8;
    const precision = observed ? 1 / variance : 0;
    error = observed ? series[row] - state[0] : 0;
    unit = observed ? unitState[0] : 0;
    if (pins) {
      covariance.add(
        unknown.map((value, i) => value / unknown[0] - known[i] * precision),
        variance,
      );
      unknowns--;
    } else if (observed) {
      count++;
      logDeterminant += Math.log(variance);
      errorError += error * error * precision;
      errorUnit += error * unit * precision;
      unitUnit += unit * unit * precision;
    }
    const gain = pins ? unknown : known;
    const gainScale = pins ? 1 / unknown[0] : precision;
    state[size] = offset * interceptPerMean;
    unitState[size] = interceptPerMean;
    for (let k = 0; k < lags.length; k++) {
      state[size] -= fullAr[lags[k]] * state[size - lags[k]];
      unitState[size] -= fullAr[lags[k]] * unitState[size - lags[k]];
    }
    for (let i = 0; i < size; i++) {
      state[i] = state[i + 1] + gain[i + 1] * gainScale * error;
      unitState[i] = unitState[i + 1] - gain[i + 1] * gainScale * unit;
    }
    covariance.advance(precision, shock);
    if (unknown) diffuse.advance(pins ? gainScale : 0, noShock);
  }

  return {
    sums: { logDeterminant, errorError, errorUnit, unitUnit },
    count,
    offset,
    predictor: (mean) => ({
      lastError: error - (mean - offset) * unit,
      forecast(steps) {
        const path = new Float64Array(Math.max(steps, size)).fill(mean * interceptPerMean);
        for (let i = 0; i < size; i++) path[i] = state[i] + (mean - offset) * unitState[i];
        return invertPolynomial(fullAr, path, size).subarray(0, steps);
      },
    }),
    variances: (steps) =>
      new Float64Array(steps).map(() => {
        const variance = covariance.extend()[0] + noise;
        covariance.advance(0, shock);
        return variance;
      }),
  };
}
