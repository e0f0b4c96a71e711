import { check } from '../errors.js';
import type { Expr } from '../tensor/expr.js';
import { padAxis, permute, take } from '../tensor/layout.js';
import { cast } from '../tensor/promotion.js';
import { type Dims, range, repeated } from '../tensor/shape.js';

/** The windows along one dimension: `count` of them, each with `size` places. */
export interface Windows {
  count: number;
  size: number;
  /** The entry at a place of a window. One outside the dimension is padding. */
  at(window: number, place: number): number;
}

/** An argument with a value for each of `count` dimensions, or with one for all. */
export function perDimension(values: Dims, count: number): Dims {
  check(values.length === 1 || values.length === count, `an argument needs ${count} values`);
  return values.length === count ? values : repeated(values[0], count);
}

export interface Sliding {
  size: number;
  stride: number;
  dilation: number;
  before: number;
  after: number;
}

export function slidingWindows(
  length: number,
  { size, stride, dilation, before, after }: Sliding,
  roundUp = false,
): Windows {
  check(size > 0 && stride > 0 && dilation > 0 && before >= 0, 'a size, stride or padding is out of range');
  const steps = (length + before + after - dilation * (size - 1) - 1) / stride;
  let count = (roundUp ? Math.ceil(steps) : Math.floor(steps)) + 1;
  // A window that rounding adds must begin inside the input.
  if (roundUp && (count - 1) * stride >= length + before) count--;
  check(count > 0, `a window of ${size} does not fit a length of ${length}`);
  return { count, size, at: (window, place) => window * stride - before + place * dilation };
}

/** Turns the last dimensions into `[...counts, ...sizes]`, with `fill` for padding. */
export function gatherWindows(x: Expr, all: readonly Windows[], fill: number): Expr {
  const lead = x.rank - all.length;
  const gathered = all.reduceRight((result, { count, size, at }, index) => {
    const length = x.shape[lead + index];
    const padded = padAxis(result, lead + index, 0, 1, cast(fill, x.dtype));
    return take(padded, lead + index, [count, size], (position) => {
      const entry = at(Math.floor(position / size), position % size);
      return entry >= 0 && entry < length ? entry : length;
    });
  }, x);
  const every = (offset: number): number[] => all.map((_, index) => lead + 2 * index + offset);
  return permute(gathered, [...range(lead), ...every(0), ...every(1)]);
}
