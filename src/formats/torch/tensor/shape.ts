import { check } from '../errors.js';
import { type Dims, show, sizeOf } from './dims.js';
import { MAX_RANK, tape } from './tape.js';

export { type Dims, show, sizeOf };

export const sameDims = (a: Dims, b: Dims): boolean =>
  a.length === b.length && a.every((length, axis) => length === b[axis]);

/** A long one is paid for first, since its length may come from the file. */
export function range(count: number, start = 0): number[] {
  if (count > MAX_RANK) tape().spend(count);
  return Array.from({ length: count }, (_, index) => start + index);
}

export const repeated = <T>(item: T, count: number): T[] => range(count).map(() => item);

/** Counts a negative dimension from the end. A tensor with no dimensions takes 0 and -1. */
export function axisOf(dim: number, rank: number): number {
  const count = Math.max(rank, 1);
  check(dim >= -count && dim < count, `dimension ${dim} is out of range for ${rank} dimensions`);
  return dim < 0 ? dim + count : dim;
}

/** In ascending order. No dimensions mean all. */
export function axesOf(dims: Dims | undefined, rank: number): number[] {
  if (!dims?.length || rank === 0) return range(rank);
  const axes = dims.map((dim) => axisOf(dim, rank)).sort((a, b) => a - b);
  check(new Set(axes).size === axes.length, 'a dimension is named twice');
  return axes;
}

export function broadcastShape(...shapes: Dims[]): number[] {
  const rank = Math.max(0, ...shapes.map((shape) => shape.length));
  return range(rank, -rank).map((axis) => {
    const lengths = shapes.map((shape) => shape.at(axis) ?? 1).filter((length) => length !== 1);
    check(
      lengths.every((length) => length === lengths[0]),
      () => `the shapes ${shapes.map(show).join(' and ')} do not match`,
    );
    return lengths[0] ?? 1;
  });
}

/** Fills in the one length that may be -1. */
export function resolveShape(wanted: Dims, size: number): number[] {
  const rest = sizeOf(wanted.filter((length) => length !== -1));
  const shape = wanted.map((length) => (length === -1 ? size / rest : length));
  check(
    wanted.indexOf(-1) === wanted.lastIndexOf(-1) &&
      shape.every((length) => Number.isInteger(length) && length >= 0) &&
      sizeOf(shape) === size,
    () => `the shape ${show(wanted)} does not fit ${size} values`,
  );
  return shape;
}

export const inversePermutation = (order: Dims): number[] => order.map((_, axis) => order.indexOf(axis));

export const contiguousStrides = (shape: Dims): number[] =>
  shape.map((_, axis) => sizeOf(shape.slice(axis + 1)));

export function isContiguous(shape: Dims, strides: Dims): boolean {
  const dense = contiguousStrides(shape);
  return shape.includes(0) || shape.every((length, axis) => length === 1 || strides[axis] === dense[axis]);
}

/** Strides without gaps in the same order as the given ones, which is how PyTorch lays out a result. */
export function denseStridesLike(shape: Dims, strides: Dims): number[] {
  if (shape.some((length, axis) => length > 1 && strides[axis] === 0)) return contiguousStrides(shape);
  const order = range(shape.length).sort((a, b) => strides[b] - strides[a]);
  const dense = contiguousStrides(order.map((axis) => shape[axis]));
  return inversePermutation(order).map((position) => dense[position]);
}

/** The strides of the same memory under another shape, if there are any. */
export function reshapedStrides(shape: Dims, strides: Dims, target: Dims): number[] | undefined {
  if (isContiguous(shape, strides)) return contiguousStrides(target);
  const runs: { length: number; stride: number }[] = [];
  shape.forEach((length, axis) => {
    if (length === 1) return;
    const outer = runs.at(-1);
    if (outer?.stride === length * strides[axis]) {
      runs[runs.length - 1] = { length: outer.length * length, stride: strides[axis] };
    } else runs.push({ length, stride: strides[axis] });
  });
  const result: number[] = [];
  for (const length of target) {
    if (runs[0].length === 1 && runs.length > 1) runs.shift();
    if (runs[0].length % length !== 0) return undefined;
    runs[0].length /= length;
    result.push(runs[0].length * runs[0].stride);
  }
  return result;
}
