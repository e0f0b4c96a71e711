import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { gunzipSync } from 'node:zlib';
import { expect } from 'vitest';
import { doubleColumn } from '../../../src/series/frame.js';
import { DEFAULT_LIMITS } from '../../../src/base/limits.js';
import { ONE_CPU_THREAD } from '../../../src/onnx/session.js';
import { wholeWindow } from '../../../src/model/layout.js';
import { openTorch } from '../../../src/formats/torch/index.js';
import { scratchFolder } from '../../support/scratch.js';

export const feedsFor = (shape) => [wholeWindow('x', [1, ...shape], shape)];

/** The first output of a model that takes one tensor [1, rows, columns]. */
export const load = (file, inputShape, options = {}) =>
  openTorch(file, { limits: DEFAULT_LIMITS, session: ONE_CPU_THREAD, ...options }).connect(
    feedsFor(inputShape),
    0,
  );

/** Python writes `nan` and `inf`. */
export const parseNumber = (value) =>
  Number(typeof value === 'string' ? value.replace('inf', 'Infinity') : value);

/** PyTorch's numbers for each fixture of a folder. */
export const referencesIn = (folder) =>
  readdirSync(folder)
    .filter((file) => file.endsWith('.json.gz'))
    .map((file) => ({
      name: file.replace('.json.gz', ''),
      ...JSON.parse(gunzipSync(readFileSync(join(folder, file))).toString()),
    }));

export const columnsOf = (rows) =>
  rows[0].map((_, column) => doubleColumn(Float64Array.from(rows, (row) => parseNumber(row[column]))));

export const numbersOf = (tensor) => Array.from(tensor.data, Number);

/** A path that is free, and is removed when the test ends. */
export const scratchPath = () => join(scratchFolder(), 'free');

export const saved = (bytes) => join(scratchFolder({ 'model.pt': bytes }), 'model.pt');

/** TORCHSCRIPT_FIXTURES names a folder of fixtures that another PyTorch has made. */
export const fixturePath = (name) =>
  join(process.env.TORCHSCRIPT_FIXTURES ?? fileURLToPath(new URL('fixtures', import.meta.url)), name);

const ARRAY_TYPES = {
  float32: Float32Array,
  float64: Float64Array,
  int64: BigInt64Array,
  int32: Int32Array,
  bool: Uint8Array,
};

/** Compares a result with a case that reference/saving.py wrote. */
export function expectOutput(result, { dtype, shape, output }) {
  expect([...result.dims]).toEqual(shape);
  expect(result.data).toBeInstanceOf(ARRAY_TYPES[dtype]);
  const expected = output.map(parseNumber);
  const scale = Math.max(1, ...expected.filter(Number.isFinite).map(Math.abs));
  const errors = numbersOf(result).map((value, index) =>
    Object.is(value, expected[index]) ? 0 : Math.abs(value - expected[index]),
  );
  expect(Math.max(0, ...errors) / scale).toBeLessThanOrEqual({ float32: 5e-5, float64: 1e-10 }[dtype] ?? 0);
}

/** The first `header` values are no results, and do not count for the scale. */
export function differs(actual, expected, tolerance, header = 0) {
  const scale = Math.max(1, ...expected.filter(Number.isFinite).slice(header).map(Math.abs));
  const bound = (value) => tolerance * Math.min(scale, 10 * Math.max(1, Math.abs(value)));
  return expected.some(
    (value, index) => !Object.is(actual[index], value) && !(Math.abs(actual[index] - value) <= bound(value)),
  );
}
