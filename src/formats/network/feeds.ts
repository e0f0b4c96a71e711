import { Tensor } from 'onnxruntime-node';
import { AinodeError } from '../../base/errors.js';
import { type ConstantFeed, countOf, stridesOf, type WindowFeed } from '../../model/layout.js';
import { type Column, doubleColumn, toDoubles } from '../../series/frame.js';
import { LARGEST_HALF, toHalf } from './half.js';

export const NUMBER_ARRAYS = {
  float32: Float32Array,
  float64: Float64Array,
  float16: Uint16Array,
  int32: Int32Array,
  uint32: Uint32Array,
  int16: Int16Array,
  uint16: Uint16Array,
  int8: Int8Array,
  uint8: Uint8Array,
  bool: Uint8Array,
};

export type InputType = keyof typeof NUMBER_ARRAYS | 'int64' | 'string';

export const INPUT_TYPES = [...Object.keys(NUMBER_ARRAYS), 'int64', 'string'] as InputType[];

type Values = { [index: number]: number | bigint | string };

function fits(value: number, type: InputType): boolean {
  if (type === 'float16') return !Number.isFinite(value) || Math.abs(value) <= LARGEST_HALF;
  if (type === 'bool') return !Number.isNaN(value);
  const count = 2 ** Number(type.replace(/\D/g, ''));
  const lowest = type.startsWith('u') ? 0 : -count / 2;
  return Math.trunc(value) >= lowest && value < lowest + count;
}

function valuesAs(type: InputType, column: Column): ArrayLike<number | bigint | string> {
  if (type === 'string') return Array.from<unknown, string>(column.values, String);
  const exact = type === 'int64' ? column.type === 'INT64' : type === 'float32' && column.type === 'FLOAT';
  if (exact && !column.nulls) return column.values;
  const doubles = toDoubles(column);
  if (type === 'float32' || type === 'float64') return doubles;
  const row = doubles.findIndex((value) => !fits(value, type));
  if (row >= 0) {
    const remedy = Number.isNaN(doubles[row]) ? 'Use fill(...).' : 'Export the model with a wider input.';
    throw new AinodeError(
      'invalid_input',
      `Row ${row + 1} is ${doubles[row]}, and the model takes ${type}. ${remedy}`,
    );
  }
  if (type === 'float16') return doubles.map(toHalf);
  if (type === 'bool') return doubles.map((value) => Number(value !== 0));
  return type === 'int64' ? BigInt64Array.from(doubles, (value) => BigInt(Math.trunc(value))) : doubles;
}

function allocate(type: InputType, count: number): Values {
  if (type === 'string') return new Array<string>(count);
  return type === 'int64' ? new BigInt64Array(count) : new NUMBER_ARRAYS[type](count);
}

/** The feed's share of the window, in its order of axes, once for each entry of its batch. */
export function windowTensor(type: InputType, feed: WindowFeed, window: readonly Column[]): Tensor {
  const count = countOf(feed.dims);
  const { rows } = feed;
  const strides = stridesOf(feed.order, count, rows, feed.columns.length);
  const data = allocate(type, count);
  feed.columns.forEach((source, column) => {
    const values = valuesAs(type, window[source]);
    for (let copy = 0; copy < strides.copies; copy++) {
      const start = copy * strides.batch + column * strides.columns;
      for (let row = 0; row < rows; row++) data[start + row * strides.rows] = values[row];
    }
  });
  return tensorOf(type, data, feed.dims);
}

export function constantTensor(type: InputType, { dims, constant }: ConstantFeed): Tensor {
  const count = countOf(dims);
  const values = valuesAs(type, doubleColumn(Float64Array.from(constant)));
  const data = allocate(type, count);
  for (let index = 0; index < count; index++) data[index] = values[index % values.length];
  return tensorOf(type, data, dims);
}

function tensorOf(type: InputType, data: ReturnType<typeof allocate>, dims: readonly number[]): Tensor {
  const tensor = new Tensor(type, data as Tensor.DataType, dims);
  // From Node 24 on, Tensor wraps the bits in a Float16Array, which the runtime's binding takes for empty.
  return type === 'float16' ? Object.defineProperty(tensor, 'data', { value: data }) : tensor;
}
