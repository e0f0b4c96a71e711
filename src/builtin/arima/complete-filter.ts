import { mean as average } from '../../numeric/statistics.js';
import { chandrasekharPass, SMALLEST_STATE } from './chandrasekhar.js';
import { covariancesOf, type Filter, type Process } from './model.js';
import { applyPolynomial, continueSeries, invertPolynomial } from './polynomial.js';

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
    const size = Math.max(ar.length - 1, ma.length - 1, SMALLEST_STATE);
    const covariances = covariancesOf(process, size + 1);
    if (!covariances) return undefined;
    if (differenced?.differencing !== differencing)
      differenced = { ...difference(series, differencing, withIntercept), differencing };
    const { values, offset } = differenced;
    const sums = chandrasekharPass(values, ar, covariances);
    if (!sums) return undefined;
    return {
      sums,
      count: values.length,
      offset,
      predictor(mean) {
        const shift = mean - offset;
        const { state, lastError } =
          chandrasekharPass(
            values.map((value) => value - shift),
            ar,
            covariances,
          ) ?? sums;
        return {
          lastError,
          forecast(steps) {
            const path = new Float64Array(Math.max(steps, size));
            path.set(state);
            const changes = invertPolynomial(ar, path, size).map((value) => value + mean);
            return continueSeries(differencing, series, changes).subarray(0, steps);
          },
        };
      },
    };
  };
}
