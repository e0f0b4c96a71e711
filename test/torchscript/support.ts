import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll } from 'vitest';
import { doubleColumn } from '../../src/core/frame.js';
import { DEFAULT_LIMITS } from '../../src/core/limits.js';
import { ONE_CPU_THREAD } from '../../src/onnx/session.js';
import { loadTorchScript } from '../../src/torchscript/index.js';

export const load = (file, inputShape, options = {}) =>
  loadTorchScript({ file, inputShape, limits: DEFAULT_LIMITS, session: ONE_CPU_THREAD, ...options });

export const columnsOf = (rows) =>
  rows[0].map((_, column) => doubleColumn(Float64Array.from(rows, (row) => Number(row[column]))));

export const numbersOf = (tensor) => Array.from(tensor.data, Number);

/** A folder that is removed after the tests of the file, and a way to put files in it. */
export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'torchscript-'));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  let count = 0;
  const path = () => join(folder, String(count++));
  const save = (bytes) => {
    const file = path();
    writeFileSync(file, bytes);
    return file;
  };
  return { path, save };
}
