import { check, Unsupported } from '../errors.js';
import { TensorRef } from '../evaluate/tensor-ref.js';
import { List } from '../evaluate/values.js';
import { div, mul, sub, where, xor } from '../tensor/arithmetic.js';
import { widerType } from '../tensor/dtype.js';
import { constant, type Expr, positions } from '../tensor/expr.js';
import { remainder } from '../tensor/functions.js';
import { numbersOf } from '../tensor/known.js';
import {
  concat,
  expand,
  flatten,
  flip,
  gather,
  lengthOf,
  narrow,
  padAxis,
  permute,
  reshape,
  stack,
  take,
  transpose,
  unsqueeze,
} from '../tensor/layout.js';
import { cast, full, type Operand, Scalar } from '../tensor/promotion.js';
import { axisOf, type Dims, range, repeated } from '../tensor/shape.js';
import { tape } from '../tensor/tape.js';
import { op, type Operator, tensorList } from './operator.js';
import { diagonal } from './views.js';

// Operators that copy values into a new arrangement.

function ofOneType(all: Expr[]): Expr[] {
  check(all.length > 0, 'there are no tensors to join');
  const dtype = all.map((x) => x.dtype).reduce(widerType);
  return all.map((x) => cast(x, dtype));
}

function cat(all: Expr[], dim: number): Expr {
  // An empty vector joins with anything.
  const typed = ofOneType(all);
  const real = typed.filter((x) => x.rank !== 1 || x.size > 0);
  return real.length > 0 ? concat(real, dim) : typed[0];
}

const withRank = (x: Expr, rank: number): Expr =>
  reshape(x, [...repeated(1, Math.max(rank - x.rank, 0)), ...x.shape]);

function tile(source: Expr, times: Dims): Expr {
  const x = withRank(source, times.length);
  const counts = [...repeated(1, x.rank - times.length), ...times];
  return counts.reduce((result, count, axis) => {
    const { shape } = result;
    const copies = expand(unsqueeze(result, axis), shape.toSpliced(axis, 0, count));
    return reshape(copies, shape.with(axis, shape[axis] * count));
  }, x);
}

function repeatInterleave(source: Expr, counts: Dims, dim: number | undefined): Expr {
  const x = dim === undefined ? flatten(source) : source;
  const length = lengthOf(x, dim ?? 0);
  check([1, length].includes(counts.length) && counts.every((count) => count >= 0), 'the counts do not fit');
  if (counts.length === 1)
    return take(x, dim ?? 0, [length * counts[0]], (index) => Math.floor(index / counts[0]));
  tape().spend(counts.reduce((a, b) => a + b, 0));
  const sources = counts.flatMap((count, index) => repeated(index, count));
  return take(x, dim ?? 0, [sources.length], (index) => sources[index]);
}

export function roll(x: Expr, dim: number, shift: number | Scalar): Expr {
  const length = lengthOf(x, dim);
  if (length <= 1) return x;
  if (shift instanceof Scalar) return gather(x, dim, remainder(sub(positions([length]), shift), length));
  const cut = ((shift % length) + length) % length;
  return concat([narrow(x, dim, length - cut, cut), narrow(x, dim, 0, length - cut)], dim);
}

/** For each padding mode, the entry that stands at a position outside a dimension. */
const PAD_SOURCES = new Map<string, (position: number, length: number) => number>([
  ['reflect', (position, length) => length - 1 - Math.abs(length - 1 - Math.abs(position))],
  ['replicate', (position, length) => Math.min(Math.max(position, 0), length - 1)],
  ['circular', (position, length) => (position + length) % length],
]);

/** `amounts` are pairs, from the last dimension back. */
export function pad(x: Expr, amounts: Dims, mode: string, value: Operand = 0): Expr {
  check(amounts.length % 2 === 0 && amounts.length <= 2 * x.rank, 'the padding does not fit the dimensions');
  const sourceOf = PAD_SOURCES.get(mode);
  if (!sourceOf && mode !== 'constant') throw new Unsupported(`mode ${mode}`);
  return range(amounts.length / 2).reduce((result, index) => {
    const axis = x.rank - 1 - index;
    const before = amounts[2 * index];
    const after = amounts[2 * index + 1];
    if (!sourceOf) return padAxis(result, axis, before, after, cast(value, x.dtype));
    const length = x.shape[axis];
    const most = mode === 'reflect' ? length - 1 : mode === 'circular' ? length : Infinity;
    check(length > 0 && Math.max(before, after) <= most, 'the padding is longer than the dimension');
    if (mode === 'circular' && Math.min(before, after) < 0)
      throw new Unsupported('negative circular padding');
    if (before === 0 && after === 0) return result;
    return take(result, axis, [length + before + after], (position) => sourceOf(position - before, length));
  }, x);
}

export function triangle(x: Expr, upper: boolean, offset: number): Expr {
  check(x.rank >= 2, 'a triangle needs a matrix');
  const [rows, columns] = x.shape.slice(-2);
  const kept = constant('bool', [rows, columns], (index) => {
    const distance = (index % columns) - Math.floor(index / columns);
    return Number(upper ? distance >= offset : distance <= offset);
  });
  return where(kept, x, cast(0, x.dtype));
}

function diagonalMatrix(x: Expr, offset: number, dim1 = -2, dim2 = -1): Expr {
  const side = lengthOf(x, -1) + Math.abs(offset);
  const shape = repeated(side, x.rank + 1);
  const matrixAxes = [axisOf(dim1, shape.length), axisOf(dim2, shape.length)];
  range(shape.length)
    .filter((axis) => !matrixAxes.includes(axis))
    .forEach((axis, index) => (shape[axis] = x.shape[index]));
  const matrix = TensorRef.of(full(shape, 0, x.dtype));
  diagonal(matrix, offset, dim1, dim2).assign(x);
  return matrix.value;
}

function difference(x: Expr, times: number, dim: number): Expr {
  let result = x;
  for (let round = 0; round < times && lengthOf(result, dim) > 0; round++) {
    const length = lengthOf(result, dim) - 1;
    result = (x.dtype === 'bool' ? xor : sub)(narrow(result, dim, 1, length), narrow(result, dim, 0, length));
  }
  return result;
}

/** Second-order differences inside, and first-order ones at the ends. */
function gradient(x: Expr, dim: number, spacing: Operand): Expr {
  const length = lengthOf(x, dim);
  const slope = (start: number, count: number, reach: number): Expr =>
    div(sub(narrow(x, dim, start + reach, count), narrow(x, dim, start, count)), mul(spacing, reach));
  return concat([slope(0, 1, 1), slope(0, length - 2, 2), slope(length - 2, 1, 1)], dim);
}

function meshgrid(vectors: Expr[], indexing: string): Expr[] {
  const order = range(vectors.length).map((index) =>
    indexing === 'xy' && vectors.length > 1 && index < 2 ? 1 - index : index,
  );
  const shape = order.map((index) => vectors[index].size);
  return vectors.map((x, index) =>
    expand(reshape(x, repeated(1, shape.length).with(order[index], x.size)), shape),
  );
}

function pixelShuffle(x: Expr, factor: number): Expr {
  const [height, width] = x.shape.slice(-2);
  const moved = permute(reshape(x, [-1, factor, factor, height, width]), [0, 3, 1, 4, 2]);
  return reshape(moved, [...x.shape.slice(0, -3), -1, height * factor, width * factor]);
}

function pixelUnshuffle(x: Expr, factor: number): Expr {
  const [height, width] = x.shape.slice(-2).map((length) => length / factor);
  const moved = permute(reshape(x, [-1, height, factor, width, factor]), [0, 2, 4, 1, 3]);
  return reshape(moved, [...x.shape.slice(0, -3), -1, height, width]);
}

function blockDiagonal(all: Expr[]): Expr {
  const blocks = ofOneType(all).map((x) => withRank(x, 2));
  const width = blocks.reduce((total, { shape }) => total + shape[1], 0);
  let end = 0;
  return concat(
    blocks.map((x) => pad(x, [end, width - (end += x.shape[1])], 'constant')),
    0,
  );
}

function rotated(x: Expr, quarters: number, [first, second]: Dims = [0, 1]): Expr {
  return range(((quarters % 4) + 4) % 4).reduce(
    (result) => transpose(flip(result, second), first, second),
    x,
  );
}

export const JOINING: Operator[] = [
  op('cat concat concatenate', 'Tensors tensors, int dim=0', cat),
  op('stack', 'Tensors tensors, int dim=0', (all, dim) => stack(ofOneType(all), dim)),
  op('hstack', 'Tensors tensors', (all) =>
    cat(
      all.map((x) => withRank(x, 1)),
      all[0]?.rank > 1 ? 1 : 0,
    ),
  ),
  op('vstack row_stack', 'Tensors tensors', (all) =>
    cat(
      all.map((x) => withRank(x, 2)),
      0,
    ),
  ),
  op('dstack', 'Tensors tensors', (all) =>
    cat(
      all.map((x) => (x.rank < 3 ? unsqueeze(withRank(x, 2), 2) : x)),
      2,
    ),
  ),
  op('column_stack', 'Tensors tensors', (all) =>
    cat(
      all.map((x) => (x.rank < 2 ? reshape(x, [x.size, 1]) : x)),
      1,
    ),
  ),
  op('repeat tile', 'Tensor self, ints repeats', tile),
  op('repeat_interleave', 'Tensor self, int repeats, int? dim, int? output_size', (x, count, dim) =>
    repeatInterleave(x, [count], dim),
  ),
  op('repeat_interleave', 'Tensor self, Tensor repeats, int? dim, int? output_size', (x, counts, dim) =>
    repeatInterleave(x, numbersOf(counts), dim),
  ),
  op('flip', 'Tensor self, ints dims', (x, dims) => dims.reduce((result, dim) => flip(result, dim), x)),
  op('fliplr', 'Tensor self', (x) => flip(x, 1)),
  op('flipud', 'Tensor self', (x) => flip(x, 0)),
  op('roll', 'Tensor self, any shifts, ints? dims', (x, given, dims = []) => {
    const shifts = (given instanceof List ? given.items : [given]).map((shift) => {
      check(typeof shift === 'bigint' || shift instanceof Scalar, 'a shift is no integer');
      return shift instanceof Scalar ? shift : Number(shift);
    });
    check(shifts.length === Math.max(dims.length, 1), 'there are more shifts than dimensions, or fewer');
    if (dims.length === 0) return reshape(roll(flatten(x), 0, shifts[0]), x.shape);
    return dims.reduce((result, dim, index) => roll(result, dim, shifts[index]), x);
  }),
  op('pad', 'Tensor self, ints pad, str mode=constant, Operand? value', pad),
  op('constant_pad_nd', 'Tensor self, ints pad, Operand value=0', (x, amounts, value) =>
    pad(x, amounts, 'constant', value),
  ),
  op('reflection_pad1d reflection_pad2d reflection_pad3d', 'Tensor self, ints padding', (x, amounts) =>
    pad(x, amounts, 'reflect'),
  ),
  op('replication_pad1d replication_pad2d replication_pad3d', 'Tensor self, ints padding', (x, amounts) =>
    pad(x, amounts, 'replicate'),
  ),
  op('_pad_circular', 'Tensor self, ints pad', (x, amounts) => pad(x, amounts, 'circular')),
  op('triu', 'Tensor self, int diagonal=0', (x, offset) => triangle(x, true, offset)),
  op('tril', 'Tensor self, int diagonal=0', (x, offset) => triangle(x, false, offset)),
  op('diag', 'Ref self, int diagonal=0', (x, offset) =>
    x.value.rank === 1 ? diagonalMatrix(x.value, offset) : diagonal(x, offset, 0, 1).value,
  ),
  op('diagflat', 'Tensor self, int offset=0', (x, offset) => diagonalMatrix(flatten(x), offset)),
  op('diag_embed', 'Tensor self, int offset=0, int dim1=-2, int dim2=-1', diagonalMatrix),
  op('fill_diagonal_', 'Ref self, Operand fill_value', (x, value) => {
    if (x.value.rank !== 2) throw new Unsupported('with more than two dimensions');
    diagonal(x, 0, 0, 1).assign(cast(value, x.value.dtype));
    return x;
  }),
  op(
    'diff',
    'Tensor self, int n=1, int dim=-1, Tensor? prepend, Tensor? append',
    (x, times, dim, before, after) =>
      difference(
        cat(
          [before, x, after].filter((part) => part !== undefined),
          dim,
        ),
        times,
        dim,
      ),
  ),
  op(
    'gradient',
    'Tensor self, Operand? spacing, ints? dim, int edge_order=1',
    (x, spacing, dims = range(x.rank), order) => {
      if (order !== 1) throw new Unsupported(`edge_order ${order}`);
      return tensorList(dims.map((dim) => gradient(x, dim, spacing ?? 1)));
    },
  ),
  op('meshgrid', 'Tensors tensors, str indexing=ij', (all, indexing) => tensorList(meshgrid(all, indexing))),
  op('cartesian_prod', 'Tensors tensors', (all) =>
    all.length === 1 ? all[0] : stack(ofOneType(meshgrid(all, 'ij')).map(flatten), 1),
  ),
  op('block_diag', 'Tensors tensors', blockDiagonal),
  op('rot90', 'Tensor self, int k=1, ints? dims', rotated),
  op('pixel_shuffle', 'Tensor self, int upscale_factor', pixelShuffle),
  op('pixel_unshuffle', 'Tensor self, int downscale_factor', pixelUnshuffle),
  op('channel_shuffle', 'Tensor self, int groups', (x, groups) =>
    reshape(permute(reshape(x, [x.shape[0], groups, x.shape[1] / groups, -1]), [0, 2, 1, 3]), x.shape),
  ),
];
