import { selectRank } from './selection.js';

/** The median of every `width` values in a row: entry i is that of the values from i on. `width` is odd. */
export function runningMedian(values: Float64Array, width: number): Float64Array {
  if (width === 1) return values.slice();
  const medians = new Float64Array(values.length - width + 1);
  const sorted = values.slice(0, width).sort();
  medians[0] = sorted[width >> 1];
  for (let start = 1; start < medians.length; start++) {
    const arriving = values[start + width - 1];
    const leaving = values[start - 1];
    let at = 0;
    while (sorted[at] < leaving) at++;
    for (; at > 0 && sorted[at - 1] > arriving; at--) sorted[at] = sorted[at - 1];
    for (; at < width - 1 && sorted[at + 1] < arriving; at++) sorted[at] = sorted[at + 1];
    sorted[at] = arriving;
    medians[start] = sorted[width >> 1];
  }
  return medians;
}

/** The value that this share of `values` lies below, found in linear time. Reorders `values`. */
export const pickQuantile = (values: Float64Array, share: number): number =>
  selectRank(values, Math.min(values.length - 1, Math.floor(share * values.length)));

export function absolute(values: Float64Array): Float64Array {
  const sizes = new Float64Array(values.length);
  for (let row = 0; row < sizes.length; row++) sizes[row] = Math.abs(values[row]);
  return sizes;
}

export function difference(from: Float64Array, part: Float64Array): Float64Array {
  const rest = new Float64Array(Math.min(from.length, part.length));
  for (let row = 0; row < rest.length; row++) rest[row] = from[row] - part[row];
  return rest;
}

export function product(values: Float64Array, factors: Float64Array): Float64Array {
  const products = new Float64Array(values.length);
  for (let row = 0; row < products.length; row++) products[row] = values[row] * factors[row];
  return products;
}

/** The rows that are not NaN. */
export function observedRows(values: Float64Array): Int32Array {
  const rows = new Int32Array(values.length);
  let count = 0;
  for (let row = 0; row < values.length; row++) if (!Number.isNaN(values[row])) rows[count++] = row;
  return rows.subarray(0, count);
}

export function valuesAt(values: Float64Array, rows: Int32Array): Float64Array {
  const picked = new Float64Array(rows.length);
  for (let at = 0; at < rows.length; at++) picked[at] = values[rows[at]];
  return picked;
}
