import { mean as average } from '../../numeric/statistics.js';
import { covariancesOf, LEAST_VARIANCE, type Filter, type Innovations, type Process } from './model.js';
import { applyPolynomial, continueSeries, invertPolynomial, lagsOf } from './polynomial.js';

// Without gaps the Kalman gain follows the Chandrasekhar recursions, which update one vector, `change`,
// where the plain filter updates a matrix. The state is the forecasts of the next rows. Once `change`
// has died away the gain is constant, and so is the error that a mean of 1 leaves.

const SETTLED = 1e-10;
const REGISTER_SIZE = 3;

interface Pass extends Pick<Innovations, 'logDeterminant' | 'errorError' | 'errorUnit' | 'unitUnit'> {
  error: number;
  unit: number;
  state: Float64Array;
  unitState: Float64Array;
}

function passOfAnySize(values: Float64Array, ar: Float64Array, covariances: Float64Array): Pass | undefined {
  const size = covariances.length - 1;
  const lags = lagsOf(ar);
  const state = new Float64Array(size + 1);
  const unitState = new Float64Array(size + 1);
  const gain = covariances.subarray(1);
  const change = new Float64Array(size + 1);
  change.set(gain);
  let variance = covariances[0];
  let logDeterminant = 0,
    determinant = 1,
    errorError = 0,
    errorUnit = 0,
    unitUnit = 0,
    error = 0,
    unit = 0;
  for (let row = 0, quietRows = 0; row < values.length; row++) {
    if (!(variance > LEAST_VARIANCE)) return undefined;
    const precision = 1 / variance;
    error = values[row] - state[0];
    unit = 1 - unitState[0];
    const weightedError = error * precision;
    const weightedUnit = unit * precision;
    errorError += error * weightedError;
    errorUnit += error * weightedUnit;
    unitUnit += unit * weightedUnit;
    determinant *= variance;
    if (determinant > 1e200) {
      logDeterminant += Math.log(determinant);
      determinant = 1;
    }
    let nextState = 0,
      nextUnit = 0,
      nextChange = 0;
    for (let k = 0; k < lags.length; k++) {
      const term = ar[lags[k]];
      const i = size - lags[k];
      nextState -= term * state[i];
      nextUnit -= term * unitState[i];
      nextChange -= term * change[i];
    }
    state[size] = nextState;
    if (quietRows > size) {
      for (let i = 0; i < size; i++) state[i] = state[i + 1] + gain[i] * weightedError;
      continue;
    }
    unitState[size] = nextUnit;
    change[size] = nextChange;
    const partial = change[0] * precision;
    for (let i = 0; i < size; i++) {
      const oldGain = gain[i];
      const shifted = change[i + 1];
      state[i] = state[i + 1] + oldGain * weightedError;
      unitState[i] = unitState[i + 1] + oldGain * weightedUnit;
      gain[i] = oldGain - partial * shifted;
      change[i] = shifted - partial * oldGain;
    }
    variance *= 1 - partial * partial;
    quietRows = Math.abs(partial) < SETTLED ? quietRows + 1 : 0;
  }
  logDeterminant += Math.log(determinant);
  return {
    logDeterminant,
    errorError,
    errorUnit,
    unitUnit,
    error,
    unit,
    state: state.subarray(0, size),
    unitState: unitState.subarray(0, size),
  };
}

/** The same for the usual small orders, several times faster because every vector stays in registers. */
function passInRegisters(
  values: Float64Array,
  ar: Float64Array,
  covariances: Float64Array,
): Pass | undefined {
  const terms = new Float64Array(REGISTER_SIZE + 1);
  terms.set(ar);
  const ar1 = -terms[1],
    ar2 = -terms[2],
    ar3 = -terms[3];
  let variance = covariances[0],
    gain0 = covariances[1],
    gain1 = covariances[2],
    gain2 = covariances[3];
  let change0 = gain0,
    change1 = gain1,
    change2 = gain2;
  let state0 = 0,
    state1 = 0,
    state2 = 0,
    unit0 = 0,
    unit1 = 0,
    unit2 = 0;
  let logDeterminant = 0,
    determinant = 1,
    errorError = 0,
    errorUnit = 0,
    unitUnit = 0,
    error = 0,
    unit = 0;
  let row = 0;
  for (let quietRows = 0; row < values.length && quietRows <= REGISTER_SIZE; row++) {
    if (!(variance > LEAST_VARIANCE)) return undefined;
    const precision = 1 / variance;
    error = values[row] - state0;
    unit = 1 - unit0;
    const weightedError = error * precision;
    const weightedUnit = unit * precision;
    errorError += error * weightedError;
    errorUnit += error * weightedUnit;
    unitUnit += unit * weightedUnit;
    determinant *= variance;
    if (determinant > 1e200) {
      logDeterminant += Math.log(determinant);
      determinant = 1;
    }
    const state3 = ar1 * state2 + ar2 * state1 + ar3 * state0;
    state0 = state1 + gain0 * weightedError;
    state1 = state2 + gain1 * weightedError;
    state2 = state3 + gain2 * weightedError;
    const unit3 = ar1 * unit2 + ar2 * unit1 + ar3 * unit0;
    unit0 = unit1 + gain0 * weightedUnit;
    unit1 = unit2 + gain1 * weightedUnit;
    unit2 = unit3 + gain2 * weightedUnit;
    const change3 = ar1 * change2 + ar2 * change1 + ar3 * change0;
    const partial = change0 * precision;
    variance -= change0 * change0 * precision;
    change0 = change1 - partial * gain0;
    gain0 -= partial * change1;
    change1 = change2 - partial * gain1;
    gain1 -= partial * change2;
    change2 = change3 - partial * gain2;
    gain2 -= partial * change3;
    quietRows = Math.abs(partial) < SETTLED ? quietRows + 1 : 0;
  }
  const rest = values.length - row;
  const step0 = gain0 / variance,
    step1 = gain1 / variance,
    step2 = gain2 / variance;
  const keep0 = -step0;
  let squares = 0,
    sum = 0;
  for (; row < values.length; row++) {
    const value = values[row];
    error = value - state0;
    squares += error * error;
    sum += error;
    const state3 = ar1 * state2 + ar2 * state1 + ar3 * state0;
    state0 = state1 + step0 * value + keep0 * state0;
    state1 = state2 + step1 * error;
    state2 = state3 + step2 * error;
  }
  return {
    logDeterminant: logDeterminant + Math.log(determinant) + rest * Math.log(variance),
    errorError: errorError + squares / variance,
    errorUnit: errorUnit + (sum * unit) / variance,
    unitUnit: unitUnit + (rest * unit * unit) / variance,
    error,
    unit,
    state: Float64Array.of(state0, state1, state2),
    unitState: Float64Array.of(unit0, unit1, unit2),
  };
}

/** The differenced series less its `offset`, which is its average, or 0 unless `centred`. */
export function difference(
  series: Float64Array,
  differencing: Float64Array,
  centred: boolean,
): { values: Float64Array; offset: number } {
  const values = applyPolynomial(differencing, series);
  const offset = centred ? average(values) : 0;
  for (let row = 0; row < values.length; row++) values[row] -= offset;
  return { values, offset };
}

/** The exact filter for a series without gaps and a process without measurement error. */
export function completeFilter(series: Float64Array, withIntercept: boolean): Filter {
  let differenced: (ReturnType<typeof difference> & Pick<Process, 'differencing'>) | undefined;
  return (process) => {
    const { ar, ma, differencing } = process;
    const size = Math.max(ar.length - 1, ma.length - 1, REGISTER_SIZE);
    const covariances = covariancesOf(process, size + 1);
    if (!covariances) return undefined;
    if (differenced?.differencing !== differencing)
      differenced = { ...difference(series, differencing, withIntercept), differencing };
    const { values, offset } = differenced;
    const pass = (size === REGISTER_SIZE ? passInRegisters : passOfAnySize)(values, ar, covariances);
    if (!pass) return undefined;
    return {
      count: values.length,
      logDeterminant: pass.logDeterminant,
      errorError: pass.errorError,
      errorUnit: pass.errorUnit,
      unitUnit: pass.unitUnit,
      offset,
      lastError: (mean) => pass.error - (mean - offset) * pass.unit,
      forecast(mean, steps) {
        const path = new Float64Array(Math.max(steps, size));
        path.set(pass.state.map((value, i) => value - (mean - offset) * pass.unitState[i]));
        const changes = invertPolynomial(ar, path, size).map((value) => value + mean);
        return continueSeries(differencing, series, changes).subarray(0, steps);
      },
    };
  };
}
