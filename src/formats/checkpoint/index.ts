import { join } from 'node:path';
import type { Limits } from '../../base/limits.js';
import type { ForecastModel } from '../../model/forecast.js';
import type { Facts, LoadSettings } from '../../model/format.js';
import type { Loaded } from '../../model/model.js';
import { ONE_CPU_THREAD } from '../../onnx/session.js';
import { type ArchitectureEntry, architectureOf } from './architecture.js';
import { loadCheckpoint } from './checkpoint.js';
import { readConfig, WEIGHTS_FILE } from './files.js';
import { Runtime } from './runtime.js';
import { SafetensorsFile } from './safetensors.js';

/** Loads the `config.json` and `model.safetensors` of a folder. Neither is needed afterwards. */
export async function loadFoundationModel(
  folder: string,
  architectures: readonly ArchitectureEntry[],
  settings: LoadSettings,
): Promise<ForecastModel & Loaded> {
  const config = await readConfig(folder);
  const { build } = await architectureOf(config, architectures);
  const { model, runtime } = await loadCheckpoint(folder, settings, (runtime) => build(runtime, config));
  return {
    task: 'forecast',
    configure: (parameters) => model.configure(parameters),
    memoryBytes: runtime.memoryBytes,
    release: () => runtime.release(),
  };
}

/** Makes every check of `loadFoundationModel` without reading the weights, and tells what loading would take. */
export async function inspectFoundationModel(
  folder: string,
  architectures: readonly ArchitectureEntry[],
  limits: Limits,
): Promise<Facts & { memoryBytes: number }> {
  const config = await readConfig(folder);
  const { id, usesCovariates, build } = await architectureOf(config, architectures);
  return SafetensorsFile.with(join(folder, WEIGHTS_FILE), limits, async (file) => {
    const runtime = new Runtime(file, { session: ONE_CPU_THREAD, limits });
    build(runtime, config);
    return { architecture: id, usesCovariates, memoryBytes: runtime.memoryBytes };
  });
}
