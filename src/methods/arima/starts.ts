import { dot, solveNormalEquations } from '../../numeric/linear-algebra.js';
import type { Starts } from './estimate.js';
import type { Coefficients, Structure } from './model.js';
import { applyPolynomial, polynomialOf } from './polynomial.js';

/** Least squares of the last `rows` values of `target` on the values of other series `lag` rows earlier. */
function regress(
  target: Float64Array,
  inputs: { series: Float64Array; lag: number }[],
  rows: number,
): number[] {
  const tail = (series: Float64Array, lag: number): Float64Array =>
    series.subarray(series.length - lag - rows, series.length - lag);
  const columns = inputs.map(({ series, lag }) => tail(series, lag));
  const gram = new Float64Array(columns.length ** 2);
  columns.forEach((column, i) => {
    for (let j = 0; j <= i; j++) gram[i * columns.length + j] = dot(column, columns[j]);
  });
  return [
    ...solveNormalEquations(
      gram,
      Float64Array.from(columns, (column) => dot(column, tail(target, 0))),
    ),
  ];
}

/** Hannan and Rissanen's estimate: a longer autoregression stands in for the shocks. */
function regressArma(
  values: Float64Array,
  p: number,
  q: number,
  stride: number,
): { ar: number[]; ma: number[] } {
  const lagged = (series: Float64Array, count: number): { series: Float64Array; lag: number }[] =>
    Array.from({ length: count }, (_, i) => ({ series, lag: (i + 1) * stride }));
  const rows = values.length - Math.max(3 * q, p) * stride;
  if (p + q === 0 || rows <= p + q) return { ar: Array<number>(p).fill(0), ma: Array<number>(q).fill(0) };
  const long = regress(values, lagged(values, 2 * q), values.length - 2 * q * stride);
  const shocks = applyPolynomial(polynomialOf(long, -1, stride), values);
  const both = regress(values, [...lagged(values, p), ...lagged(shocks, q)], rows);
  return { ar: both.slice(0, p), ma: both.slice(p) };
}

const padded = (head: number[], length: number): number[] => Array.from({ length }, (_, i) => head[i] ?? 0);

/**
 * Where to start the search for the differenced `values`, the most promising first. A likelihood with both
 * kinds of terms has further peaks where a root of one kind nearly cancels a root of the other.
 */
export function startingPoints(values: Float64Array, { order, seasonalOrder }: Structure): Starts {
  const [p, , q] = order;
  const [seasonalP, , seasonalQ, period] = seasonalOrder;
  const seasonal = regressArma(values, seasonalP, seasonalQ, period);
  const first = {
    ...regressArma(values, p, q, 1),
    seasonalAr: seasonal.ar,
    seasonalMa: seasonal.ma,
    noise: 0,
  };
  if (q + seasonalQ === 0) return [first];
  const plain = (ar: number[], ma: number[]): Partial<Coefficients> => ({
    ar: padded(ar, p),
    ma: padded(ma, q),
  });
  const seasonalPart = (ar: number[], ma: number[]): Partial<Coefficients> => ({
    seasonalAr: padded(ar, seasonalP),
    seasonalMa: padded(ma, seasonalQ),
  });
  const starts: Starts = [first, { ...plain([], []), ...seasonalPart([], []) }];
  if (seasonalP > 0 && seasonalQ > 0) starts.push(seasonalPart([0.95], [-0.7]));
  if (p > 0 && q > 0) starts.push(plain([0.85], [-0.97]), plain([-0.9], [0.85]));
  else if (q > 0) starts.push(plain([], [-0.95]));
  if (p > 1 && q > 1) {
    for (const angle of [0.3, 0.8, 1.6, 2.5]) {
      const pair = (radius: number): number[] => [2 * radius * Math.cos(angle), -radius * radius];
      starts.push(
        plain(
          pair(0.95),
          pair(0.88).map((term) => -term),
        ),
      );
    }
  }
  return starts;
}
