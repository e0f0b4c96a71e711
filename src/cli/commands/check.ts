import { existsSync, statSync } from 'node:fs';
import { mkdtemp, readFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { AinodeError, messageOf } from '../../core/errors.js';
import { removeTree, writeFileAtomically } from '../../core/files.js';
import { type Log, SILENT_LOG } from '../../core/log.js';
import type { Shape } from '../../core/model-config.js';
import { FILE_NAMES } from '../../core/runnable.js';
import { installModel, type Installed } from '../../models/install.js';
import { openSource, type ModelSource } from '../../models/sources/index.js';
import { parseModelConfig } from '../../models/model-config.js';
import { withModelManager } from '../model-manager.js';
import { loadSetup, type Setup } from '../setup.js';

const toTerminal = (first: object | string, second?: string): void => console.error(second ?? first);

const PROGRESS_LOG: Log = { ...SILENT_LOG, info: toTerminal, warn: toTerminal };

/** Runs `work` with the source and an empty folder. A path is relative to the shell's folder, as one expects. */
async function withSource<Result>(
  uri: string,
  work: (source: ModelSource, folder: string, setup: Setup) => Promise<Result>,
): Promise<Result> {
  const setup = loadSetup();
  const folderUri = existsSync(uri) && statSync(uri).isFile() ? dirname(resolve(uri)) : uri;
  const options = {
    home: process.cwd(),
    env: process.env,
    maxFileBytes: setup.limits.modelFileBytes,
    log: PROGRESS_LOG,
  };
  const source = openSource(folderUri, {
    ...options,
    trustedPattern: setup.settings.ain_trusted_uri_pattern,
  });
  const folder = await mkdtemp(join(tmpdir(), 'ainode-'));
  return work(source, folder, setup).finally(() => Promise.all([source.close(), removeTree(folder)]));
}

function describe({ contents, milliseconds }: Installed): string[] {
  const { signature } = contents;
  const side = ([rows, columns]: Shape, types: string[]): string =>
    `[${rows}, ${columns}]  ${new Set(types).size === 1 ? types[0] : types.join(', ')}`;
  return [
    `format   ${contents.format}${contents.format === 'preset' ? ` of ${contents.preset.model}` : ''}`,
    `input    ${signature ? side(signature.inputShape, signature.inputTypes) : 'any shape'}`,
    `output   ${signature ? side(signature.outputShape, signature.outputTypes) : 'as the call asks'}`,
    ...(milliseconds === undefined ? [] : [`time     ${milliseconds.toFixed(3)} ms per call`]),
  ];
}

/** Does all that `create model` does, in a temporary folder. */
export const check = (uri: string): Promise<void> =>
  withSource(uri, (source, folder, setup) =>
    withModelManager(setup, SILENT_LOG, async ({ registry, examiner }) => {
      const installed = await installModel({
        id: 'checked',
        source,
        folder,
        registry,
        examiner,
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
    const { signature } = parseModelConfig(await readFile(await fetched(FILE_NAMES.config)));
    if (!signature)
      throw new AinodeError('invalid_config', 'This folder is a preset, which has nothing to convert.');
    const { exportOnnx } = await import('../../torchscript/index.js');
    const model = await exportOnnx({
      file: await fetched(FILE_NAMES.torchscript),
      inputShape: signature.inputShape,
      limits,
    });
    const file =
      existsSync(output) && statSync(output).isDirectory() ? join(output, FILE_NAMES.onnx) : output;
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
