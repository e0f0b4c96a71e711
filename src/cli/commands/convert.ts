import { statSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { AinodeError, messageOf } from '../../base/errors.js';
import { writeFileAtomically } from '../../base/files.js';
import type { Limits } from '../../base/limits.js';
import { settle } from '../../engine/worker/layout/settle.js';
import { EXPORTED_FILE, ONNX_FILE, TORCHSCRIPT_FILE } from '../../formats/network/kinds.js';
import { plainLayout } from '../../formats/network/load.js';
import { exportOnnx, openTorch } from '../../formats/torch/index.js';
import type { Signature } from '../../model/config.js';
import { CONFIG_YAML } from '../../model/format.js';
import { type Layout, takesWindow } from '../../model/layout.js';
import { ONE_CPU_THREAD } from '../../onnx/session.js';
import { parseModelConfig } from '../../registry/model-config.js';
import { NetworkSearch } from '../../registry/network-search.js';
import type { ModelSource } from '../../registry/sources/index.js';
import { withSource } from '../model-source.js';

const PYTORCH_FILES = [TORCHSCRIPT_FILE, EXPORTED_FILE];

const statOf = (path: string): ReturnType<typeof statSync> => {
  try {
    return statSync(path, { bigint: true });
  } catch {
    return undefined;
  }
};

/** By what the files are, since a link or another letter case names the same one. */
function refuseOwnSource(file: string, source: ModelSource, fetched: readonly string[]): void {
  const target = statOf(file);
  const same = fetched.find((name) => {
    const stats = statOf(join(source.description, name));
    return target && stats?.dev === target.dev && stats.ino === target.ino;
  });
  if (same)
    throw new AinodeError(
      'invalid_parameter',
      `${file} is the model's own ${same}, which would be lost. Choose another output.`,
    );
}

/** Writing a TorchScript file as it is plainly called has never needed a right output_shape. */
async function layoutOf(file: string, declared: Signature, limits: Limits): Promise<Layout> {
  const network = openTorch(file, { limits, session: ONE_CPU_THREAD });
  const plain = plainLayout(network, declared);
  try {
    return (await settle(network, declared, limits.tensorElements)).layout;
  } catch (error) {
    if (
      plain &&
      error instanceof AinodeError &&
      error.code === 'invalid_model' &&
      /output_shape/.test(error.message)
    )
      return plain;
    throw error;
  }
}

export const convert = (uri: string, output: string): Promise<void> =>
  withSource(uri, async (source, folder, { limits }) => {
    const fetched: string[] = [];
    const fetchFile = async (name: string, to: string): Promise<boolean> =>
      (await source.fetchFile(name, to)) && fetched.push(name) > 0;
    const lacks = (what: string): AinodeError =>
      new AinodeError(
        'invalid_uri',
        `${source.description} has no ${what}. Name a folder with config.yaml and a .pt2 or TorchScript file.`,
      );
    if (!(await fetchFile(CONFIG_YAML, join(folder, CONFIG_YAML)))) throw lacks(CONFIG_YAML);
    const { signature, preset } = parseModelConfig(await readFile(join(folder, CONFIG_YAML)));
    if (!signature || preset)
      throw new AinodeError('invalid_config', 'This folder is a preset, which has nothing to convert.');
    const search = new NetworkSearch({ ...source, fetchFile }, folder);
    const name = (await search.usual(PYTORCH_FILES)) ?? (await search.anyName(PYTORCH_FILES));
    if (!name || !PYTORCH_FILES.includes(name)) throw (await search.knownRefusal()) ?? lacks('PyTorch file');
    const file = statOf(output)?.isDirectory() ? join(output, ONNX_FILE) : output;
    refuseOwnSource(file, source, fetched);
    const { feeds, result } = await layoutOf(join(folder, name), signature, limits);
    const model = await exportOnnx({ file: join(folder, name), feeds, output: result.index, limits });
    await writeFileAtomically(file, model).catch((error: unknown) => {
      throw new AinodeError(
        'invalid_parameter',
        `Cannot write ${file} (${messageOf(error)}). Choose another output.`,
      );
    });
    const inputs = feeds.filter(takesWindow).map(({ dims }) => `[${dims.join(', ')}]`);
    console.log(`Wrote ${resolve(file)}: ${model.length} bytes, with the input ${inputs.join(' and ')}.`);
    if (signature.choices?.inputs || signature.choices?.output)
      console.log('It has the constants built in and one output, so its config.yaml must not name them.');
  });
