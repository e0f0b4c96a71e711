import { T } from './tune.js';
import { solveNormalEquations } from '../../numeric/linear-algebra.js';
import { type Column, sampleQuantile } from './column.js';

/** Partners are sought among this many neighbouring columns, which keeps the time linear in the columns. */
const GROUP = 64;
const MAX_PARTNERS = T('partners', 4);
const FITTED_ROWS = 2048;
const ROWS_PER_PARTNER = 20;
/** A column follows its partners if they leave less of its variance unexplained than this. */
const RELATED = T('related', 0.4);
/** A further partner must explain this share of what is left. */
const WORTHWHILE = 0.1;

/** The values by input row, with NaN where there is none. */
export function byRow({ values, rows }: Column, length: number): Float64Array {
  const spread = new Float64Array(length).fill(NaN);
  for (let at = 0; at < rows.length; at++) spread[rows[at]] = values[at];
  return spread;
}

/** Evenly spread rows of the reference, centred and with far outliers pulled in. A missing value counts as the mean. */
function sampleOf(values: Float64Array, end: number): Float64Array {
  const [low, high] = [0.02, 0.98].map((share) => sampleQuantile(values, end, share));
  const count = Math.min(end, FITTED_ROWS);
  const sample = new Float64Array(count);
  let sum = 0;
  let known = 0;
  for (let at = 0; at < count; at++) {
    const value = values[Math.floor((at * end) / count)];
    sample[at] = Math.max(1.5 * low - high / 2, Math.min(1.5 * high - low / 2, value));
    if (!Number.isNaN(value)) [sum, known] = [sum + sample[at], known + 1];
  }
  return sample.map((value) => value - sum / known || 0);
}

function productsOf(samples: Float64Array[]): Float64Array[] {
  const products = samples.map(() => new Float64Array(samples.length));
  samples.forEach((one, i) => {
    for (let j = 0; j <= i; j++) {
      const other = samples[j];
      let sum = 0;
      for (let at = 0; at < one.length; at++) sum += one[at] * other[at];
      products[i][j] = products[j][i] = sum;
    }
  });
  return products;
}

/** The few columns that explain the target best, taken one by one. */
function choosePartners(products: Float64Array[], target: number, most: number): number[] {
  const partners: number[] = [];
  const left = Float64Array.from(products, (row, column) => row[column]);
  const shared = products[target].slice();
  const directions: Float64Array[] = [];
  while (partners.length < most) {
    const gains = shared.map((product, column) =>
      column !== target && left[column] > 1e-6 * products[column][column] ? product ** 2 / left[column] : 0,
    );
    const best = gains.indexOf(Math.max(...gains));
    if (!(gains[best] > WORTHWHILE * left[target] && left[target] > 1e-12 * products[target][target])) break;
    const direction = products[best].map(
      (product, column) =>
        directions.reduce((rest, earlier) => rest - earlier[best] * earlier[column], product) /
        Math.sqrt(left[best]),
    );
    direction.forEach((part, column) => {
      left[column] -= part * part;
      shared[column] -= part * direction[target];
    });
    directions.push(direction);
    partners.push(best);
  }
  return left[target] < 2 * RELATED * products[target][target] ? partners : [];
}

/** What least squares on `inputs` leaves of `target`. It is fitted again without the rows that it fits worst. */
function regress(target: Float64Array, inputs: Float64Array[], end: number): Float64Array {
  const size = inputs.length + 1;
  const count = Math.min(end, FITTED_ROWS);
  const terms = new Float64Array(size).fill(1);
  const errorAt = (weights: Float64Array, row: number): number => {
    let error = target[row] - weights[size - 1];
    for (let i = 0; i < size - 1; i++) error -= weights[i] * inputs[i][row];
    return error;
  };
  const sizes = new Float64Array(count);
  let weights: Float64Array = new Float64Array(size);
  for (let round = 0; round < 3; round++) {
    for (let at = 0; at < count; at++) sizes[at] = Math.abs(errorAt(weights, Math.floor((at * end) / count)));
    const cap = round === 0 ? 3 * sampleQuantile(sizes, count, 0.98) : 3 * sampleQuantile(sizes, count, 0.7);
    const gram = new Float64Array(size * size);
    const moments = new Float64Array(size);
    for (let at = 0; at < count; at++) {
      if (!(sizes[at] <= cap)) continue;
      const row = Math.floor((at * end) / count);
      for (let i = 0; i < size; i++) {
        if (i < size - 1) terms[i] = inputs[i][row];
        moments[i] += terms[i] * target[row];
        for (let j = 0; j <= i; j++) gram[i * size + j] += terms[i] * terms[j];
      }
    }
    weights = solveNormalEquations(gram, moments);
  }
  const errors = new Float64Array(target.length);
  for (let row = 0; row < errors.length; row++) errors[row] = errorAt(weights, row);
  return errors;
}

const spreadOf = (values: Float64Array, end: number): number =>
  sampleQuantile(values, end, 0.9) - sampleQuantile(values, end, 0.1);

/** Gives what finds the part of a column that the others do not explain, if they explain most of it. */
export function relationsOf(
  columns: Float64Array[],
  end: number,
): (target: number) => Float64Array | undefined {
  const most = Math.min(MAX_PARTNERS, Math.floor(end / ROWS_PER_PARTNER));
  let first = -1;
  let products: Float64Array[] = [];
  return (target) => {
    if (columns.length < 2 || most === 0) return undefined;
    const start = Math.max(0, Math.min(target - (target % GROUP), columns.length - GROUP));
    if (start !== first)
      products = productsOf(columns.slice(start, start + GROUP).map((values) => sampleOf(values, end)));
    first = start;
    const partners = choosePartners(products, target - first, most).map(
      (partner) => columns[first + partner],
    );
    if (partners.length === 0) return undefined;
    const errors = regress(columns[target], partners, end);
    return spreadOf(errors, end) ** 2 < RELATED * spreadOf(columns[target], end) ** 2 ? errors : undefined;
  };
}
