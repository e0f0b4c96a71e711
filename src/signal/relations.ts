import { solveNormalEquations } from '../numeric/linear-algebra.js';
import { clamp, quantilesOf } from './sample.js';

/** Partners are sought among this many neighbouring columns, which keeps the time linear in the columns. */
const GROUP = 64;
const MAX_PARTNERS = 4;
const FITTED_ROWS = 1024;
const ROWS_PER_PARTNER = 20;
/** A column follows its partners if they leave less of its variance unexplained than this. */
const RELATED = 0.4;
/** A further partner must explain this share of what is left. */
const WORTHWHILE = 0.1;

/** Evenly spread rows of the reference, centred and with far outliers pulled in. A missing value counts as the mean. */
function sampleOf(values: Float64Array, end: number): Float64Array {
  const [low, high] = [0.02, 0.98].map(quantilesOf(values, end));
  const count = Math.min(end, FITTED_ROWS);
  const sample = new Float64Array(count);
  let sum = 0;
  let known = 0;
  for (let at = 0; at < count; at++) {
    const value = values[Math.floor((at * end) / count)];
    sample[at] = Math.max(1.5 * low - high / 2, Math.min(1.5 * high - low / 2, value));
    if (Number.isNaN(value)) continue;
    sum += sample[at];
    known++;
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
    const cap = 3 * quantilesOf(sizes, count)(round === 0 ? 0.98 : 0.8);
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

function spreadOf(values: Float64Array, end: number): number {
  const quantile = quantilesOf(values, end);
  return quantile(0.9) - quantile(0.1);
}

const KNOTS = [0.02, 0.15, 0.3, 0.45, 0.6, 0.72, 0.84, 0.93, 0.98];
/** A curve must leave less than this share of the errors of a line. */
const CURVED = 0.75;

/** The pieces of a curve through the range of the values: each rises between two knots and is flat elsewhere. */
function piecesOf(values: Float64Array, end: number): Float64Array[] {
  const knots = [...new Set(KNOTS.map(quantilesOf(values, end)))];
  return knots.slice(1).map((knot, piece) => {
    const part = new Float64Array(values.length);
    for (let row = 0; row < part.length; row++) part[row] = clamp(values[row], knots[piece], knot);
    return part;
  });
}

/** What the partners leave of the target, where the first of them may act through a curve. */
function errorsOf(target: Float64Array, partners: Float64Array[], end: number): Float64Array {
  const straight = regress(target, partners, end);
  if (end < ROWS_PER_PARTNER * 2 * KNOTS.length) return straight;
  const curved = regress(target, [...partners, ...piecesOf(partners[0], end)], end);
  return spreadOf(curved, end) < CURVED * spreadOf(straight, end) ? curved : straight;
}

/** Gives what finds the part of a column that the others do not explain, if they explain most of it. */
export function relationsOf(
  columns: Float64Array[],
  end: number,
  { curves = true } = {},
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
    const errors = (curves ? errorsOf : regress)(columns[target], partners, end);
    const share = spreadOf(errors, end) / spreadOf(columns[target], end);
    if (!(share ** 2 < RELATED)) return undefined;
    if (!curves || partners.length > 1) return errors;
    // The wind tells a turbine's power, but full power does not tell the wind.
    const reverse = spreadOf(errorsOf(partners[0], [columns[target]], end), end) / spreadOf(partners[0], end);
    return reverse < share / 2 ? undefined : errors;
  };
}
