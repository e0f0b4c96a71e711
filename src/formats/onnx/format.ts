import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { AinodeError } from '../../base/errors.js';
import { quoted } from '../../base/text.js';
import { requireSignature } from '../../model/config.js';
import { CONFIG_YAML, type Format } from '../../model/format.js';

export const ONNX_FILE = 'model.onnx';

const MAX_EXTERNAL_FILES = 10_000;

async function readGraph(folder: string): Promise<{ externalFiles: string[]; loops: boolean }> {
  const { inspectOnnx } = await import('../../onnx/inspect.js');
  return inspectOnnx(await readFile(join(folder, ONNX_FILE)));
}

async function externalData(folder: string): Promise<string[]> {
  const { externalFiles: names } = await readGraph(folder);
  if (names.length > MAX_EXTERNAL_FILES) {
    throw new AinodeError(
      'invalid_model',
      `model.onnx names ${names.length} data files. Save its weights in one.`,
    );
  }
  const outside = names.find((name) => name === '' || /^[\\/]|(^|[\\/])\.\.([\\/]|$)|:/.test(name));
  if (outside === undefined) return names;
  throw new AinodeError(
    'invalid_model',
    `model.onnx keeps external data in ${quoted(outside)}, which is outside the model's folder. ` +
      'Put the data beside model.onnx.',
  );
}

export const onnxFormat: Format = {
  name: 'onnx',
  files: [CONFIG_YAML, ONNX_FILE],
  task: 'transform',
  pool: 'quick',
  native: true,
  recognises: async ({ config, fetch }) => config?.signature !== undefined && fetch(ONNX_FILE),
  companions: externalData,
  inspect: async ({ folder }) => ({ loops: (await readGraph(folder)).loops }),
  async load({ folder, signature }, { session }) {
    const { loadOnnxNetwork } = await import('./network.js');
    return loadOnnxNetwork(join(folder, ONNX_FILE), requireSignature(signature).inputShape, session);
  },
};
