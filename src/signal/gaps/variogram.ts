import { dot } from '../../numeric/linear-algebra.js';
import { observedRows } from '../../numeric/vectors.js';

/** Half the expected squared difference of two values `lag` rows apart. */
export type Variogram = (lag: number) => number;

const MAX_PAIRS = 5000;
const SWEEPS = 400;

function geometric(first: number, last: number, ratio: number): number[] {
  const terms: number[] = [];
  for (let term = first; term <= last; term *= ratio) terms.push(term);
  return terms;
}

/** Noise, rough and smooth wandering at several scales, and seasons that change slowly or fast. */
function shapesFor(periods: readonly number[], reach: number): Variogram[] {
  const shapes: Variogram[] = [() => 1, (lag) => lag / reach];
  for (const scale of geometric(1.5, reach, 3)) {
    shapes.push((lag) => 1 - Math.exp(-lag / scale));
    shapes.push((lag) => 1 - (1 + lag / scale) * Math.exp(-lag / scale));
  }
  for (const period of periods) {
    for (const sharpness of [1, 8, 60]) {
      for (const cycles of [1, 4, 16]) {
        const distance = (lag: number): number => sharpness * Math.sin((Math.PI * lag) / period) ** 2;
        shapes.push((lag) => 1 - Math.exp(-lag / (cycles * period) - distance(lag)));
      }
    }
  }
  return shapes;
}

function lagsFor(periods: readonly number[], reach: number): number[] {
  const lags = geometric(1, reach, 1.2).map(Math.round);
  for (const period of periods) {
    const offsets = [0, 1, period / 12, period / 4, period / 2].map(Math.round);
    for (const cycles of [1, 2, 3, 5]) {
      lags.push(...offsets.flatMap((offset) => [cycles * period - offset, cycles * period + offset]));
    }
  }
  return [...new Set(lags)].filter((lag) => lag >= 1 && lag <= reach);
}

function measure(values: Float64Array, observed: Int32Array, lag: number): { mean: number; pairs: number } {
  let squares = 0;
  let pairs = 0;
  const stride = Math.max(1, observed.length / MAX_PAIRS);
  for (let index = 0; index < observed.length; index += stride) {
    const row = observed[Math.floor(index)];
    if (row < lag || Number.isNaN(values[row - lag])) continue;
    squares += (values[row] - values[row - lag]) ** 2;
    pairs++;
  }
  return { mean: squares / (2 * pairs), pairs };
}

/** The non-negative mix of `columns` that is nearest to `target`, by coordinate descent. */
function nonNegativeMix(columns: Float64Array[], target: Float64Array): Float64Array {
  const gram = columns.map((a) => Float64Array.from(columns, (b) => dot(a, b)));
  const moments = columns.map((column) => dot(column, target));
  const mix = new Float64Array(columns.length);
  for (let sweep = 0; sweep < SWEEPS; sweep++) {
    for (let i = 0; i < mix.length; i++) {
      mix[i] = Math.max(0, mix[i] + (moments[i] - dot(gram[i], mix)) / gram[i][i]);
    }
  }
  return mix;
}

/** Fits a mix of valid shapes to the pairs of values that exist, so every kriging system can be solved. */
export function fitVariogram(values: Float64Array, periods: readonly number[]): Variogram {
  const observed = observedRows(values);
  const reach = Math.min(values.length / 3, Math.max(200, ...periods.map((period) => 5.5 * period)));
  const points = lagsFor(periods, reach)
    .map((lag) => ({ lag, ...measure(values, observed, lag) }))
    .filter(({ mean, pairs }) => pairs >= 3 && mean > 1e-24);
  if (points.length < 3) return (lag) => lag;
  // Relative errors count, and more at short lags, which are measured best and matter most.
  const weights = points.map(({ lag, mean, pairs }) => Math.sqrt(pairs / Math.sqrt(lag)) / mean);
  const shapes = shapesFor(periods, reach);
  const mix = nonNegativeMix(
    shapes.map((shape) => Float64Array.from(points, ({ lag }, i) => weights[i] * shape(lag))),
    Float64Array.from(points, ({ mean }, i) => weights[i] * mean),
  );
  const known = new Float64Array(values.length);
  return (lag) =>
    lag && (known[lag] ||= shapes.reduce((sum, shape, i) => (mix[i] ? sum + mix[i] * shape(lag) : sum), 0));
}
