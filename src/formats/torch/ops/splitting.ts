import { check } from '../errors.js';
import { TensorRef } from '../evaluate/tensor-ref.js';
import { List } from '../evaluate/values.js';
import { lengthOf } from '../tensor/layout.js';
import { type Dims, range } from '../tensor/shape.js';
import { op, type Operator } from './operator.js';
import { narrowed, selected, sliced } from './views.js';

function pieces(x: TensorRef, dim: number, lengths: Dims): List {
  check(
    lengths.reduce((a, b) => a + b, 0) === lengthOf(x.value, dim),
    'the pieces do not add up to the length',
  );
  let end = 0;
  return new List(lengths.map((length) => narrowed(x, dim, (end += length) - length, length)));
}

function piecesOfLength(x: TensorRef, length: number, dim: number): List {
  const total = lengthOf(x.value, dim);
  check(length > 0 || total === 0, 'the pieces have no length');
  const count = total === 0 ? 1 : Math.ceil(total / length);
  return pieces(
    x,
    dim,
    range(count).map((index) => Math.min(length, total - index * length)),
  );
}

function sections(x: TensorRef, count: number, dim: number): List {
  const total = lengthOf(x.value, dim);

  return pieces(
    x,
    dim,
    range(count).map((index) => Math.floor(total / count) + Number(index < total % count)),
  );
}

export const SPLITTING: Operator[] = [
  op(
    'unbind list',
    'Ref self, int dim=0',
    (x, dim) => new List(range(lengthOf(x.value, dim)).map((index) => selected(x, dim, index))),
  ),
  op('split unsafe_split', 'Ref self, int split_size, int dim=0', piecesOfLength),
  op(
    'split split_with_sizes unsafe_split_with_sizes',
    'Ref self, ints split_sizes, int dim=0',
    (x, lengths, dim) => pieces(x, dim, lengths),
  ),
  op('chunk unsafe_chunk ConstantChunk', 'Ref self, int chunks, int dim=0', (x, count, dim) =>
    piecesOfLength(x, Math.ceil(lengthOf(x.value, dim) / count), dim),
  ),
  op('tensor_split', 'Ref self, int sections, int dim=0', sections),
  op('hsplit', 'Ref self, int sections', (x, count) => sections(x, count, x.value.rank === 1 ? 0 : 1)),
  op('vsplit', 'Ref self, int sections', (x, count) => sections(x, count, 0)),
  op(
    'tensor_split',
    'Ref self, ints indices, int dim=0',
    (x, cuts, dim) => new List([0, ...cuts].map((start, index) => sliced(x, dim, start, cuts[index]))),
  ),
];
