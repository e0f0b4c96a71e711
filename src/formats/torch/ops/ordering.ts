import { check, Unsupported } from '../errors.js';
import { Selection } from '../evaluate/selection.js';
import { TensorRef } from '../evaluate/tensor-ref.js';
import {
  add,
  ceil,
  clamp,
  equal,
  failWhere,
  floor,
  greater,
  isNan,
  less,
  lessOrEqual,
  mul,
  not,
  notEqual,
  sub,
  where,
} from '../tensor/arithmetic.js';
import { isFloat } from '../tensor/dtype.js';
import { type Expr, positions } from '../tensor/expr.js';
import { round, roundedDivision } from '../tensor/functions.js';
import {
  concat,
  flatten,
  gather,
  gatherElements,
  moveAxis,
  narrow,
  reshape,
  scatterElements,
  select,
  unsqueeze,
} from '../tensor/layout.js';
import { cast, exprOf, full, type Operand } from '../tensor/promotion.js';
import { any, argExtremum, cumulativeSum, reducedShape, sorted, sum, topK } from '../tensor/reductions.js';
import { axisOf, range } from '../tensor/shape.js';
import { op, type Operator } from './operator.js';
import { keeping } from './reductions.js';

/** The lower middle value and its position. Without `skipNan`, a NaN is the answer. Keeps the axis. */
function median(x: Expr, axis: number, skipNan: boolean): Expr[] {
  if (x.rank === 0) return [x, cast(0, 'int64')];
  const [, order] = sorted(x, axis);
  const counted = sum(not(isNan(x)), [axis], true);
  let place = skipNan
    ? gatherElements(order, axis, roundedDivision(clamp(sub(counted, 1), 0), 2, 'floor'))
    : narrow(order, axis, Math.floor((x.shape[axis] - 1) / 2), 1);
  if (!skipNan && isFloat(x.dtype))
    place = where(less(counted, x.shape[axis]), argExtremum(isNan(x), true, axis), place);
  return [gatherElements(x, axis, place), place];
}

function medians(name: string, skipNan: boolean): Operator[] {
  return [
    op(name, 'Tensor self', (x) =>
      x.size === 0 ? cast(NaN, x.dtype) : reshape(median(flatten(x), 0, skipNan)[0], []),
    ),
    op(name, 'Tensor self, int dim, bool keepdim=false', (x, dim, keep) => {
      const axis = axisOf(dim, x.rank);
      return median(x, axis, skipNan).map((part) => keeping(part, axis, keep));
    }),
  ];
}

const RANK_ROUNDINGS = new Map([
  ['lower', floor],
  ['higher', ceil],
  ['nearest', round],
]);

function quantileOfRows(rows: Expr, levels: Expr, method: string, skipNan: boolean): Expr {
  const [values] = sorted(rows, 1);
  const counted = sum(not(isNan(rows)), [1], true);
  const ranks = mul(clamp(levels, 0, 1), clamp(sub(counted, 1), 0));
  const at = (places: Expr): Expr => gatherElements(values, 1, cast(places, 'int64'));
  const rounding = RANK_ROUNDINGS.get(method);
  if (!rounding && method !== 'linear' && method !== 'midpoint')
    throw new Unsupported(`interpolation ${method}`);
  const below = at((rounding ?? floor)(ranks));
  const result = rounding
    ? below
    : add(below, mul(sub(at(ceil(ranks)), below), method === 'linear' ? sub(ranks, floor(ranks)) : 0.5));
  return skipNan ? result : where(less(counted, rows.shape[1]), NaN, result);
}

function quantile(name: string, skipNan: boolean): Operator {
  return op(
    name,
    'Tensor self, Operand q, int? dim, bool keepdim=false, str interpolation=linear',
    (x, q, dim, keep, method) => {
      const levels = cast(q, x.dtype);
      check(isFloat(x.dtype) && x.size > 0 && levels.rank <= 1, 'a quantile needs floats');
      failWhere(not(lessOrEqual(mul(levels, sub(levels, 1)), 0)), 'a quantile must be from 0 to 1');
      const axes = dim === undefined || x.rank === 0 ? range(x.rank) : [axisOf(dim, x.rank)];
      const rows =
        axes.length === 1 ? reshape(moveAxis(x, axes[0], -1), [-1, x.shape[axes[0]]]) : reshape(x, [1, -1]);
      const result = moveAxis(quantileOfRows(rows, flatten(levels), method, skipNan), 1, 0);
      return reshape(result, [...levels.shape, ...reducedShape(x.shape, axes, keep)]);
    },
  );
}

/** The smallest of the most frequent values, and its last position. */
function mode(x: Expr, dim: number, keep: boolean): Expr[] {
  const axis = axisOf(dim, x.rank);
  const [values, order] = sorted(x, axis);
  const counts = sum(equal(unsqueeze(values, axis), unsqueeze(values, axis + 1)), [axis]);
  const first = argExtremum(counts, true, axis);
  const last = add(first, sub(gatherElements(counts, axis, first), 1));
  return [values, order].map((part) => keeping(gatherElements(part, axis, clamp(last, 0)), axis, keep));
}

export function searchSorted(edges: Expr, given: Operand, narrowResult: boolean, right: boolean): Expr {
  const values = unsqueeze(exprOf(given), -1);
  const bounds = edges.rank === 1 ? edges : unsqueeze(edges, -2);
  const passed = not(right ? greater(bounds, values) : lessOrEqual(values, bounds));
  return cast(sum(passed, [passed.rank - 1]), narrowResult ? 'int32' : 'int64');
}

/** The distinct neighbours along dimension 0, for each entry the index among them, and their counts. */
function distinctRuns(values: Expr): { distinct: TensorRef; groups: Expr; counts: TensorRef } {
  check(values.size > 0, 'the tensor is empty');
  const [size] = values.shape;
  const changes = notEqual(narrow(values, 0, 1, size - 1), narrow(values, 0, 0, size - 1));
  const starts = concat([full([1], 1, 'bool'), any(changes, range(values.rank - 1, 1))], 0);
  const groups = sub(cumulativeSum(starts, 0), 1);
  const sizes = scatterElements(full([size], 0, 'int64'), 0, groups, full([size], 1, 'int64'), 'add');
  const atStarts = (source: Expr): TensorRef => new TensorRef(new Selection(source, starts));
  return { distinct: atStarts(values), groups, counts: atStarts(gatherElements(sizes, 0, groups)) };
}

function unique(x: Expr): (Expr | TensorRef)[] {
  const [values, order] = sorted(flatten(x), 0);
  const { distinct, groups, counts } = distinctRuns(values);
  return [distinct, reshape(scatterElements(groups, 0, order, groups), x.shape), counts];
}

/** Sorting by each column in turn, from the last, orders the slices as words are ordered. */
function uniqueSlices(x: Expr, dim: number): (Expr | TensorRef)[] {
  const slices = moveAxis(x, dim, 0);
  const rows = reshape(slices, [slices.shape[0], -1]);
  const order = range(rows.shape[1]).reduceRight(
    (soFar, column) => gather(soFar, 0, sorted(gather(select(rows, 1, column), 0, soFar), 0)[1]),
    positions([rows.shape[0]]),
  );
  const { distinct, groups, counts } = distinctRuns(gather(slices, 0, order));
  const values = axisOf(dim, x.rank) === 0 ? distinct : moveAxis(distinct.value, 0, dim);
  return [values, scatterElements(groups, 0, order, groups), counts];
}

export const ORDERING: Operator[] = [
  op('sort', 'Tensor self, int dim=-1, bool descending=false, bool? stable', sorted),
  op(
    'argsort',
    'Tensor self, int dim=-1, bool descending=false, bool? stable',
    (x, dim, descending) => sorted(x, dim, descending)[1],
  ),
  op('msort', 'Tensor self', (x) => sorted(x, 0)[0]),
  op(
    'topk',
    'Tensor self, int k, int dim=-1, bool largest=true, bool sorted=true',
    (x, count, dim, largest) => topK(x, dim, count, largest),
  ),
  op('kthvalue', 'Tensor self, int k, int dim=-1, bool keepdim=false', (x, k, dim, keep) =>
    topK(x, dim, k, false).map((part) => keeping(narrow(part, dim, k - 1, 1), axisOf(dim, x.rank), keep)),
  ),
  ...medians('median', false),
  ...medians('nanmedian', true),
  quantile('quantile', false),
  quantile('nanquantile', true),
  op('mode', 'Tensor self, int dim=-1, bool keepdim=false', mode),
  op(
    'bucketize',
    'Operand self, Tensor boundaries, bool out_int32=false, bool right=false',
    (x, edges, int32, right) => searchSorted(edges, x, int32, right),
  ),
  op(
    'searchsorted',
    'Tensor sorted_sequence, Operand self, bool out_int32=false, bool right=false, str? side',
    (edges, x, int32, right, side) => searchSorted(edges, x, int32, right || side === 'right'),
  ),
  op(
    'isin',
    'Tensor elements, Operand test_elements, bool assume_unique=false, bool invert=false',
    (x, tests, _, invert) => {
      const found = any(equal(unsqueeze(x, -1), flatten(exprOf(tests))), [x.rank]);
      return invert ? not(found) : found;
    },
  ),
  op(
    '_unique2',
    'Tensor self, bool sorted=true, bool return_inverse=false, bool return_counts=false',
    unique,
  ),
  op(
    'unique_dim',
    'Tensor self, int dim, bool sorted=true, bool return_inverse=false, bool return_counts=false',
    uniqueSlices,
  ),
  op('unique_consecutive', 'Tensor self, bool return_inverse=false, bool return_counts=false', (x) => {
    const { distinct, groups, counts } = distinctRuns(flatten(x));
    return [distinct, reshape(groups, x.shape), counts];
  }),
];
