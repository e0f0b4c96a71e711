// A polynomial in the lag operator is an array whose entry k multiplies lag k. Its entry 0 is 1.
import { addScaled } from '../../numeric/linear-algebra.js';

const ONE = Float64Array.of(1);

export function multiply(a: Float64Array, b: Float64Array): Float64Array {
  if (b.length === 1) return a;
  if (a.length === 1) return b;
  const product = new Float64Array(a.length + b.length - 1);
  for (let i = 0; i < a.length; i++) {
    if (a[i] !== 0) for (let j = 0; j < b.length; j++) product[i + j] += a[i] * b[j];
  }
  return product;
}

/** 1 + sign · (c₁ B^stride + c₂ B^(2 stride) + …) */
export function polynomialOf(coefficients: readonly number[], sign: 1 | -1, stride: number): Float64Array {
  if (coefficients.length === 0) return ONE;
  const polynomial = new Float64Array(coefficients.length * stride + 1);
  polynomial[0] = 1;
  for (let i = 0; i < coefficients.length; i++) polynomial[(i + 1) * stride] = sign * coefficients[i];
  return polynomial;
}

/** The lags above 0 that have a term. A seasonal polynomial has few. */
export function lagsOf(polynomial: Float64Array): number[] {
  const lags = [];
  for (let lag = 1; lag < polynomial.length; lag++) if (polynomial[lag] !== 0) lags.push(lag);
  return lags;
}

export const valueAtOne = (polynomial: Float64Array): number => polynomial.reduce((sum, term) => sum + term);

/** Applies the polynomial to a series, which loses one row at its start for each degree. */
export function applyPolynomial(polynomial: Float64Array, series: Float64Array): Float64Array {
  const degree = polynomial.length - 1;
  const result = series.slice(degree);
  for (const lag of lagsOf(polynomial)) addScaled(result, polynomial[lag], series.subarray(degree - lag));
  return result;
}

/** Undoes the polynomial in place from row `from` on, taking zeros before the first row. */
export function invertPolynomial(polynomial: Float64Array, values: Float64Array, from = 0): Float64Array {
  const lags = lagsOf(polynomial);
  for (let row = from; row < values.length; row++) {
    for (let k = 0; k < lags.length && lags[k] <= row; k++)
      values[row] -= polynomial[lags[k]] * values[row - lags[k]];
  }
  return values;
}

/** The `count` rows after `history` in a series that the polynomial turns into `inputs`. */
export function continueSeries(
  polynomial: Float64Array,
  history: Float64Array,
  inputs: Float64Array,
): Float64Array {
  const degree = polynomial.length - 1;
  const rows = new Float64Array(degree + inputs.length);
  rows.set(history.subarray(history.length - degree));
  rows.set(inputs, degree);
  return invertPolynomial(polynomial, rows, degree).subarray(degree);
}

/** The first `count` terms of `numerator` / `denominator`: the response to one shock. */
export function impulseResponse(
  numerator: Float64Array,
  denominator: Float64Array,
  count: number,
): Float64Array {
  const response = new Float64Array(count);
  response.set(numerator.subarray(0, count));
  return invertPolynomial(denominator, response);
}

/** One step of Durbin-Levinson, in place: the coefficients of `order` from those of the order below. */
function raiseOrder(coefficients: number[], order: number, partial: number): void {
  for (let i = 0, j = order - 2; i <= j; i++, j--) {
    const low = coefficients[i];
    const high = coefficients[j];
    coefficients[i] = low - partial * high;
    coefficients[j] = high - partial * low;
  }
  coefficients[order - 1] = partial;
}

/** Partial autocorrelations inside (−1, 1) give exactly the stationary autoregressions. */
export function fromPartials(partials: readonly number[]): number[] {
  const coefficients: number[] = [];
  for (let i = 0; i < partials.length; i++) raiseOrder(coefficients, i + 1, partials[i]);
  return coefficients;
}

/** Undefined unless the autoregression is stationary. */
export function toPartials(coefficients: readonly number[]): number[] | undefined {
  const partials = coefficients.slice();
  for (let order = partials.length; order > 0; order--) {
    const partial = partials[order - 1];
    if (!(Math.abs(partial) < 1)) return undefined;
    if (partial === 0) continue;
    raiseOrder(partials, order, -partial);
    for (let i = 0; i < order - 1; i++) partials[i] /= 1 - partial * partial;
    partials[order - 1] = partial;
  }
  return partials;
}

/** At least lags 0 to `count` − 1 of an autoregression with shocks of variance 1, if it is stationary. */
function arCovariances(ar: Float64Array, count: number): Float64Array | undefined {
  const negated = [];
  for (let lag = 1; lag < ar.length; lag++) negated.push(-ar[lag]);
  const partials = toPartials(negated);
  if (!partials) return undefined;
  const covariances = new Float64Array(Math.max(count, ar.length));
  let unexplained = 1;
  for (let i = 0; i < partials.length; i++) unexplained /= 1 - partials[i] * partials[i];
  covariances[0] = unexplained;
  const coefficients: number[] = [];
  for (let known = 0; known < partials.length; known++) {
    const partial = partials[known];
    let sum = partial * unexplained;
    for (let i = 0; i < known; i++) sum += coefficients[i] * covariances[known - i];
    covariances[known + 1] = sum;
    unexplained *= 1 - partial * partial;
    raiseOrder(coefficients, known + 1, partial);
  }
  return invertPolynomial(ar, covariances, ar.length);
}

/** Lags 0 to `count` − 1 of an ARMA process with shocks of variance 1. Undefined unless it is stationary. */
export function autocovariances(ar: Float64Array, ma: Float64Array, count: number): Float64Array | undefined {
  const ofAr = arCovariances(ar, count + ma.length);
  if (!ofAr) return undefined;
  const result = new Float64Array(count);
  for (let i = 0; i < ma.length; i++) {
    for (let j = 0; ma[i] !== 0 && j < ma.length; j++) {
      const weight = ma[i] * ma[j];
      for (let lag = 0; weight !== 0 && lag < count; lag++)
        result[lag] += weight * ofAr[Math.abs(lag + i - j)];
    }
  }
  return result;
}
