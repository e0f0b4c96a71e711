import { readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { requireSignature } from '../../model/config.js';
import { CONFIG_YAML, type Format } from '../../model/format.js';

export const TORCHSCRIPT_FILE = 'model.pt';

/** Keeps the converted graphs, in the model's folder. */
const CACHE_FOLDER = 'converted';

async function hasLoop(cacheDir: string): Promise<boolean> {
  const { inspectOnnx } = await import('../../onnx/inspect.js');
  for (const name of await readdir(cacheDir, { recursive: true }).catch(() => [])) {
    if (name.endsWith('.onnx') && inspectOnnx(await readFile(join(cacheDir, name))).loops) return true;
  }
  return false;
}

export const torchScriptFormat: Format = {
  name: 'torchscript',
  files: [CONFIG_YAML, TORCHSCRIPT_FILE],
  task: 'transform',
  pool: 'quick',
  native: true,
  recognises: async ({ config, fetch }) => config?.signature !== undefined && fetch(TORCHSCRIPT_FILE),
  inspect: async ({ folder }) => ({ loops: await hasLoop(join(folder, CACHE_FOLDER)) }),
  async load({ folder, signature }, { limits, session }) {
    const { loadTorchScript } = await import('./index.js');
    return loadTorchScript({
      file: join(folder, TORCHSCRIPT_FILE),
      inputShape: requireSignature(signature).inputShape,
      cacheDir: join(folder, CACHE_FOLDER),
      limits,
      session,
    });
  },
};
