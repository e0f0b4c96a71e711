import { check } from '../errors.js';
import { type Expr, integers } from '../tensor/expr.js';
import { numbersOf } from '../tensor/known.js';
import {
  concat,
  narrow,
  padAxis,
  reshape,
  squeeze,
  stack,
  take,
  transpose,
  unsqueeze,
} from '../tensor/layout.js';
import { cast } from '../tensor/promotion.js';
import { type Dims, range } from '../tensor/shape.js';
import { tape } from '../tensor/tape.js';
import { op, type Operator } from './operator.js';

// A packed batch holds the first step of every sequence, then the second of those that have one, and so on.

/** The lengths of the sequences from the sizes of the steps, or the other way round. */
function conjugatePartition(counts: Dims): number[] {
  check(
    counts.length > 0 && counts.every((count, index) => count > 0 && count <= (counts[index - 1] ?? count)),
    'the lengths must be positive and sorted',
  );
  tape().spend(counts[0] * counts.length);
  return range(counts[0]).map((index) => counts.filter((count) => count > index).length);
}

/** For each sequence, its rows in the packed data. */
function rowsOfSequences(data: Expr, stepSizes: Expr): number[][] {
  const sizes = numbersOf(stepSizes);
  let end = 0;
  const starts = sizes.map((size) => (end += size) - size);
  check(end === data.shape[0], 'the batch sizes do not fit the data');
  return conjugatePartition(sizes).map((length, sequence) =>
    starts.slice(0, length).map((start) => start + sequence),
  );
}

const rowsAt = (x: Expr, rows: Dims): Expr => take(x, 0, [rows.length], (index) => rows[index]);

/** Runs a recurrent operator on each sequence alone. `run` gives the outputs and then the last state. */
export function runPacked(
  data: Expr,
  stepSizes: Expr,
  state: Expr[],
  run: (x: Expr, state: Expr[]) => Expr[],
): Expr[] {
  const sequences = rowsOfSequences(data, stepSizes);
  const results = sequences.map((rows, index) =>
    run(
      unsqueeze(rowsAt(data, rows), 1),
      state.map((part) => narrow(part, 1, index, 1)),
    ),
  );
  const outputs = squeeze(
    concat(
      results.map(([output]) => output),
      0,
    ),
    1,
  );
  const packedRows = sequences.flat();
  const order = range(packedRows.length).sort((a, b) => packedRows[a] - packedRows[b]);
  return [
    rowsAt(outputs, order),
    ...state.map((_, part) =>
      concat(
        results.map((result) => result[part + 1]),
        1,
      ),
    ),
  ];
}

function pack(padded: Expr, lengths: Expr, batchFirst: boolean): Expr[] {
  const x = batchFirst ? transpose(padded, 0, 1) : padded;
  const [steps, batch, ...features] = x.shape;
  const sizes = conjugatePartition(numbersOf(lengths));
  check(sizes.length <= steps && sizes[0] === batch, 'the lengths do not fit the input');
  const rows = sizes.flatMap((size, step) => range(size, step * batch));
  return [rowsAt(reshape(x, [steps * batch, ...features]), rows), integers(sizes)];
}

function unpack(data: Expr, stepSizes: Expr, batchFirst: boolean, fill: number, totalLength: number): Expr[] {
  const sequences = rowsOfSequences(data, stepSizes);
  const steps = Math.max(totalLength, stepSizes.size);
  const padded = take(
    padAxis(data, 0, 0, 1, cast(fill, data.dtype)),
    0,
    [sequences.length, steps],
    (index) => sequences[Math.floor(index / steps)][index % steps] ?? data.shape[0],
  );
  return [batchFirst ? padded : transpose(padded, 0, 1), integers(sequences.map(({ length }) => length))];
}

export const PACKED_SEQUENCES: Operator[] = [
  op('_pack_padded_sequence', 'Tensor input, Tensor lengths, bool batch_first', pack),
  op(
    '_pad_packed_sequence',
    'Tensor data, Tensor batch_sizes, bool batch_first, float padding_value, int total_length',
    unpack,
  ),
  op(
    'pad_sequence',
    'Tensors sequences, bool batch_first=false, float padding_value=0, str padding_side=right',
    (all, batchFirst, fill, side) => {
      const longest = all.reduce((most, { shape }) => Math.max(most, shape[0]), 0);
      const padded = all.map((x) => {
        const missing = longest - x.shape[0];
        return padAxis(
          x,
          0,
          side === 'left' ? missing : 0,
          side === 'left' ? 0 : missing,
          cast(fill, x.dtype),
        );
      });
      return stack(padded, batchFirst ? 0 : 1);
    },
  ),
];
