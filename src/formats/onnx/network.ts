import { readdir, stat } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { type InferenceSession, Tensor as OrtTensor } from 'onnxruntime-node';
import { AinodeError, messageOf } from '../../base/errors.js';
import { type Column, toDoubles } from '../../series/frame.js';
import type { Shape } from '../../model/config.js';
import type { Network } from '../../model/model.js';
import type { Tensor } from '../../model/transform.js';
import type { SessionSettings } from '../../model/format.js';
import { openSession } from '../../onnx/session.js';

type Input = InferenceSession.TensorValueMetadata;

const NUMBER_ARRAYS = {
  float32: Float32Array,
  float64: Float64Array,
  int32: Int32Array,
  uint32: Uint32Array,
  int16: Int16Array,
  uint16: Uint16Array,
  int8: Int8Array,
  uint8: Uint8Array,
  bool: Uint8Array,
};
const INPUT_TYPES = [...Object.keys(NUMBER_ARRAYS), 'int64', 'string'];

/** What a session holds beside its weights. */
const SESSION_BYTES = 2 ** 20;

const invalid = (message: string): AinodeError => new AinodeError('invalid_model', message);

function soleInput({ inputMetadata }: InferenceSession): Input {
  const [input] = inputMetadata;
  if (inputMetadata.length !== 1 || !input.isTensor) {
    const names = inputMetadata.map(({ name }) => name).join(', ') || 'none';
    throw invalid(`model.onnx must take exactly one tensor, but takes: ${names}. Export it with one input.`);
  }
  if (INPUT_TYPES.includes(input.type)) return input;
  throw invalid(
    `model.onnx takes ${input.type}. Export it with an input of one of ${INPUT_TYPES.join(', ')}.`,
  );
}

function inputDims({ shape }: Input, [rows, columns]: Shape): number[] {
  const layouts = [[1, rows, columns], [rows, columns], ...(columns === 1 ? [[1, rows], [rows]] : [])];
  const fits = (dims: number[]): boolean =>
    dims.length === shape.length &&
    shape.every((size, axis) => typeof size === 'string' || size === dims[axis]);
  const dims = shape.length === 0 ? layouts[0] : layouts.find(fits);
  if (dims) return dims;
  throw invalid(
    `model.onnx takes the shape [${shape.join(', ')}], but input_shape in config.yaml is [${rows}, ${columns}]. ` +
      'The input must be [rows, columns] or [1, rows, columns].',
  );
}

function fitsWhole(value: number, type: Input['type']): boolean {
  if (type === 'bool') return !Number.isNaN(value);
  const count = 2 ** Number(type.replace(/\D/g, ''));
  const lowest = type.startsWith('u') ? 0 : -count / 2;
  return Math.trunc(value) >= lowest && value < lowest + count;
}

function valuesAs(type: Input['type'], column: Column): ArrayLike<number | bigint | string> {
  if (type === 'string') return Array.from<unknown, string>(column.values, String);
  if (type === 'int64' && column.type === 'INT64' && !column.nulls) return column.values;
  const doubles = toDoubles(column);
  if (type === 'float32' || type === 'float64') return doubles;
  const row = doubles.findIndex((value) => !fitsWhole(value, type));
  if (row >= 0) {
    const remedy = Number.isNaN(doubles[row]) ? 'Use fill(...).' : 'Export the model with a wider input.';
    throw new AinodeError(
      'invalid_input',
      `Row ${row + 1} is ${doubles[row]}, and the model takes ${type}. ${remedy}`,
    );
  }
  if (type === 'bool') return doubles.map((value) => Number(value !== 0));
  return type === 'int64' ? BigInt64Array.from(doubles, (value) => BigInt(Math.trunc(value))) : doubles;
}

function inputTensor({ type }: Input, dims: number[], columns: readonly Column[]): OrtTensor {
  const size = columns.length * columns[0].values.length;
  const data: { [index: number]: number | bigint | string } =
    type === 'string'
      ? new Array<string>(size)
      : type === 'int64'
        ? new BigInt64Array(size)
        : new NUMBER_ARRAYS[type as keyof typeof NUMBER_ARRAYS](size);
  columns.forEach((column, index) => {
    const values = valuesAs(type, column);
    for (let row = 0; row < values.length; row++) data[row * columns.length + index] = values[row];
  });
  return new OrtTensor(type, data as OrtTensor.DataType, dims);
}

function resultOf({ type, dims, data }: OrtTensor): Tensor {
  if (['float32', 'float64', 'int32', 'int64', 'bool', 'uint8', 'string'].includes(type)) {
    return { dims, data: data as Tensor['data'] };
  }
  if (type in NUMBER_ARRAYS) return { dims, data: Float64Array.from(data as ArrayLike<number>) };
  throw invalid(
    `model.onnx gives ${type}. Export it with an output of float32, float64, int32, int64 or bool.`,
  );
}

async function bytesIn(folder: string): Promise<number> {
  const names = await readdir(folder, { recursive: true });
  const sizes = await Promise.all(names.map(async (name) => (await stat(join(folder, name))).size));
  return sizes.reduce((sum, size) => sum + size, 0);
}

/** A user's `model.onnx`, alone in its folder with its external data. Its first output is the result. */
export async function loadOnnxNetwork(
  file: string,
  inputShape: Shape,
  settings: SessionSettings,
): Promise<Network> {
  const session = await openSession(file, settings).catch((error: unknown) => {
    if (error instanceof AinodeError) throw error;
    const reason = messageOf(error).replaceAll(file, 'model.onnx').trim();
    throw invalid(`ONNX Runtime cannot load model.onnx. Export it again. The reason: ${reason}`);
  });
  try {
    const input = soleInput(session);
    const dims = inputDims(input, inputShape);
    const [output] = session.outputNames;
    return {
      task: 'transform',
      memoryBytes: SESSION_BYTES + (await bytesIn(dirname(file))),
      release: () => session.release(),
      async run(columns) {
        const results = await session
          .run({ [input.name]: inputTensor(input, dims, columns) }, [output])
          .catch((error: unknown) => {
            throw new AinodeError(
              'invalid_input',
              `The model failed on this input: ${messageOf(error).trim()}`,
            );
          });
        return resultOf(results[output]);
      },
    };
  } catch (error) {
    await session.release();
    throw error;
  }
}
