import { LEAST_VARIANCE, type Sums } from './model.js';
import { lagsOf } from './polynomial.js';

// Without gaps the Kalman gain follows the Chandrasekhar recursions, which update one vector, `change`,
// where the plain filter updates a matrix. The state is the forecasts of the next rows. Each step yields a
// partial autocorrelation, and the product of their complements is the error that a mean of 1 leaves.
// Once they have died away, the gain is constant.

const SETTLED = 1e-10;
export const SMALLEST_STATE = 3;

export interface Pass extends Sums {
  lastError: number;
  state: ArrayLike<number>;
}

function passOfAnySize(values: Float64Array, ar: Float64Array, covariances: Float64Array): Pass | undefined {
  const size = covariances.length - 1;
  const lags = lagsOf(ar);
  const state = new Float64Array(size + 1);
  const gain = covariances.slice(1);
  const change = new Float64Array(size + 1);
  change.set(gain);
  let variance = covariances[0];
  // prettier-ignore
  let logDeterminant = 0, determinant = 1, errorError = 0, errorUnit = 0, unitUnit = 0, error = 0, unit = 1;
  for (let row = 0, quietRows = 0; row < values.length; row++) {
    if (!(variance > LEAST_VARIANCE)) return undefined;
    const precision = 1 / variance;
    error = values[row] - state[0];
    const weighted = error * precision;
    errorError += error * weighted;
    errorUnit += unit * weighted;
    unitUnit += unit * unit * precision;
    determinant *= variance;
    if (determinant > 1e200) {
      logDeterminant += Math.log(determinant);
      determinant = 1;
    }
    let nextState = 0;
    let nextChange = 0;
    for (let k = 0; k < lags.length; k++) {
      nextState -= ar[lags[k]] * state[size - lags[k]];
      nextChange -= ar[lags[k]] * change[size - lags[k]];
    }
    state[size] = nextState;
    if (quietRows > size) {
      for (let i = 0; i < size; i++) state[i] = state[i + 1] + gain[i] * weighted;
      continue;
    }
    change[size] = nextChange;
    const partial = change[0] * precision;
    for (let i = 0; i < size; i++) {
      const oldGain = gain[i];
      const shifted = change[i + 1];
      state[i] = state[i + 1] + oldGain * weighted;
      gain[i] = oldGain - partial * shifted;
      change[i] = shifted - partial * oldGain;
    }
    variance *= 1 - partial * partial;
    unit *= 1 - partial;
    quietRows = Math.abs(partial) < SETTLED ? quietRows + 1 : 0;
  }
  logDeterminant += Math.log(determinant);
  return {
    logDeterminant,
    errorError,
    errorUnit,
    unitUnit,
    lastError: error,
    state: state.subarray(0, size),
  };
}

/** The same for the usual small orders, several times faster because every vector stays in registers. */
// prettier-ignore
function passInRegisters(values: Float64Array, ar: Float64Array, covariances: Float64Array): Pass | undefined {
  const ar1 = ar.length > 1 ? -ar[1] : 0, ar2 = ar.length > 2 ? -ar[2] : 0, ar3 = ar.length > 3 ? -ar[3] : 0;
  let variance = covariances[0], gain0 = covariances[1], gain1 = covariances[2], gain2 = covariances[3];
  let change0 = gain0, change1 = gain1, change2 = gain2;
  let state0 = 0, state1 = 0, state2 = 0;
  let logDeterminant = 0, determinant = 1, errorError = 0, errorUnit = 0, unitUnit = 0, error = 0, unit = 1;
  let row = 0;
  for (let quietRows = 0; row < values.length && quietRows <= SMALLEST_STATE; row++) {
    if (!(variance > LEAST_VARIANCE)) return undefined;
    const precision = 1 / variance;
    error = values[row] - state0;
    const weighted = error * precision;
    errorError += error * weighted;
    errorUnit += unit * weighted;
    unitUnit += unit * unit * precision;
    determinant *= variance;
    if (determinant > 1e200) {
      logDeterminant += Math.log(determinant);
      determinant = 1;
    }
    const state3 = ar3 * state0 + ar2 * state1 + ar1 * state2;
    state0 = state1 + gain0 * weighted;
    state1 = state2 + gain1 * weighted;
    state2 = state3 + gain2 * weighted;
    const change3 = ar3 * change0 + ar2 * change1 + ar1 * change2;
    const partial = change0 * precision;
    variance -= change0 * change0 * precision;
    unit *= 1 - partial;
    change0 = change1 - partial * gain0;
    gain0 -= partial * change1;
    change1 = change2 - partial * gain1;
    gain1 -= partial * change2;
    change2 = change3 - partial * gain2;
    gain2 -= partial * change3;
    quietRows = Math.abs(partial) < SETTLED ? quietRows + 1 : 0;
  }

  // With a constant gain, this basis leaves each row less to wait for from the row before.
  const rest = values.length - row;
  const step0 = gain0 / variance, step1 = gain1 / variance, step2 = gain2 / variance;
  const input1 = step1 - ar1 * step0, input2 = step2 - ar1 * step1 - ar2 * step0;
  const keep0 = ar1 - step0, keep1 = ar2 - input1, keep2 = ar3 - input2;
  let carry1 = state1 - ar1 * state0, carry2 = state2 - ar1 * state1 - ar2 * state0;
  let squares = 0, sum = 0;
  for (; row < values.length; row++) {
    const value = values[row];
    const expected = state0;
    error = value - expected;
    squares += error * error;
    sum += error;
    state0 = carry1 + step0 * value + keep0 * expected;
    carry1 = carry2 + input1 * value + keep1 * expected;
    carry2 = input2 * value + keep2 * expected;
  }
  state1 = carry1 + ar1 * state0;
  return {
    logDeterminant: logDeterminant + Math.log(determinant) + rest * Math.log(variance),
    errorError: errorError + squares / variance,
    errorUnit: errorUnit + (sum * unit) / variance,
    unitUnit: unitUnit + (rest * unit * unit) / variance,
    lastError: error,
    state: [state0, state1, carry2 + ar1 * state1 + ar2 * state0],
  };
}

/** Filters a stationary series of mean 0, given its autocovariances from lag 0 to the size of the state. */
export function chandrasekharPass(
  values: Float64Array,
  ar: Float64Array,
  covariances: Float64Array,
): Pass | undefined {
  return (covariances.length === SMALLEST_STATE + 1 ? passInRegisters : passOfAnySize)(
    values,
    ar,
    covariances,
  );
}
