import { existsSync, statSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { AinodeError, messageOf } from '../../base/errors.js';
import { writeFileAtomically } from '../../base/files.js';
import { SILENT_LOG } from '../../base/log.js';
import type { Shape } from '../../model/config.js';
import { ONNX_FILE } from '../../formats/onnx/format.js';
import { TORCHSCRIPT_FILE } from '../../formats/torch/format.js';
import { CONFIG_YAML } from '../../model/format.js';
import { installModel, type Installed } from '../../registry/install.js';
import { parseModelConfig } from '../../registry/model-config.js';
import { withModelManager } from '../../node/model-manager.js';
import { withSource } from '../model-source.js';

function describe({ contents, milliseconds }: Installed): string[] {
  const { signature } = contents;
  const side = ([rows, columns]: Shape, types: string[]): string =>
    `[${rows}, ${columns}]  ${new Set(types).size === 1 ? types[0] : types.join(', ')}`;
  return [
    `format   ${contents.format}${contents.preset ? ` of ${contents.preset.model}` : ''}`,
    `input    ${signature ? side(signature.inputShape, signature.inputTypes) : 'any shape'}`,
    `output   ${signature ? side(signature.outputShape, signature.outputTypes) : 'as the call asks'}`,
    ...(milliseconds === undefined ? [] : [`time     ${milliseconds.toFixed(3)} ms per call`]),
  ];
}

/** Does all that `create model` does, in a temporary folder. */
export const check = (uri: string): Promise<void> =>
  withSource(uri, (source, folder, setup) =>
    withModelManager(setup, SILENT_LOG, async ({ registry, inspector }) => {
      const installed = await installModel({
        id: 'checked',
        source,
        folder,
        registry,
        inspector,
        limits: setup.limits,
      });
      console.log([`OK: ${source.description} loads.`, ...describe(installed)].join('\n'));
    }),
  );

export const convert = (uri: string, output: string): Promise<void> =>
  withSource(uri, async (source, folder, { limits }) => {
    const fetched = async (name: string): Promise<string> => {
      if (await source.fetchFile(name, join(folder, name))) return join(folder, name);
      throw new AinodeError(
        'invalid_uri',
        `${source.description} has no ${name}. Name a folder with config.yaml and model.pt.`,
      );
    };
    const { signature } = parseModelConfig(await readFile(await fetched(CONFIG_YAML)));
    if (!signature)
      throw new AinodeError('invalid_config', 'This folder is a preset, which has nothing to convert.');
    const { exportOnnx } = await import('../../formats/torch/index.js');
    const model = await exportOnnx({
      file: await fetched(TORCHSCRIPT_FILE),
      inputShape: signature.inputShape,
      limits,
    });
    const file = existsSync(output) && statSync(output).isDirectory() ? join(output, ONNX_FILE) : output;
    await writeFileAtomically(file, model).catch((error: unknown) => {
      throw new AinodeError(
        'invalid_parameter',
        `Cannot write ${file} (${messageOf(error)}). Choose another output.`,
      );
    });
    console.log(
      `Wrote ${resolve(file)}: ${model.length} bytes, with the input [1, ${signature.inputShape.join(', ')}].`,
    );
  });
