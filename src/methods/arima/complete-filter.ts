import { mean as average } from '../../numeric/statistics.js';
import { chandrasekharPass, SMALLEST_STATE, type Pass } from './chandrasekhar.js';
import { covariancesOf, type Filter, type Process } from './model.js';
import { oneMaTermPass, suitsOneMaTerm } from './one-ma-term.js';
import { applyPolynomial, continueSeries, invertPolynomial } from './polynomial.js';

function subtract(values: Float64Array, amount: number): Float64Array {
  for (let row = 0; row < values.length; row++) values[row] -= amount;
  return values;
}

/** The differenced series less its `offset`, which is its average, or 0 unless `centred`. */
export function difference(
  series: Float64Array,
  differencing: Float64Array,
  centred: boolean,
): { values: Float64Array; offset: number } {
  const values = applyPolynomial(differencing, series);
  const offset = centred ? average(values) : 0;
  return { values: subtract(values, offset), offset };
}

function pass(values: Float64Array, process: Process, covariances: Float64Array): Pass | undefined {
  return suitsOneMaTerm(process, values.length)
    ? oneMaTermPass(values, process, covariances)
    : chandrasekharPass(values, process.ar, covariances);
}

/** The exact filter for a series without gaps and a process without measurement error. */
export function completeFilter(series: Float64Array, withIntercept: boolean): Filter {
  let differenced: ReturnType<typeof difference> | undefined;
  let differencedBy: Float64Array | undefined;
  return (process) => {
    const { ar, ma, differencing } = process;
    const size = Math.max(ar.length - 1, ma.length - 1, SMALLEST_STATE);
    const covariances = covariancesOf(process, size + 1);
    if (!covariances) return undefined;
    if (!differenced || differencedBy !== differencing)
      differenced = difference(series, (differencedBy = differencing), withIntercept);
    const { values, offset } = differenced;
    const sums = pass(values, process, covariances);
    if (!sums) return undefined;
    return {
      sums,
      count: values.length,
      offset,
      predictor(mean) {
        const { state, lastError } =
          pass(subtract(values.slice(), mean - offset), process, covariances) ?? sums;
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
