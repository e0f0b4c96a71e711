import { check } from '../errors.js';
import { TensorRef } from '../evaluate/tensor-ref.js';
import {
  add,
  and,
  clamp,
  conjugate,
  div,
  equal,
  failWhere,
  isNan,
  lessOrEqual,
  matmul,
  mul,
  or,
  sqrt,
  sub,
  where,
} from '../tensor/arithmetic.js';
import type { Expr } from '../tensor/expr.js';
import { isInfinite } from '../tensor/functions.js';
import { numbersOf } from '../tensor/known.js';
import { flatten, narrow, reshape, select, take, transpose, unsqueeze } from '../tensor/layout.js';
import { cast, full, toFloat } from '../tensor/promotion.js';
import { extremum, sum } from '../tensor/reductions.js';
import { type Dims, range } from '../tensor/shape.js';
import { tape } from '../tensor/tape.js';
import { linspace } from './creation.js';
import { op, type Operator } from './operator.js';
import { searchSorted } from './ordering.js';
import { scatter } from './scatter.js';
import { diagonal } from './views.js';

function covariance(source: Expr, correction: number, counts?: Expr, importance?: Expr): Expr {
  const x = toFloat(source.rank < 2 ? reshape(source, [1, source.size]) : source);
  const weights = [counts, importance].reduce<Expr>(
    (all, factor) => (factor ? mul(all, factor) : all),
    full([x.shape[1]], 1, 'float32'),
  );
  const total = sum(weights, [0]);
  const centred = sub(x, div(sum(mul(x, weights), [1], true), total));
  const lost = importance ? div(mul(sum(mul(weights, importance), [0]), correction), total) : correction;
  const matrix = div(
    matmul(mul(centred, weights), conjugate(transpose(centred))),
    clamp(sub(total, lost), 0),
  );
  return matrix.size === 1 ? reshape(matrix, []) : matrix;
}

function correlation(x: Expr): Expr {
  const matrix = covariance(x, 1);
  if (matrix.rank === 0) return div(matrix, matrix);
  const deviations = sqrt(diagonal(TensorRef.of(matrix), 0, 0, 1).value);
  return clamp(div(div(matrix, unsqueeze(deviations, 1)), deviations), -1, 1);
}

function bincount(x: Expr, weights: Expr | undefined, least: number): Expr {
  const needed = x.size === 0 ? 0 : numbersOf(clamp(add(extremum(x, true, [0]), 1), least))[0];
  const dtype = weights ? (weights.dtype === 'float32' ? 'float32' : 'float64') : 'int64';
  return scatter(full([Math.max(needed, least)], 0, dtype), 0, x, weights ?? 1, 'add');
}

/** The given limits, or else those of the values. Equal ones move apart by `margin` each. */
function limitsOf(x: Expr, given: readonly number[] | undefined, margin: number): Expr[] {
  const [low, high] = [false, true].map((largest, index) =>
    given ? cast(given[index], x.dtype) : extremum(x, largest, [0]),
  );
  const width = sub(high, low);
  failWhere(or(isNan(width), isInfinite(width)), 'the range of a histogram is not finite');
  const widening = mul(cast(equal(low, high), x.dtype), margin);
  return [sub(low, widening), add(high, widening)];
}

function evenCounts(source: Expr, bins: number, min: number, max: number): Expr {
  const x = flatten(source);
  const [low, high] = limitsOf(x, min === max ? undefined : [min, max], 1);
  const inside = and(lessOrEqual(low, x), lessOrEqual(x, high));
  const bin = cast(where(inside, div(mul(sub(x, low), bins), sub(high, low)), 0), 'int64');
  return scatter(full([bins], 0, x.dtype), 0, clamp(bin, 0, bins - 1), inside, 'add');
}

/** Each bin holds its left edge, and the last also its right one. */
function histogram(source: Expr, edges: Expr, weights: Expr | undefined, density: boolean): Expr[] {
  const x = flatten(source);
  const bins = edges.size - 1;
  const inside = and(lessOrEqual(select(edges, 0, 0), x), lessOrEqual(x, select(edges, 0, bins)));
  const bin = searchSorted(narrow(edges, 0, 1, bins - 1), x, false, true);
  const counts = scatter(
    full([bins], 0, x.dtype),
    0,
    bin,
    where(inside, weights ? flatten(weights) : 1, 0),
    'add',
  );
  const widths = sub(narrow(edges, 0, 1, bins), narrow(edges, 0, 0, bins));
  return [density ? div(div(counts, sum(counts, [0])), widths) : counts, edges];
}

function combinations(x: Expr, length: number, repeating: boolean): Expr {
  check(x.rank === 1 && length > 0, 'combinations need a vector and a positive length');
  let tuples: Dims[] = [[]];
  for (let place = 0; place < length; place++) {
    tape().spend(1);
    tuples = tuples.flatMap((tuple) => {
      const from = place === 0 ? 0 : tuple[place - 1] + Number(!repeating);
      tape().spend((x.size - from) * length);
      return range(x.size - from, from).map((next) => [...tuple, next]);
    });
  }
  const indices = tuples.flat();
  return take(x, 0, [tuples.length, length], (index) => indices[index]);
}

export const STATISTICS: Operator[] = [
  op('cov', 'Tensor self, int correction=1, Tensor? fweights, Tensor? aweights', covariance),
  op('corrcoef', 'Tensor self', correlation),
  op('bincount', 'Tensor self, Tensor? weights, int minlength=0', bincount),
  op('histc', 'Tensor self, int bins=100, float min=0, float max=0', evenCounts),
  op('histogram', 'Tensor self, Tensor bins, Tensor? weight, bool density=false', histogram),
  op(
    'histogram',
    'Tensor self, int bins=100, floats? range, Tensor? weight, bool density=false',
    (x, bins, limits, ...rest) => {
      const [low, high] = limitsOf(flatten(x), limits, 0.5);
      return histogram(x, linspace(low, high, bins + 1, x.dtype), ...rest);
    },
  ),
  op('combinations', 'Tensor self, int r=2, bool with_replacement=false', combinations),
];
