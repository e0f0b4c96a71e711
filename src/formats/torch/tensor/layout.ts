import { check } from '../errors.js';
import { isComplex } from './dtype.js';
import { constant, type Expr, integers, node, onParts, partsOf } from './expr.js';
import { axisOf, broadcastShape, type Dims, range, resolveShape, sameDims, show } from './shape.js';

// Operations that only move values. An axis may count from the end.

const shaped = (op: string, x: Expr, others: Expr[], shape: Dims, attributes = {}): Expr =>
  onParts(x, (part) => node(op, [part, ...others], { dtype: part.dtype, shape }, attributes));

export function reshape(x: Expr, wanted: Dims): Expr {
  const shape = resolveShape(wanted, x.size);
  if (sameDims(shape, x.shape)) return x;
  if (x.op === 'Reshape' && x.inputs[0]) return reshape(x.inputs[0], shape);
  return shaped('Reshape', x, [integers(shape)], shape);
}

export const flatten = (x: Expr): Expr => reshape(x, [x.size]);

export const unsqueeze = (x: Expr, axis: number): Expr =>
  reshape(x, x.shape.toSpliced(axisOf(axis, x.rank + 1), 0, 1));

export const squeeze = (x: Expr, axis: number): Expr =>
  reshape(x, x.shape.toSpliced(axisOf(axis, x.rank), 1));

export const lengthOf = (x: Expr, axis: number): number => x.shape[axisOf(axis, x.rank)] ?? 1;

export function permute(x: Expr, order: Dims): Expr {
  const shape = order.map((axis) => x.shape[axis]);
  const moved = order.filter((axis) => x.shape[axis] !== 1);
  if (moved.every((axis, index) => index === 0 || axis > moved[index - 1])) return reshape(x, shape);
  return shaped('Transpose', x, [], shape, { perm: order });
}

export function swappedOrder(rank: number, first: number, second: number): number[] {
  const a = axisOf(first, rank);
  const b = axisOf(second, rank);
  return range(rank).map((axis) => (axis === a ? b : axis === b ? a : axis));
}

export const transpose = (x: Expr, first = -2, second = -1): Expr =>
  permute(x, swappedOrder(x.rank, first, second));

export function moveAxis(x: Expr, from: number, to: number): Expr {
  const source = axisOf(from, x.rank);
  return permute(x, range(x.rank).toSpliced(source, 1).toSpliced(axisOf(to, x.rank), 0, source));
}

/** `count` entries along an axis, from `start` on. */
export function narrow(x: Expr, dim: number, start: number, count: number, step = 1): Expr {
  const axis = axisOf(dim, x.rank);
  const end = start + (count - 1) * step + 1;
  check(
    count === 0 || (count > 0 && start >= 0 && end <= x.shape[axis]),
    () => `entries ${start} to ${end} are outside dimension ${axis} of ${show(x.shape)}`,
  );
  if (count === x.shape[axis]) return x;
  const bounds = [start, end, axis, step].map((value) => integers([value]));
  return shaped('Slice', x, bounds, x.shape.with(axis, count));
}

export const select = (x: Expr, axis: number, index: number): Expr =>
  squeeze(narrow(x, axis, index, 1), axis);

export function chunks(x: Expr, axis: number, count: number): Expr[] {
  const length = lengthOf(x, axis) / count;
  return range(count).map((index) => narrow(x, axis, index * length, length));
}

/** Joins tensors of one type. */
export function concat(all: readonly Expr[], dim: number): Expr {
  const [first] = all;
  const axis = axisOf(dim, first.rank);
  const others = (x: Expr): Dims => x.shape.toSpliced(axis, 1);
  check(
    all.every((x) => x.rank > axis && x.dtype === first.dtype && sameDims(others(x), others(first))),
    () => `tensors of ${all.slice(0, 8).map((x) => show(x.shape))} cannot be joined along dimension ${dim}`,
  );
  const filled = all.filter((x) => x.shape[axis] > 0);
  if (filled.length <= 1) return filled[0] ?? first;
  const length = filled.reduce((sum, x) => sum + x.shape[axis], 0);
  return onParts(first, ({ dtype }, index) => {
    const parts = filled.map((x) => (isComplex(x.dtype) ? partsOf(x)[index] : x));
    return node('Concat', parts, { dtype, shape: first.shape.with(axis, length) }, { axis });
  });
}

export const stack = (all: readonly Expr[], axis: number): Expr =>
  concat(
    all.map((x) => unsqueeze(x, axis)),
    axis,
  );

export function expand(x: Expr, shape: Dims): Expr {
  check(
    sameDims(broadcastShape(x.shape, shape), shape),
    () => `${show(x.shape)} does not fit ${show(shape)}`,
  );
  const onlyOnes = shape.every((length, axis) => length === (x.shape.at(axis - shape.length) ?? 1));
  return onlyOnes ? reshape(x, shape) : shaped('Expand', x, [integers(shape)], shape);
}

/** Replaces an axis with the dimensions of `indices`, which are in range. */
export function gather(x: Expr, dim: number, indices: Expr): Expr {
  const axis = axisOf(dim, x.rank);
  return shaped('Gather', x, [indices], x.shape.toSpliced(axis, 1, ...indices.shape), { axis });
}

/** `gather` with indices that are a function of their row-major position. */
export const take = (x: Expr, axis: number, shape: Dims, indexAt: (position: number) => number): Expr =>
  gather(x, axis, constant('int64', shape, indexAt));

export const gatherElements = (x: Expr, dim: number, indices: Expr): Expr =>
  shaped('GatherElements', x, [indices], indices.shape, { axis: axisOf(dim, x.rank) });

export function scatterElements(
  x: Expr,
  dim: number,
  indices: Expr,
  updates: Expr,
  reduction = 'none',
): Expr {
  if (indices.size === 0) return x;
  return onParts(x, (part, index) => {
    const values = isComplex(x.dtype) ? partsOf(updates)[index] : updates;
    return node('ScatterElements', [part, indices, values], part, { axis: axisOf(dim, x.rank), reduction });
  });
}

export function flip(x: Expr, axis: number): Expr {
  const length = lengthOf(x, axis);
  return length <= 1 ? x : take(x, axis, [length], (index) => length - 1 - index);
}

/**
 * Pads one axis with a value of the same type; a negative amount cuts. ONNX's Pad is avoided, since ONNX
 * Runtime merges it into pools in ways that change the result.
 */
export function padAxis(x: Expr, dim: number, before: number, after: number, value: Expr): Expr {
  const axis = axisOf(dim, x.rank);
  const kept = narrow(
    x,
    axis,
    Math.max(-before, 0),
    x.shape[axis] + Math.min(before, 0) + Math.min(after, 0),
  );
  const filler = (count: number): Expr => expand(value, x.shape.with(axis, Math.max(count, 0)));
  return before > 0 || after > 0 ? concat([filler(before), kept, filler(after)], axis) : kept;
}
