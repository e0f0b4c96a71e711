import { check } from '../errors.js';
import { TensorRef } from '../evaluate/tensor-ref.js';
import {
  Complex,
  deeper,
  isNumeric,
  isPlain,
  isSequence,
  type Plain,
  toScalar,
  typeOfNumber,
  concrete,
  type Value,
} from '../evaluate/values.js';
import { add, div, mul, sub, where } from '../tensor/arithmetic.js';
import { type Dtype, widerType } from '../tensor/dtype.js';
import { constant, type Expr } from '../tensor/expr.js';
import { pow } from '../tensor/functions.js';
import { lengthOf, reshape, stack, unsqueeze } from '../tensor/layout.js';
import { cast, defaultType, exprOf, full, type Operand, Scalar } from '../tensor/promotion.js';
import { widened } from '../tensor/reductions.js';
import { range, sameDims } from '../tensor/shape.js';
import { op, type Operator } from './operator.js';

type Leaf = Plain | Scalar | Complex;

/** The numbers of nested lists in row-major order, and their shape. */
function leavesOf(data: Value, depth = 0): { leaves: Leaf[]; shape: number[] } {
  if (isNumeric(data) || data instanceof Complex) return { leaves: [data], shape: [] };
  check(isSequence(data), 'a tensor is made from what is no list of numbers');
  const rows = data.items.map((item) => leavesOf(item, deeper(depth)));
  check(
    rows.every(({ shape }) => sameDims(shape, rows[0].shape)),
    'the lists differ in length',
  );
  return { leaves: rows.flatMap(({ leaves }) => leaves), shape: [rows.length, ...(rows[0]?.shape ?? [])] };
}

function fromData(data: Value, wanted: Dtype | undefined): Expr {
  const { leaves, shape } = leavesOf(data);
  const types = leaves.map((leaf) =>
    leaf instanceof Complex ? 'complex64' : defaultType(typeOfNumber(leaf)),
  );
  const dtype = wanted ?? types.reduce(widerType, types[0] ?? 'float32');
  if (!leaves.every(isPlain))
    return reshape(
      stack(
        leaves.map((leaf) => cast(toScalar(leaf), dtype)),
        0,
      ),
      shape,
    );
  const wide = types.includes('float32') ? 'float64' : 'int64';
  return cast(
    constant(
      wide,
      shape,
      leaves.map((leaf) => (typeof leaf === 'boolean' ? Number(leaf) : leaf)),
    ),
    dtype,
  );
}

function arange(bounds: (Plain | Scalar)[], wanted: Dtype | undefined): Expr {
  const dtype = wanted ?? (bounds.some((bound) => typeOfNumber(bound) === 'float64') ? 'float32' : 'int64');
  const [start, end, step] = bounds.map((bound) => Number(concrete(bound)));
  const count = Math.ceil((end - start) / step);
  check(count >= 0 && Number.isFinite(count), 'the bounds of the range do not fit its step');
  return constant(dtype, [Math.abs(count)], (index) => start + index * step);
}

/**
 * From both ends, and rounded where PyTorch rounds. The last digit matters, since these are often the edges of
 * bins, and readings with few decimals fall right on them.
 */
export function linspace(start: Operand, end: Operand, steps: number, dtype: Dtype): Expr {
  const working = dtype === 'float32' ? dtype : 'float64';
  const from = cast(start, working);
  const to = cast(end, working);
  const step = cast(div(sub(to, from), Math.max(steps - 1, 1)), 'float64');
  const isEarly = (index: number): boolean => index < Math.max(Math.floor(steps / 2), 1);
  const origins = where(
    constant('bool', [steps], (index) => Number(isEarly(index))),
    from,
    to,
  );
  const counts = constant('float64', [steps], (index) => (isEarly(index) ? index : index + 1 - steps));
  return cast(add(origins, mul(counts, step)), dtype);
}

export const eye = (rows: number, columns: number, dtype: Dtype = 'float32'): Expr =>
  cast(
    constant('bool', [rows, columns], (index) => Number(Math.floor(index / columns) === index % columns)),
    dtype,
  );

function filled(name: string, value: number): Operator[] {
  return [
    op(name, 'ints size, dtype? dtype', (size, dtype = 'float32') => full(size, value, dtype)),
    op(`${name}_like`, 'Ref self, dtype? dtype', (x, dtype) =>
      x.like(full(x.value.shape, value, dtype ?? x.value.dtype)),
    ),
    op(`new_${name}`, 'Tensor self, ints size, dtype? dtype', (x, size, dtype) =>
      full(size, value, dtype ?? x.dtype),
    ),
  ];
}

function windowOf(
  valueAt: (phase: number) => number,
  length: number,
  periodic: boolean,
  dtype: Dtype = 'float32',
): Expr {
  return constant(dtype, [length], (index) =>
    length === 1 ? 1 : valueAt(index / (periodic ? length : length - 1)),
  );
}

const windowFunction = (name: string, valueAt: (phase: number) => number): Operator =>
  op(name, 'int window_length, bool periodic=true, dtype? dtype', (...args) => windowOf(valueAt, ...args));

const turn = (phase: number): number => Math.cos(2 * Math.PI * phase);

/** The modified Bessel function of order 0, by its power series. */
function bessel(x: number): number {
  let total = 1;
  for (let k = 1, term = 1; term > total * Number.EPSILON; k++) total += term *= (x / (2 * k)) ** 2;
  return total;
}

function triangleIndices(name: string, inside: (offset: number, diagonal: number) => boolean): Operator {
  return op(
    name,
    'int row, int col, int offset=0, dtype? dtype',
    (rows, columns, diagonal, dtype = 'int64') => {
      check(rows >= 0 && columns >= 0, 'a size is negative');
      const kept = range(rows * columns).filter((index) =>
        inside((index % columns) - Math.floor(index / columns), diagonal),
      );
      return constant(
        dtype,
        [2, kept.length],
        [...kept.map((index) => Math.floor(index / columns)), ...kept.map((index) => index % columns)],
      );
    },
  );
}

function powersOf(x: Expr, count = x.size, increasing = true): Expr {
  return pow(
    unsqueeze(widened(x), -1),
    constant('int64', [count], (index) => (increasing ? index : count - 1 - index)),
  );
}

export const CREATION: Operator[] = [
  ...filled('zeros', 0),
  ...filled('ones', 1),
  ...filled('empty', 0),
  op('full', 'ints size, Operand fill_value, dtype? dtype', (size, value, dtype) =>
    full(size, value, dtype ?? defaultType(exprOf(value).dtype)),
  ),
  op('full_like', 'Ref self, Operand fill_value, dtype? dtype', (x, value, dtype) =>
    x.like(full(x.value.shape, value, dtype ?? x.value.dtype)),
  ),
  op('new_full', 'Tensor self, ints size, Operand fill_value, dtype? dtype', (x, size, value, dtype) =>
    full(size, value, dtype ?? x.dtype),
  ),
  op('scalar_tensor', 'Operand s, dtype? dtype', (value, dtype = 'float32') => cast(value, dtype)),
  op('as_tensor', 'Ref data, dtype? dtype, any? device', (x, dtype) =>
    dtype && dtype !== x.value.dtype ? x.like(cast(x.value, dtype)) : x,
  ),
  op('tensor as_tensor', 'any data, dtype? dtype, any? device', (data, dtype) =>
    data instanceof TensorRef ? cast(data.value, dtype ?? data.value.dtype) : fromData(data, dtype),
  ),
  op('arange', 'Number start, Number end, Number step=1, dtype? dtype', (start, end, step, dtype) =>
    arange([start, end, step], dtype),
  ),
  op('arange', 'Number end, dtype? dtype', (end, dtype) => arange([0n, end, 1n], dtype)),
  op(
    'linspace',
    'Operand start, Operand end, int steps, dtype? dtype',
    (start, end, steps, dtype = 'float32') => linspace(start, end, steps, dtype),
  ),
  op(
    'logspace',
    'Operand start, Operand end, int steps, float base=10, dtype? dtype',
    (start, end, steps, base, dtype = 'float32') =>
      cast(pow(base, linspace(start, end, steps, 'float64')), dtype),
  ),
  op('eye', 'int n, int? m, dtype? dtype', (rows, columns, dtype) => eye(rows, columns ?? rows, dtype)),
  windowFunction('hann_window', (phase) => 0.5 - 0.5 * turn(phase)),
  windowFunction('hamming_window', (phase) => 0.54 - 0.46 * turn(phase)),
  windowFunction('blackman_window', (phase) => 0.42 - 0.5 * turn(phase) + 0.08 * turn(2 * phase)),
  windowFunction('bartlett_window', (phase) => 1 - Math.abs(2 * phase - 1)),
  op(
    'kaiser_window',
    'int window_length, bool periodic=true, float beta=12, dtype? dtype',
    (length, periodic, beta, dtype) =>
      windowOf(
        (phase) => bessel(2 * beta * Math.sqrt(phase * (1 - phase))) / bessel(beta),
        length,
        periodic,
        dtype,
      ),
  ),
  triangleIndices('triu_indices', (offset, diagonal) => offset >= diagonal),
  triangleIndices('tril_indices', (offset, diagonal) => offset <= diagonal),
  op('copy_', 'Ref self, Operand src, bool non_blocking=false', (x, source) =>
    x.assign(droppingLeadingOnes(exprOf(source), x.value.rank)),
  ),
  op('fill_', 'Ref self, Operand value', (x, value) => x.assign(exprOf(value))),
  op('fill', 'Tensor self, Operand value', (x, value) => full(x.shape, value, x.dtype)),
  op('zero_', 'Ref self', (x) => x.assign(exprOf(0))),
  op(
    'hamming_window',
    'int window_length, bool periodic, float alpha, float beta=0.46, dtype? dtype',
    (length, periodic, alpha, beta, dtype) =>
      windowOf((phase) => alpha - beta * turn(phase), length, periodic, dtype),
  ),
  op('vander', 'Tensor x, int? N, bool increasing=false', powersOf),
  op('linalg_vander', 'Tensor x, int? N', (x, count) => powersOf(x, count ?? lengthOf(x, -1))),
  op('range', 'float start, float end, float step=1, dtype? dtype', (start, end, step, dtype = 'float32') =>
    constant(dtype, [Math.floor((end - start) / step) + 1], (index) => start + index * step),
  ),
];

/** An assignment may give more dimensions than its target has, if they have length 1. */
export function droppingLeadingOnes(x: Expr, rank: number): Expr {
  const extra = x.shape.slice(0, Math.max(x.rank - rank, 0));
  return extra.every((length) => length === 1) ? reshape(x, x.shape.slice(extra.length)) : x;
}
