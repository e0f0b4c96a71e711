import { check, Unsupported } from '../errors.js';
import { add, clamp, div, failWhere, greater, isNan, mul, sub, where } from '../tensor/arithmetic.js';
import { isIntegral } from '../tensor/dtype.js';
import { Expr } from '../tensor/expr.js';
import { roundedDivision } from '../tensor/functions.js';
import { expand, flatten, gather, narrow, reshape, scatterElements } from '../tensor/layout.js';
import { cast, exprOf, full, type Operand } from '../tensor/promotion.js';
import { cumulativeSum, sum } from '../tensor/reductions.js';
import { axisOf, repeated } from '../tensor/shape.js';
import { checkedIndices } from '../tensor/indices.js';
import { putAlong } from './indexing.js';
import { op, type Operator } from './operator.js';

const REDUCTIONS = new Map([
  ['add', { onnx: 'add', neutral: 0 }],
  ['sum', { onnx: 'add', neutral: 0 }],
  ['mean', { onnx: 'add', neutral: 0 }],
  ['multiply', { onnx: 'mul', neutral: 1 }],
  ['prod', { onnx: 'mul', neutral: 1 }],
  ['amax', { onnx: 'max', neutral: -Infinity }],
  ['amin', { onnx: 'min', neutral: Infinity }],
]);

export function scatter(x: Expr, dim: number, indices: Expr, source: Operand, reduction = 'none'): Expr {
  const axis = axisOf(dim, x.rank);
  check(
    x.rank === indices.rank &&
      indices.shape.every((length, other) => other === axis || length <= x.shape[other]),
    'the indices do not fit the tensor',
  );
  const updates =
    source instanceof Expr && source.rank > 0
      ? indices.shape.reduce((cut, length, other) => narrow(cut, other, 0, length), cast(source, x.dtype))
      : full(indices.shape, source, x.dtype);
  return scatterElements(x, axis, checkedIndices(indices, x.shape[axis], false), updates, reduction);
}

function scatterReduce(
  x: Expr,
  dim: number,
  indices: Expr,
  source: Operand,
  name: string,
  includeSelf = true,
): Expr {
  const reduction = REDUCTIONS.get(name);
  if (!reduction) throw new Unsupported(`reduction ${name}`);
  const neutral = isIntegral(x.dtype)
    ? Math.max(-(2 ** 62), Math.min(reduction.neutral, 2 ** 62))
    : reduction.neutral;
  if (x.dtype !== 'int64' && Math.abs(neutral) === 2 ** 62) throw new Unsupported(`${name} of ${x.dtype}`);
  const total = scatter(
    includeSelf ? x : scatter(x, dim, indices, neutral),
    dim,
    indices,
    source,
    reduction.onnx,
  );
  if (!Number.isFinite(neutral)) {
    // ONNX Runtime's comparisons skip a NaN.
    const holes = (values: Operand): Expr => where(isNan(exprOf(values)), values, 0);
    const start = includeSelf ? holes(x) : full(x.shape, 0, x.dtype);
    return add(total, scatter(start, dim, indices, holes(source), 'add'));
  }
  if (name !== 'mean') return total;
  const counts = clamp(scatter(full(x.shape, Number(includeSelf), x.dtype), dim, indices, 1, 'add'), 1);
  return isIntegral(x.dtype) ? roundedDivision(total, counts, 'floor') : div(total, counts);
}

function putSlices(
  x: Expr,
  dim: number,
  indices: Expr,
  source: Operand,
  reduction: string,
  fromEnd = false,
): Expr {
  const axis = axisOf(dim, x.rank);
  const updates = expand(cast(source, x.dtype), x.shape.with(axis, indices.size));
  return putAlong(x, axis, checkedIndices(flatten(indices), x.shape[axis], fromEnd), updates, reduction);
}

function maskedScatter(x: Expr, given: Expr, source: Expr): Expr {
  if (source.size === 0) return x;
  const mask = flatten(expand(cast(given, 'bool'), x.shape));
  failWhere(greater(sum(mask, [0]), source.size), 'masked_scatter has too few values');
  const picked = gather(flatten(source), 0, clamp(sub(cumulativeSum(mask, 0), 1), 0, source.size - 1));
  return reshape(where(mask, picked, flatten(x)), x.shape);
}

export const SCATTER: Operator[] = [
  op(
    'scatter',
    'Tensor self, int dim, Tensor index, Operand src, str? reduce',
    (x, dim, indices, source, reduce) =>
      reduce ? scatterReduce(x, dim, indices, source, reduce) : scatter(x, dim, indices, source),
  ),
  op('scatter_add', 'Tensor self, int dim, Tensor index, Tensor src', (x, dim, indices, source) =>
    scatter(x, dim, indices, source, 'add'),
  ),
  op(
    'scatter_reduce',
    'Tensor self, int dim, Tensor index, Tensor src, str reduce, bool include_self=true',
    scatterReduce,
  ),
  op(
    'index_add',
    'Tensor self, int dim, Tensor index, Tensor source, Operand alpha=1',
    (x, dim, indices, source, alpha) => putSlices(x, dim, indices, mul(source, alpha), 'add'),
  ),
  op(
    'index_reduce',
    'Tensor self, int dim, Tensor index, Tensor source, str reduce, bool include_self=true',
    (x, dim, indices, source, ...how) => {
      const along = reshape(indices, repeated(1, x.rank).with(axisOf(dim, x.rank), indices.size));
      return scatterReduce(x, dim, expand(along, source.shape), source, ...how);
    },
  ),
  op('index_copy', 'Tensor self, int dim, Tensor index, Tensor source', (x, dim, indices, source) =>
    putSlices(x, dim, indices, source, 'none'),
  ),
  op('index_fill', 'Tensor self, int dim, Tensor index, Operand value', (x, dim, indices, value) =>
    putSlices(x, dim, indices, value, 'none', true),
  ),
  op('masked_scatter', 'Tensor self, Tensor mask, Tensor source', maskedScatter),
];
