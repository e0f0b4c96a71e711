import { check, Unsupported } from '../errors.js';
import { itemOf } from '../evaluate/values.js';
import {
  abs,
  add,
  div,
  equal,
  isNan,
  less,
  mul,
  not,
  notEqual,
  or,
  sqrt,
  square,
  sub,
  where,
  greaterOrEqual,
} from '../tensor/arithmetic.js';
import type { Dtype } from '../tensor/dtype.js';
import { type Expr, positions } from '../tensor/expr.js';
import { pow } from '../tensor/functions.js';
import { concat, expand, flatten, lengthOf, narrow, permute, reshape } from '../tensor/layout.js';
import { cast, type Operand, toFloat } from '../tensor/promotion.js';
import {
  all,
  any,
  argExtremum,
  cumulativeSum,
  extremum,
  logSumExp,
  mean,
  prod,
  reducedShape,
  sum,
  variance,
  widened,
} from '../tensor/reductions.js';
import { axesOf, axisOf, type Dims, range, repeated, sameDims } from '../tensor/shape.js';
import { singularValues } from './decompositions.js';
import { isClose, logAddExp } from './math.js';
import { op, type Operator, type Result } from './operator.js';
import { diagonal } from './views.js';

type Reduce = (x: Expr, axes: Dims, keep: boolean) => Expr;

function reduction(names: string, reduce: Reduce): Operator {
  return op(names, 'Tensor self, ints? dim, bool keepdim=false, dtype? dtype', (x, dims, keep, dtype) => {
    const result = reduce(cast(x, dtype ?? x.dtype), axesOf(dims, x.rank), keep);
    return cast(result, dtype ?? result.dtype);
  });
}

const withoutNan = (x: Expr): Expr => where(isNan(x), cast(0, x.dtype), x);

/** Drops the kept axis unless it is wanted. */
export const keeping = (x: Expr, axis: number, keep: boolean): Expr =>
  reshape(x, reducedShape(x.shape, [axis], keep));

function extremes(name: 'max' | 'min'): Operator[] {
  const largest = name === 'max';
  return [
    op(name, 'Tensor self', (x) => extremum(x, largest, range(x.rank))),
    op(name, 'Tensor self, int dim, bool keepdim=false', (x, dim, keep) => {
      const axis = axisOf(dim, x.rank);
      return [
        extremum(x, largest, axesOf([dim], x.rank), keep),
        keeping(argExtremum(x, largest, axis), axis, keep),
      ];
    }),
    reduction(`a${name}`, (x, axes, keep) => extremum(x, largest, axes, keep)),
    op(`arg${name}`, 'Tensor self, int? dim, bool keepdim=false', (x, dim, keep) => {
      if (dim === undefined)
        return reshape(argExtremum(flatten(x), largest, 0), keep ? repeated(1, x.rank) : []);
      return keeping(argExtremum(x, largest, axisOf(dim, x.rank)), axisOf(dim, x.rank), keep);
    }),
  ];
}

/** The mean that comes with a variance, which PyTorch accumulates in float64. */
const preciseMean: Reduce = (x, axes, keep) =>
  cast(mean(x.dtype === 'float32' ? cast(x, 'float64') : x, axes, keep), x.dtype);

function spread(name: string, finish: (variance: Expr, mean: () => Expr) => Result): Operator[] {
  const compute = (x: Expr, dims: Dims | undefined, correction: number, keep: boolean): Result => {
    const axes = axesOf(dims, x.rank);
    return finish(variance(x, axes, keep, correction), () => preciseMean(x, axes, keep));
  };
  return [
    op(name, 'Tensor self, bool unbiased', (x, unbiased) => compute(x, undefined, Number(unbiased), false)),
    op(name, 'Tensor self, ints? dim, bool unbiased=true, bool keepdim=false', (x, dims, unbiased, keep) =>
      compute(x, dims, Number(unbiased), keep),
    ),
    op(
      name,
      'Tensor self, ints? dim, float? correction, bool keepdim=false',
      (x, dims, correction = 1, keep) => compute(x, dims, correction, keep),
    ),
  ];
}

export function vectorNorm(x: Expr, order: number, axes: Dims, keep: boolean): Expr {
  const size = abs(toFloat(x));
  if (Math.abs(order) === Infinity) return extremum(size, order > 0, axes, keep);
  if (order === 0) return sum(cast(notEqual(size, 0), size.dtype), axes, keep);
  if (order === 1) return sum(size, axes, keep);
  return order === 2
    ? sqrt(sum(square(size), axes, keep))
    : pow(sum(pow(size, order), axes, keep), 1 / order);
}

function matrixNorm(x: Expr, order: number | string, dims: Dims, keep: boolean): Expr {
  const axes = axesOf(dims, x.rank);
  check(axes.length === 2, 'a matrix norm needs two dimensions');
  if (order === 'fro') return vectorNorm(x, 2, axes, keep);
  if (order === 'nuc' || order === 2 || order === -2) {
    const values = singularValues(
      permute(x, [...range(x.rank).filter((axis) => !axes.includes(axis)), ...axes]),
    );
    const last = [values.rank - 1];
    const norm = order === 'nuc' ? sum(values, last) : extremum(values, order > 0, last);
    return reshape(norm, reducedShape(x.shape, axes, keep));
  }
  if (typeof order === 'string' || ![1, Infinity].includes(Math.abs(order)))
    throw new Unsupported(`order ${order}`);
  const [summed, compared] = (Math.abs(order) === 1 ? dims : dims.toReversed()).map((dim) =>
    axisOf(dim, x.rank),
  );
  return reshape(
    extremum(sum(abs(x), [summed], true), order > 0, [compared], true),
    reducedShape(x.shape, axes, keep),
  );
}

function generalNorm(
  source: Expr,
  order: number | string | undefined,
  dims: Dims | undefined,
  keep: boolean,
  dtype?: Dtype,
): Expr {
  const x = cast(source, dtype ?? source.dtype);
  const axes = dims ?? range(x.rank);
  if (order === undefined || (axes.length < 2 && typeof order === 'number'))
    return vectorNorm(x, order ?? 2, axesOf(dims, x.rank), keep);
  return matrixNorm(x, order, axes, keep);
}

/** A running combination along an axis, in as many rounds as its length has bits. */
function scan(parts: Expr[], dim: number, combine: (earlier: Expr[], later: Expr[]) => Expr[]): Expr[] {
  const length = lengthOf(parts[0], dim);
  let current = parts;
  for (let reach = 1; reach < length; reach *= 2) {
    const from = (start: number): Expr[] => current.map((part) => narrow(part, dim, start, length - reach));
    const combined = combine(from(0), from(reach));
    current = current.map((part, index) => concat([narrow(part, dim, 0, reach), combined[index]], dim));
  }
  return current;
}

const running = (x: Expr, dim: number, combine: (a: Operand, b: Operand) => Expr): Expr =>
  scan([x], dim, ([a], [b]) => [combine(a, b)])[0];

function runningExtreme(x: Expr, dim: number, largest: boolean): Expr[] {
  const length = lengthOf(x, dim);
  const places = expand(
    reshape(positions([length]), repeated(1, x.rank).with(axisOf(dim, x.rank), length)),
    x.shape,
  );
  return scan([x, places], dim, (earlier, later) => {
    const wins = or(
      isNan(later[0]),
      largest ? greaterOrEqual(later[0], earlier[0]) : greaterOrEqual(earlier[0], later[0]),
    );
    return later.map((part, index) => where(wins, part, earlier[index]));
  });
}

/** PyTorch accumulates float32 in float64 here. */
function cumulative(names: string, accumulate: (x: Expr, dim: number) => Expr): Operator {
  return op(names, 'Tensor self, int dim, dtype? dtype', (source, dim, dtype) => {
    const x = dtype ? cast(source, dtype) : widened(source);
    return cast(accumulate(x.dtype === 'float32' ? cast(x, 'float64') : x, dim), x.dtype);
  });
}

function trapezoids(y: Expr, widths: Operand, dim: number): Expr {
  const count = lengthOf(y, dim) - 1;
  return div(mul(add(narrow(y, dim, 0, count), narrow(y, dim, 1, count)), widths), 2);
}

function integral(names: string, total: (areas: Expr, dim: number) => Expr): Operator[] {
  return [
    op(names, 'Tensor y, Tensor x, int dim=-1', (y, x, dim) => {
      const along = x.rank === 1 ? reshape(x, repeated(1, y.rank).with(axisOf(dim, y.rank), x.size)) : x;
      const count = lengthOf(along, dim) - 1;
      return total(trapezoids(y, sub(narrow(along, dim, 1, count), narrow(along, dim, 0, count)), dim), dim);
    }),
    op(names, 'Tensor y, Operand dx=1, int dim=-1', (y, width, dim) => total(trapezoids(y, width, dim), dim)),
  ];
}

function renorm(x: Expr, order: number, dim: number, limit: number): Expr {
  const norms = vectorNorm(x, order, range(x.rank).toSpliced(axisOf(dim, x.rank), 1), true);
  return mul(x, where(less(limit, norms), div(limit, add(norms, 1e-7)), 1));
}

const everywhere = (x: Expr): Result => itemOf(all(x, range(x.rank)));

export const REDUCTIONS: Operator[] = [
  reduction('sum', sum),
  reduction('mean', mean),
  reduction('prod', prod),
  reduction('nansum', (x, axes, keep) => sum(withoutNan(x), axes, keep)),
  reduction('nanmean', (x, axes, keep) =>
    div(sum(withoutNan(x), axes, keep), sum(not(isNan(x)), axes, keep)),
  ),
  reduction('any _is_any_true', (x, axes, keep) =>
    cast(any(x, axes, keep), x.dtype === 'uint8' ? 'uint8' : 'bool'),
  ),
  reduction('all _is_all_true', (x, axes, keep) =>
    cast(all(x, axes, keep), x.dtype === 'uint8' ? 'uint8' : 'bool'),
  ),
  reduction('count_nonzero', (x, axes) => sum(notEqual(x, 0), axes)),
  reduction('logsumexp special_logsumexp', (x, axes, keep) => logSumExp(toFloat(x), axes, keep)),
  reduction('frobenius_norm', (x, axes, keep) => vectorNorm(x, 2, axes, keep)),
  op('nuclear_norm', 'Tensor self, ints? dim, bool keepdim=false', (x, dims = [0, 1], keep) =>
    matrixNorm(x, 'nuc', dims, keep),
  ),
  ...extremes('max'),
  ...extremes('min'),
  op('aminmax', 'Tensor self, ints? dim, bool keepdim=false', (x, dims, keep) =>
    [false, true].map((largest) => extremum(x, largest, axesOf(dims, x.rank), keep)),
  ),
  ...spread('var', (value) => value),
  ...spread('std', (value) => sqrt(value)),
  ...spread('var_mean', (value, average) => [value, average()]),
  ...spread('std_mean', (value, average) => [sqrt(value), average()]),
  op(
    'norm linalg_vector_norm',
    'Tensor self, float? ord, ints? dim, bool keepdim=false, dtype? dtype',
    (x, order = 2, dims, keep, dtype) =>
      vectorNorm(cast(x, dtype ?? x.dtype), order, axesOf(dims, x.rank), keep),
  ),
  op('linalg_norm', 'Tensor self, float? ord, ints? dim, bool keepdim=false, dtype? dtype', generalNorm),
  op('linalg_norm', 'Tensor self, str ord, ints? dim, bool keepdim=false, dtype? dtype', generalNorm),
  op(
    'linalg_matrix_norm',
    'Tensor self, float ord, ints? dim, bool keepdim=false',
    (x, order, dims = [-2, -1], keep) => matrixNorm(x, order, dims, keep),
  ),
  op(
    'linalg_matrix_norm',
    'Tensor self, str ord=fro, ints? dim, bool keepdim=false',
    (x, order, dims = [-2, -1], keep) => matrixNorm(x, order, dims, keep),
  ),
  op('renorm', 'Tensor self, float p, int dim, float maxnorm', renorm),
  cumulative('cumsum', cumulativeSum),
  cumulative('cumprod', (x, dim) => running(x, dim, mul)),
  cumulative('logcumsumexp', (x, dim) => running(x, dim, logAddExp)),
  op('cummax', 'Tensor self, int dim', (x, dim) => runningExtreme(x, dim, true)),
  op('cummin', 'Tensor self, int dim', (x, dim) => runningExtreme(x, dim, false)),
  ...integral('trapezoid trapz', (areas, dim) => sum(areas, [axisOf(dim, areas.rank)])),
  ...integral('cumulative_trapezoid', cumulativeSum),
  op('trace', 'Ref self', (x) => sum(diagonal(x, 0, 0, 1).value, [0])),
  op('equal', 'Tensor self, Tensor other', (a, b) => sameDims(a.shape, b.shape) && everywhere(equal(a, b))),
  op(
    'allclose',
    'Tensor self, Tensor other, float rtol=1e-5, float atol=1e-8, bool equal_nan=false',
    (...args) => everywhere(isClose(...args)),
  ),
];
