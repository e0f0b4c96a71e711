import { check } from '../errors.js';
import {
  abs,
  add,
  div,
  exp,
  isNan,
  log,
  maximum,
  minimum,
  mul,
  square,
  sub,
  unary,
  where,
  equal,
} from './arithmetic.js';
import { isComplex, isFloat, isIntegral } from './dtype.js';
import { constant, type Expr, integers, node, nodeWithOutputs, onParts } from './expr.js';
import { concat, gatherElements, lengthOf, narrow, reshape } from './layout.js';
import { cast, full } from './promotion.js';
import { axisOf, type Dims, sizeOf } from './shape.js';

// `axes` count from the front, and none of them means that nothing is reduced.

export const reducedShape = (shape: Dims, axes: Dims, keep: boolean): number[] =>
  shape.flatMap((length, axis) => (axes.includes(axis) ? (keep ? [1] : []) : [length]));

export const countOver = (x: Expr, axes: Dims): number => sizeOf(axes.map((axis) => x.shape[axis]));

function reduce(op: string, x: Expr, axes: Dims, keep: boolean, ofNothing?: number): Expr {
  const shape = reducedShape(x.shape, axes, keep);
  const count = countOver(x, axes);
  if (count === 1) return reshape(x, shape);
  if (count > 0) return node(op, [x, integers(axes)], { dtype: x.dtype, shape }, { keepdims: Number(keep) });
  check(ofNothing !== undefined, 'an empty tensor has no largest or smallest value');
  return full(shape, ofNothing, x.dtype);
}

/** PyTorch sums and multiplies all integers as int64. */
export const widened = (x: Expr): Expr => (isIntegral(x.dtype) ? cast(x, 'int64') : x);

/** ONNX Runtime reduces integers as doubles, which loses digits from 2^53 on, so these go axis by axis. */
const exactly = (x: Expr, axes: Dims, keep: boolean, along: (x: Expr, axis: number) => Expr): Expr =>
  reshape(
    axes.reduce((rest, axis) => along(rest, axis), widened(x)),
    reducedShape(x.shape, axes, keep),
  );

const lastRunningSum = (x: Expr, axis: number): Expr =>
  narrow(cumulativeSum(x, axis), axis, x.shape[axis] - 1, 1);

function productOfHalves(x: Expr, axis: number): Expr {
  const half = Math.floor(x.shape[axis] / 2);
  if (half === 0) return x;
  const pairs = mul(narrow(x, axis, 0, half), narrow(x, axis, half, half));
  return productOfHalves(concat([pairs, narrow(x, axis, 2 * half, x.shape[axis] % 2)], axis), axis);
}

export const sum = (x: Expr, axes: Dims, keep = false): Expr =>
  x.dtype === 'int64' && x.size > 1
    ? exactly(x, axes, keep, lastRunningSum)
    : onParts(widened(x), (part) => reduce('ReduceSum', part, axes, keep, 0));

export const prod = (x: Expr, axes: Dims, keep = false): Expr =>
  isIntegral(x.dtype) && x.size > 1
    ? exactly(x, axes, keep, productOfHalves)
    : reduce('ReduceProd', widened(x), axes, keep, 1);

export function mean(x: Expr, axes: Dims, keep = false): Expr {
  check(!isIntegral(x.dtype), 'the mean needs floats');
  // ONNX Runtime may take the mean of any power for the variance in a layer norm.
  if (x.op === 'Pow') return div(sum(x, axes, keep), countOver(x, axes));
  return onParts(x, (part) => reduce('ReduceMean', part, axes, keep, NaN));
}

export const any = (x: Expr, axes: Dims, keep = false): Expr =>
  reduce('ReduceMax', cast(x, 'bool'), axes, keep, 0);
export const all = (x: Expr, axes: Dims, keep = false): Expr =>
  reduce('ReduceMin', cast(x, 'bool'), axes, keep, 1);

/** Makes `result` NaN where the values it came from hold one, which ONNX Runtime's comparisons would skip. */
export const spreadNan = (result: Expr, x: Expr, axes: Dims, keep: boolean): Expr =>
  isFloat(x.dtype) ? add(result, sum(where(isNan(x), x, 0), axes, keep)) : result;

export const extremum = (x: Expr, largest: boolean, axes: Dims, keep = false): Expr =>
  spreadNan(reduce(largest ? 'ReduceMax' : 'ReduceMin', x, axes, keep), x, axes, keep);

/** Values in the same order, with NaN beyond the largest or the smallest, even if that is infinite. */
function withNanAtEnd(x: Expr, largest: boolean): Expr {
  const wide = cast(x, 'float64');
  const finite = largest ? minimum(wide, Number.MAX_VALUE) : maximum(wide, -Number.MAX_VALUE);
  return where(isNan(x), largest ? Infinity : -Infinity, finite);
}

/** The first position of the extreme value, where NaN counts as extreme. Keeps the axis. */
export function argExtremum(x: Expr, largest: boolean, axis: number): Expr {
  const type = { dtype: 'int64', shape: reducedShape(x.shape, [axis], true) } as const;
  check(lengthOf(x, axis) > 0, 'an empty tensor has no largest or smallest value');
  if (x.rank === 0) return cast(0, 'int64');
  const keys = isFloat(x.dtype) ? withNanAtEnd(x, largest) : x;
  return node(largest ? 'ArgMax' : 'ArgMin', [keys], type, { axis, keepdims: 1 });
}

/**
 * The distances from the mean, measured from the first value. A rounded mean would give a flat series a
 * spread, where PyTorch's running moments give exactly none, and would drown a small one on a high level.
 */
export function centred(x: Expr, axes: Dims): Expr {
  const shifted = fromFirst(x, axes);
  return sub(shifted, mean(shifted, axes, true));
}

export const fromFirst = (x: Expr, axes: Dims): Expr =>
  x.size > 1
    ? sub(
        x,
        axes.reduce((first, axis) => narrow(first, axis, 0, 1), x),
      )
    : x;

export function variance(x: Expr, axes: Dims, keep: boolean, correction: number): Expr {
  const deviation = centred(x, axes);
  const squares = square(isComplex(x.dtype) ? abs(deviation) : deviation);
  return div(sum(squares, axes, keep), Math.max(countOver(x, axes) - correction, 0));
}

export function logSumExp(x: Expr, axes: Dims, keep: boolean): Expr {
  const top = reduce('ReduceMax', x, axes, true);
  const shift = where(equal(abs(top), Infinity), 0, top);
  return reshape(add(log(sum(exp(sub(x, shift)), axes, true)), shift), reducedShape(x.shape, axes, keep));
}

export function softmax(x: Expr, dim: number): Expr {
  check(isFloat(x.dtype), 'softmax needs floats');
  return x.rank === 0 ? exp(sub(x, x)) : unary('Softmax', x, { axis: axisOf(dim, x.rank) });
}

export function cumulativeSum(x: Expr, dim: number): Expr {
  const axis = constant('int64', [], [axisOf(dim, x.rank)]);
  return x.rank === 0 ? widened(x) : onParts(widened(x), (part) => node('CumSum', [part, axis], part));
}

/** The `count` extreme values in order, and their positions. Ties keep their order, and NaN is largest. */
export function topK(x: Expr, dim: number, count: number, largest: boolean): [Expr, Expr] {
  check(count >= 0 && count <= lengthOf(x, dim), `${count} values cannot be chosen from ${lengthOf(x, dim)}`);
  if (x.rank === 0) return [x, cast(0, 'int64')];
  const axis = axisOf(dim, x.rank);
  const shape = x.shape.with(axis, count);
  const keys = isFloat(x.dtype) ? withNanAtEnd(x, true) : cast(x, 'int64');
  const types = [{ dtype: keys.dtype, shape }, { dtype: 'int64', shape } as const];
  const [, indices] = nodeWithOutputs('TopK', [keys, integers([count])], types, {
    axis,
    largest: Number(largest),
  });
  return [gatherElements(x, axis, indices), indices];
}

export const sorted = (x: Expr, dim: number, descending = false): [Expr, Expr] =>
  topK(x, dim, lengthOf(x, dim), descending);
