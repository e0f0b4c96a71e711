import { solveNormalEquations } from '../../numeric/linear-algebra.js';
import type { Member } from './member.js';

/** The mean of the values `lag`, `lag + stride`, ... rows back: `count` of them, or as many as there are. */
export interface Term {
  lag: number;
  stride: number;
  count: number;
}

export interface Design {
  /** The target and every term are taken as differences from the value this many rows back. 0 for levels. */
  anchor: number;
  terms: Term[];
  constant?: boolean;
  /** The rows over which a row's weight falls to 1/e. */
  memory?: number;
}

function termAt(series: Float64Array, row: number, { lag, stride, count }: Term): number {
  let sum = series[row - lag];
  let taken = 1;
  for (let source = row - lag - stride; taken < count && source >= 0; source -= stride, taken++)
    sum += series[source];
  return taken === 1 ? sum : sum / taken;
}

/** An autoregression on chosen lags, fitted anew at every origin and fed its own forecasts. */
export const regression =
  ({ anchor, terms, constant = false, memory = Infinity }: Design): Member =>
  (values) => {
    const size = terms.length + Number(constant);
    const reach = Math.max(anchor, ...terms.map(({ lag }) => lag));
    const gram = new Float64Array(size * size);
    const moments = new Float64Array(size);
    const features = new Float64Array(size).fill(1);
    const describe = (series: Float64Array, row: number): number => {
      const base = anchor && series[row - anchor];
      for (let i = 0; i < terms.length; i++) features[i] = termAt(series, row, terms[i]) - base;
      return base;
    };
    let path = new Float64Array(0);
    let learned = reach;
    return (origin, horizon) => {
      for (let row = learned; row < origin; row++) {
        const target = values[row] - describe(values, row);
        const weight = Math.exp((row - values.length) / memory);
        for (let i = 0; i < size; i++) {
          const weighted = weight * features[i];
          moments[i] += weighted * target;
          for (let j = 0; j <= i; j++) gram[i * size + j] += weighted * features[j];
        }
      }
      const ridged = gram.slice();
      // The floor keeps a term that holds only rounding errors out of the fit.
      for (let i = 0; i < size; i++)
        ridged[i * size + i] += (0.3 * gram[i * size + i]) / (origin - reach) + 1e-18;
      const coefficients = solveNormalEquations(ridged, moments);
      if (path.length < origin + horizon) {
        path = new Float64Array(values.length + horizon);
        path.set(values);
      }
      path.set(values.subarray(learned, origin), learned);
      learned = origin;
      for (let row = origin; row < origin + horizon; row++) {
        let sum = describe(path, row);
        for (let i = 0; i < size; i++) sum += coefficients[i] * features[i];
        path[row] = sum;
      }
      return path.slice(origin, origin + horizon);
    };
  };
