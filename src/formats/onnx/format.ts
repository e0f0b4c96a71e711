import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { AinodeError } from '../../base/errors.js';
import { quoted } from '../../base/text.js';
import type { Format } from '../../model/format.js';
import { networkFormat } from '../network/format.js';
import { ONNX_FILE } from '../network/kinds.js';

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
      `The model names ${names.length} data files. Save its weights in one.`,
    );
  }
  const outside = names.find((name) => name === '' || /^[\\/]|(^|[\\/])\.\.([\\/]|$)|:/.test(name));
  if (outside === undefined) return names;
  throw new AinodeError(
    'invalid_model',
    `The model keeps external data in ${quoted(outside)}, which is outside the model's folder. ` +
      'Put the data beside the model file.',
  );
}

export const onnxFormat: Format = {
  ...networkFormat('onnx', ONNX_FILE, async (file, { session }) =>
    (await import('./network.js')).openOnnx(file, session),
  ),
  companions: externalData,
  inspect: async ({ folder }) => ({ loops: (await readGraph(folder)).loops }),
};
