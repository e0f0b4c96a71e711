import { check, Unsupported } from '../errors.js';
import { Selection } from '../evaluate/selection.js';
import { TensorRef } from '../evaluate/tensor-ref.js';
import { List, Opaque, type Value } from '../evaluate/values.js';
import { add, and, div, equal, less, mul, where } from '../tensor/arithmetic.js';
import { constant, type Expr, positions } from '../tensor/expr.js';
import { checkedIndices } from '../tensor/indices.js';
import { numbersOf } from '../tensor/known.js';
import {
  expand,
  flatten,
  gather,
  gatherElements,
  lengthOf,
  narrow,
  permute,
  reshape,
  scatterElements,
  stack,
  unsqueeze,
} from '../tensor/layout.js';
import { cast } from '../tensor/promotion.js';
import { extremum, mean, sum } from '../tensor/reductions.js';
import {
  axisOf,
  broadcastShape,
  contiguousStrides,
  type Dims,
  inversePermutation,
  range,
  repeated,
  sameDims,
  sizeOf,
} from '../tensor/shape.js';
import { droppingLeadingOnes } from './creation.js';
import { op, type Operator } from './operator.js';
import { vectorNorm } from './reductions.js';

const isMask = (index: Expr): boolean => index.dtype === 'bool' || index.dtype === 'uint8';

/** For each dimension, the coordinate of every entry. */
function gridOf({ shape }: Expr): Expr[] {
  if (shape.length === 0) throw new Unsupported('of a tensor without dimensions');
  return contiguousStrides(shape).map((stride, axis) =>
    constant('int64', shape, (index) => Math.floor(index / stride) % shape[axis]),
  );
}

const selectedBy = (mask: Expr, x: Expr): TensorRef => new TensorRef(new Selection(x, cast(mask, 'bool')));

/** For each dimension of a mask, the coordinates of its true values. */
const coordinates = (mask: Expr): Expr[] => gridOf(mask).map((part) => selectedBy(mask, part).value);

function indexList(items: readonly Value[]): (Expr | undefined)[] {
  return items.map((item) => {
    check(item === null || item instanceof TensorRef, 'an index is no tensor');
    return item?.value;
  });
}

/** `x[a, :, b]` as a gather from one axis, into which the indexed dimensions are merged. */
function planIndexing(
  x: Expr,
  given: (Expr | undefined)[],
): { order: number[]; axis: number; merged: Dims; flat: Expr } {
  const indices: (Expr | undefined)[] = [];
  for (const index of given) {
    if (!index || !isMask(index)) indices.push(index);
    else {
      check(
        index.rank > 0 && sameDims(index.shape, x.shape.slice(indices.length, indices.length + index.rank)),
        'the mask does not fit',
      );
      indices.push(...coordinates(index));
    }
  }
  const indexed = indices.flatMap((index, axis) => (index ? [{ axis, index }] : []));
  check(indices.length <= x.rank && indexed.length > 0, 'there are too many indices, or none');
  const axes = indexed.map(({ axis }) => axis);
  const others = range(x.rank).filter((axis) => !axes.includes(axis));
  // Dimensions of indices that stand apart go first.
  const axis = axes[axes.length - 1] - axes[0] === axes.length - 1 ? axes[0] : 0;
  const lengthsOf = (dims: Dims): number[] => dims.map((dim) => x.shape[dim]);
  const flat = indexed
    .map(({ axis: dim, index }) => checkedIndices(index, x.shape[dim]))
    .reduce((outer, inner, position) => add(mul(outer, x.shape[axes[position]]), inner));
  return {
    order: others.toSpliced(axis, 0, ...axes),
    axis,
    merged: lengthsOf(others).toSpliced(axis, 0, sizeOf(lengthsOf(axes))),
    flat,
  };
}

function index(x: Expr, indices: (Expr | undefined)[]): Expr | TensorRef {
  const [first] = indices;
  if (indices.length === 1 && first?.variable && isMask(first) && first.rank > 0) {
    check(sameDims(first.shape, x.shape.slice(0, first.rank)), 'the mask does not fit');
    return selectedBy(first, x);
  }
  const { order, axis, merged, flat } = planIndexing(x, indices);
  return gather(reshape(permute(x, order), merged), axis, flat);
}

/** `x[..., mask] = values` without counting the mask, where the values do not depend on that count. */
function putUnderMask(
  x: Expr,
  indices: (Expr | undefined)[],
  values: TensorRef,
  accumulate: boolean,
): Expr | undefined {
  const axis = indices.findIndex(Boolean);
  const mask = indices[axis];
  if (!mask || !isMask(mask) || indices.filter(Boolean).length > 1) return undefined;
  check(sameDims(mask.shape, x.shape.slice(axis, axis + mask.rank)), 'the mask does not fit');
  const trailing = x.rank - axis - mask.rank;
  const selection = Selection.behind(values);
  const aligned = axis === 0 && selection?.mask === mask && selection.source.rank === x.rank;
  const source = aligned ? selection.source : droppingLeadingOnes(values.value, trailing);
  if (!aligned && source.rank > trailing) return undefined;
  const update = cast(source, x.dtype);
  return where(
    reshape(cast(mask, 'bool'), [...mask.shape, ...repeated(1, trailing)]),
    accumulate ? add(x, update) : update,
    x,
  );
}

/** Writes whole slices along an axis. `updates` has one for each of the flat `indices`. */
export function putAlong(x: Expr, axis: number, indices: Expr, updates: Expr, reduction: string): Expr {
  const spread = expand(reshape(indices, repeated(1, x.rank).with(axis, indices.size)), updates.shape);
  return scatterElements(x, axis, spread, updates, reduction);
}

function indexPut(x: Expr, indices: (Expr | undefined)[], values: TensorRef, accumulate: boolean): Expr {
  const masked = putUnderMask(x, indices, values, accumulate);
  if (masked) return masked;
  const { order, axis, merged, flat } = planIndexing(x, indices);
  const shape = merged.toSpliced(axis, 1, ...flat.shape);
  const updates = expand(droppingLeadingOnes(cast(values.value, x.dtype), shape.length), shape);
  const moved = permute(x, order);
  const written = putAlong(
    reshape(moved, merged),
    axis,
    flat,
    reshape(updates, merged.with(axis, flat.size)),
    accumulate ? 'add' : 'none',
  );
  return permute(reshape(written, moved.shape), inversePermutation(order));
}

function gatherAlong(x: Expr, dim: number, indices: Expr): Expr {
  if (x.rank === 0 || indices.rank === 0)
    return reshape(gatherAlong(flatten(x), 0, flatten(indices)), indices.shape);
  const axis = axisOf(dim, x.rank);
  check(x.rank === indices.rank, 'the indices need as many dimensions as the tensor');
  const source = indices.shape.reduce(
    (cut, length, other) => (other === axis ? cut : narrow(cut, other, 0, length)),
    x,
  );
  return gatherElements(source, axis, checkedIndices(indices, x.shape[axis], false));
}

function takeAlong(x: Expr, indices: Expr, dim: number | undefined): Expr {
  if (dim === undefined) return gatherAlong(flatten(x), 0, flatten(indices));
  const axis = axisOf(dim, x.rank);
  const shape = broadcastShape(x.shape.with(axis, 1), indices.shape.with(axis, 1));
  const spread = (tensor: Expr): Expr => expand(tensor, shape.with(axis, tensor.shape[axis]));
  return gatherAlong(spread(x), axis, spread(indices));
}

export function oneHot(indices: Expr, classes: number): Expr {
  const count = classes >= 0 ? classes : numbersOf(extremum(flatten(indices), true, [0]))[0] + 1;
  return cast(equal(unsqueeze(checkedIndices(indices, count, false), -1), positions([count])), 'int64');
}

const lookUp = (table: Expr, indices: Expr): Expr =>
  gather(table, 0, checkedIndices(indices, lengthOf(table, 0), false));

/** An embedding with `max_norm` shortens the rows that it is about to look up. */
function renormRows(table: TensorRef, indices: Expr, limit: number, order: number): TensorRef {
  const { value } = table;
  const used = sum(oneHot(flatten(indices), value.shape[0]), [0]);
  const norms = vectorNorm(value, order, [1], true);
  const scale = where(and(unsqueeze(used, 1), less(limit, norms)), div(limit, add(norms, 1e-7)), 1);
  return table.assign(mul(value, scale));
}

/** Sums (mode 0), averages (1) or takes the largest (2) of the rows in each bag, which begins at its offset. */
function embeddingBags(
  table: Expr,
  indices: Expr,
  offsets: Expr,
  mode: number,
  weights: Expr | undefined,
  closed: boolean,
): Expr {
  const rows = weights ? mul(lookUp(table, indices), unsqueeze(weights, 1)) : lookUp(table, indices);
  const bounds = closed ? numbersOf(offsets) : [...numbersOf(offsets), indices.size];
  check(bounds.length > 1, 'there are no bags');
  const bags = bounds.slice(1).map((end, index) => {
    const bag = narrow(rows, 0, bounds[index], end - bounds[index]);
    return mode === 0 || bag.size === 0
      ? sum(bag, [0])
      : mode === 1
        ? mean(bag, [0])
        : extremum(bag, true, [0]);
  });
  return stack(bags, 0);
}

export const INDEXING: Operator[] = [
  op('index _unsafe_index', 'Tensor self, items indices', (x, indices) => index(x, indexList(indices))),
  op(
    'index_put _index_put_impl',
    'Tensor self, items indices, Ref values, bool accumulate=false, bool unsafe=false',
    (x, indices, values, accumulate) => indexPut(x, indexList(indices), values, accumulate),
  ),
  op('masked_select', 'Tensor self, Tensor mask', (x, mask) => {
    const shape = broadcastShape([1], x.shape, mask.shape);
    return index(expand(x, shape), [expand(mask, shape)]);
  }),
  op('index_select', 'Tensor self, int dim, Tensor index', (x, dim, indices) =>
    gather(x, dim, checkedIndices(flatten(indices), lengthOf(x, dim), false)),
  ),
  op('gather', 'Tensor self, int dim, Tensor index, bool sparse_grad=false', gatherAlong),
  op('take_along_dim', 'Tensor self, Tensor indices, int? dim', takeAlong),
  op('take', 'Tensor self, Tensor index', (x, indices) =>
    gather(flatten(x), 0, checkedIndices(indices, x.size)),
  ),
  op(
    'embedding',
    'Tensor weight, Tensor indices, int padding_idx=-1, bool scale_grad_by_freq=false, bool sparse=false',
    lookUp,
  ),
  op('embedding_renorm_', 'Ref self, Tensor indices, float max_norm, float norm_type', renormRows),
  op('one_hot', 'Tensor self, int num_classes=-1', oneHot),
  op('nonzero argwhere', 'Tensor self', (x) => selectedBy(x, stack(gridOf(x), -1))),
  op('nonzero_numpy where', 'Tensor self', (x) => new List(gridOf(x).map((part) => selectedBy(x, part)))),
  op(
    'embedding_bag',
    'Tensor weight, Tensor indices, Tensor offsets, bool scale_grad_by_freq=false, int mode=0, bool sparse=false, Tensor? per_sample_weights, bool include_last_offset=false',
    (table, indices, offsets, _scale, mode, _sparse, weights, closed) => {
      const internal = new Opaque('the bookkeeping of embedding_bag');
      return [embeddingBags(table, indices, offsets, mode, weights, closed), internal, internal, internal];
    },
  ),
];
