import { check, Unsupported } from '../errors.js';
import { TensorRef } from '../evaluate/tensor-ref.js';
import { concrete, List } from '../evaluate/values.js';
import { type Expr } from '../tensor/expr.js';
import { knownData, numbersOf } from '../tensor/known.js';
import {
  concat,
  expand,
  flatten,
  gather,
  lengthOf,
  moveAxis,
  narrow,
  permute,
  reshape,
  swappedOrder,
  take,
} from '../tensor/layout.js';
import { Scalar } from '../tensor/promotion.js';
import {
  axesOf,
  axisOf,
  broadcastShape,
  contiguousStrides,
  type Dims,
  inversePermutation,
  isContiguous,
  range,
  repeated,
  reshapedStrides,
  resolveShape,
  sizeOf,
} from '../tensor/shape.js';
import { indexIn, sliceBounds } from './containers.js';
import { checkedIndices } from '../tensor/indices.js';
import { op, type Operator } from './operator.js';

// Operators whose result shares memory with their operand.

/** A view where the strides allow one, and a copy elsewhere. */
function reshaped(x: TensorRef, wanted: Dims, alwaysView = false): TensorRef {
  const { value } = x;
  const shape = resolveShape(wanted, value.size);
  const strides = reshapedStrides(value.shape, x.strides, shape);
  if (!strides && !alwaysView) return TensorRef.of(reshape(value, shape));
  return x.view({
    strides: strides ?? contiguousStrides(shape),
    apply: (base) => reshape(base, shape),
    restore: (base, part) => reshape(part, base.shape),
  });
}

function permuted(x: TensorRef, dims: Dims): TensorRef {
  const order = dims.map((dim) => axisOf(dim, x.value.rank));
  check(
    order.length === x.value.rank && new Set(order).size === order.length,
    'the dimensions are no permutation',
  );
  return x.view({
    strides: order.map((axis) => x.strides[axis]),
    apply: (base) => permute(base, order),
    restore: (_, part) => permute(part, inversePermutation(order)),
  });
}

export const transposed = (x: TensorRef, a: number, b: number): TensorRef =>
  permuted(x, swappedOrder(x.value.rank, a, b));

const reversed = (x: TensorRef): TensorRef => permuted(x, range(x.value.rank).reverse());

export function narrowed(x: TensorRef, dim: number, start: number, count: number, step = 1): TensorRef {
  const axis = axisOf(dim, x.value.rank);
  const restore = (base: Expr, part: Expr): Expr =>
    concat(
      [
        narrow(base, axis, 0, start),
        part,
        narrow(base, axis, start + count, base.shape[axis] - start - count),
      ],
      axis,
    );
  return x.view({
    strides: x.strides.with(axis, x.strides[axis] * step),
    apply: (base) => narrow(base, axis, start, count, step),
    restore: step === 1 ? restore : undefined,
  });
}

const narrowedFrom = (x: TensorRef, dim: number, start: number, length: number): TensorRef =>
  narrowed(x, dim, start < 0 ? start + lengthOf(x.value, dim) : start, length);

export function selected(x: TensorRef, dim: number, index: number): TensorRef {
  const { rank, shape } = x.value;
  check(rank > 0, 'a tensor without dimensions is indexed');
  const axis = axisOf(dim, rank);
  return reshaped(narrowed(x, axis, indexIn(shape[axis], index), 1), shape.toSpliced(axis, 1));
}

/** The values at `indices` along an axis, as a view. */
function gathered(x: TensorRef, axis: number, indices: Expr): TensorRef {
  const checked = checkedIndices(indices, x.value.shape[axis]);
  const strides = x.strides.toSpliced(axis, 1, ...repeated(x.strides[axis], indices.rank));
  return x.view({ strides, apply: (base) => gather(base, axis, checked) });
}

function expanded(x: TensorRef, wanted: Dims): TensorRef {
  const own = (axis: number): number => axis - wanted.length;
  const shape = wanted.map((length, axis) => (length === -1 ? (x.value.shape.at(own(axis)) ?? -1) : length));
  const strides = shape.map((length, axis) =>
    x.value.shape.at(own(axis)) === length ? (x.strides.at(own(axis)) ?? 0) : 0,
  );
  return x.view({ strides, apply: (base) => expand(base, shape) });
}

function squeezed(x: TensorRef, dims: Dims | undefined): TensorRef {
  const axes = axesOf(dims, x.value.rank);
  return reshaped(
    x,
    x.value.shape.filter((length, axis) => length !== 1 || !axes.includes(axis)),
  );
}

const unsqueezed = (x: TensorRef, dim: number): TensorRef =>
  reshaped(x, x.value.shape.toSpliced(axisOf(dim, x.value.rank + 1), 0, 1));

export function sliced(x: TensorRef, dim: number, start?: number, end?: number, step = 1): TensorRef {
  check(step > 0 && x.value.rank > 0, 'a slice needs a dimension and a positive step');
  const { first, count } = sliceBounds(lengthOf(x.value, dim), start, end, step);
  return narrowed(x, dim, first, count, count > 1 ? step : 1);
}

function unfolded(x: TensorRef, dim: number, size: number, step: number): TensorRef {
  const axis = axisOf(dim, x.value.rank);
  const count = Math.floor((x.value.shape[axis] - size) / step) + 1;
  check(count > 0 && step > 0, 'the window is longer than the dimension');
  const source = (index: number): number => Math.floor(index / size) * step + (index % size);
  return x.view({
    strides: [...x.strides.with(axis, x.strides[axis] * step), x.strides[axis]],
    apply: (base) => moveAxis(take(base, axis, [count, size], source), axis + 1, -1),
  });
}

export function diagonal(x: TensorRef, offset: number, dim1: number, dim2: number): TensorRef {
  const { rank, shape } = x.value;
  const a = axisOf(dim1, rank);
  const b = axisOf(dim2, rank);
  check(a !== b, 'a diagonal needs two dimensions');
  const others = range(rank).filter((axis) => axis !== a && axis !== b);
  const row = Math.max(-offset, 0);
  const column = Math.max(offset, 0);
  const count = Math.max(0, Math.min(shape[a] - row, shape[b] - column));
  const flat = [...others.map((axis) => shape[axis]), shape[a] * shape[b]];
  return x.view({
    strides: [...others.map((axis) => x.strides[axis]), x.strides[a] + x.strides[b]],
    apply: (base) =>
      narrow(
        reshape(permute(base, [...others, a, b]), flat),
        -1,
        row * shape[b] + column,
        count,
        shape[b] + 1,
      ),
  });
}

function asStrided(x: TensorRef, shape: Dims, strides: Dims, offset: number | undefined): TensorRef {
  if (offset || !isContiguous(x.value.shape, x.strides))
    throw new Unsupported('with an offset, or on a strided view');
  const dense = contiguousStrides(shape);
  const source = (index: number): number =>
    shape.reduce((sum, length, axis) => sum + (Math.floor(index / dense[axis]) % length) * strides[axis], 0);
  check(
    strides.length === shape.length && strides.every((stride) => stride >= 0),
    'the strides do not fit the sizes',
  );
  if (source(sizeOf(shape) - 1) >= x.value.size) throw new Unsupported('beyond its operand');
  return x.view({ strides, apply: (base) => take(flatten(base), 0, shape, source) });
}

/** `unsqueeze_` and its like change the shape of the tensor itself. */
function becomes(x: TensorRef, view: TensorRef): TensorRef {
  x.replace(view.content);
  return x;
}

const refsOf = (items: readonly unknown[]): TensorRef[] => items.filter((item) => item instanceof TensorRef);

/** A copy of a tensor in which one of its views has other values. */
function replacing(x: Expr, viewOf: (copy: TensorRef) => TensorRef, values: Expr): Expr {
  const copy = TensorRef.of(x);
  viewOf(copy).assign(values);
  return copy.value;
}

export const VIEWS: Operator[] = [
  op('view _unsafe_view', 'Ref self, sizes size', (x, size) => reshaped(x, size, true)),
  op('reshape', 'Ref self, ints shape', (x, shape) => reshaped(x, shape)),
  op('view_as', 'Ref self, Tensor other', (x, other) => reshaped(x, other.shape, true)),
  op('reshape_as', 'Ref self, Tensor other', (x, other) => reshaped(x, other.shape)),
  op('flatten ravel', 'Ref self, int start_dim=0, int end_dim=-1', (x, from, to) => {
    const { shape, rank } = x.value;
    const first = axisOf(from, rank);
    const last = axisOf(to, rank);
    return reshaped(x, shape.toSpliced(first, last - first + 1, sizeOf(shape.slice(first, last + 1))));
  }),
  op('unflatten', 'Ref self, int dim, ints sizes', (x, dim, sizes) =>
    reshaped(
      x,
      x.value.shape.toSpliced(axisOf(dim, x.value.rank), 1, ...resolveShape(sizes, lengthOf(x.value, dim))),
      true,
    ),
  ),
  op('squeeze', 'Ref self, ints? dim', squeezed),
  op('squeeze_', 'Ref self, ints? dim', (x, dims) => becomes(x, squeezed(x, dims))),
  op('unsqueeze', 'Ref self, int dim', unsqueezed),
  op('unsqueeze_', 'Ref self, int dim', (x, dim) => becomes(x, unsqueezed(x, dim))),
  op('atleast_1d', 'Ref self', (x) => (x.value.rank < 1 ? reshaped(x, [1]) : x)),
  op('atleast_2d', 'Ref self', (x) => (x.value.rank < 2 ? reshaped(x, [1, -1]) : x)),
  op('atleast_3d', 'Ref self', (x) =>
    x.value.rank > 2 ? x : reshaped(x, x.value.rank < 2 ? [1, -1, 1] : [...x.value.shape, 1]),
  ),
  op('permute', 'Ref self, ints dims', permuted),
  op('transpose swapaxes swapdims', 'Ref self, int dim0, int dim1', transposed),
  op('transpose_ swapaxes_ swapdims_', 'Ref self, int dim0, int dim1', (x, a, b) =>
    becomes(x, transposed(x, a, b)),
  ),
  op('t numpy_T', 'Ref self', reversed),
  op('t_', 'Ref self', (x) => becomes(x, reversed(x))),
  op('mT', 'Ref self', (x) => transposed(x, -2, -1)),
  op('movedim moveaxis', 'Ref self, ints source, ints destination', (x, from, to) => {
    const { rank } = x.value;
    const [sources, targets] = [from, to].map((dims) => dims.map((dim) => axisOf(dim, rank)));
    const rest = range(rank).filter((axis) => !sources.includes(axis));
    return permuted(
      x,
      range(rank).map((axis) => sources[targets.indexOf(axis)] ?? rest.shift()),
    );
  }),
  op('expand broadcast_to', 'Ref self, ints size, bool implicit=false', expanded),
  op('expand_as', 'Ref self, Tensor other', (x, other) => expanded(x, other.shape)),
  op('broadcast_tensors', 'items tensors', (items) => {
    const shape = broadcastShape(...refsOf(items).map(({ value }) => value.shape));
    return new List(refsOf(items).map((x) => expanded(x, shape)));
  }),
  op('slice', 'Ref self, int dim=0, int? start, int? end, int step=1', sliced),
  op('narrow', 'Ref self, int dim, int start, int length', narrowedFrom),
  op('narrow', 'Ref self, int dim, Tensor start, int length', (x, dim, start, length) =>
    narrowedFrom(x, dim, numbersOf(start)[0], length),
  ),
  op('select', 'Ref self, int dim, Number index', (x, dim, index) =>
    index instanceof Scalar && !knownData(index.expr)
      ? gathered(x, axisOf(dim, x.value.rank), index.expr)
      : selected(x, dim, Number(concrete(index))),
  ),
  op('select_scatter', 'Tensor self, Tensor src, int dim, int index', (x, values, ...at) =>
    replacing(x, (copy) => selected(copy, ...at), values),
  ),
  op(
    'slice_scatter',
    'Tensor self, Tensor src, int dim=0, int? start, int? end, int step=1',
    (x, values, ...at) => replacing(x, (copy) => sliced(copy, ...at), values),
  ),
  op(
    'diagonal_scatter',
    'Tensor self, Tensor src, int offset=0, int dim1=0, int dim2=1',
    (x, values, ...at) => replacing(x, (copy) => diagonal(copy, ...at), values),
  ),
  op('unfold', 'Ref self, int dimension, int size, int step', unfolded),
  op('diagonal', 'Ref self, int offset=0, int dim1=0, int dim2=1', diagonal),
  op('linalg_diagonal', 'Ref self, int offset=0, int dim1=-2, int dim2=-1', diagonal),
  op('as_strided', 'Ref self, ints size, ints stride, int? storage_offset', asStrided),
];
