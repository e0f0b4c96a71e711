import { check } from '../errors.js';
import { add, and, failWhere, greaterOrEqual, less, not, where } from './arithmetic.js';
import { isIntegral } from './dtype.js';
import { constant, type Expr } from './expr.js';
import { numbersOf } from './known.js';
import { cast } from './promotion.js';

/** Operators that give positions, which need no check if they are positions in something no longer. */
function boundOf(indices: Expr): number {
  const [source] = indices.inputs;
  if (['Reshape', 'Expand', 'Slice', 'Transpose'].includes(indices.op) && source) return boundOf(source);
  const chooser = indices.op === '#output' && indices.attributes.index === 1 ? source : indices;
  const ranked = chooser && ['TopK', 'ArgMax', 'ArgMin'].includes(chooser.op) && chooser.inputs[0];
  return ranked ? ranked.shape[Number(chooser.attributes.axis)] : Infinity;
}

/**
 * Indices from 0 to `length` - 1. One out of range makes the model fail where the code is reached, and is
 * replaced, because the graph also computes the sides of a branch that are not taken.
 */
export function checkedIndices(given: Expr, length: number, fromEnd = true): Expr {
  check(isIntegral(given.dtype), 'indices must be integers');
  check(length > 0 || given.size === 0, 'an empty dimension is indexed');
  const indices = cast(given, 'int64');
  const lowest = fromEnd ? -length : 0;
  const message = `an index is out of range for a length of ${length}`;
  if (indices.data) {
    const values = numbersOf(indices);
    check(
      values.every((index) => index >= lowest && index < length),
      message,
    );
    return constant('int64', indices.shape, (position) => (values[position] + length) % length);
  }
  if (boundOf(indices) <= length) return indices;
  const valid = and(greaterOrEqual(indices, lowest), less(indices, length));
  failWhere(not(valid), message);
  return where(valid, fromEnd ? where(less(indices, 0), add(indices, length), indices) : indices, 0);
}
