import { join } from 'node:path';
import type { Limits } from '../core/limits.js';
import type { Loaded, PretrainedModel } from '../core/model.js';
import { ONE_CPU_THREAD } from '../onnx/session.js';
import { loadCheckpoint } from './checkpoint.js';
import { Chronos2 } from './chronos.js';
import { type Architecture, architectureOf, chronosSchema, sundialSchema, timerSchema } from './config.js';
import { parseConfig, type RawConfig, readConfig, WEIGHTS_FILE } from './files.js';
import { type LoadOptions, Runtime } from './runtime.js';
import { SafetensorsFile } from './safetensors.js';
import { Sundial } from './sundial.js';
import { TimerXl } from './timer.js';

export type { Architecture, LoadOptions };

type Builder = (runtime: Runtime, config: RawConfig) => Omit<PretrainedModel, keyof Loaded>;

const BUILDERS: Record<Architecture, Builder> = {
  timer_xl: (runtime, config) => new TimerXl(runtime, parseConfig(timerSchema, config)),
  sundial: (runtime, config) => new Sundial(runtime, parseConfig(sundialSchema, config)),
  chronos2: (runtime, config) => new Chronos2(runtime, parseConfig(chronosSchema, config)),
};

/** Loads the `config.json` and `model.safetensors` of a folder. Neither is needed afterwards. */
export async function loadFoundationModel(folder: string, options: LoadOptions): Promise<PretrainedModel> {
  const config = await readConfig(folder);
  const build = BUILDERS[architectureOf(config)];
  const { model, runtime } = await loadCheckpoint(folder, options, (runtime) => build(runtime, config));
  return {
    usesCovariates: model.usesCovariates,
    configure: (parameters) => model.configure(parameters),
    memoryBytes: runtime.memoryBytes,
    release: () => runtime.release(),
  };
}

/** Makes every check of `loadFoundationModel` without reading the weights, and tells what loading would take. */
export async function inspectFoundationModel(
  folder: string,
  limits: Limits,
): Promise<{ architecture: Architecture; usesCovariates: boolean; memoryBytes: number }> {
  const config = await readConfig(folder);
  const architecture = architectureOf(config);
  return SafetensorsFile.with(join(folder, WEIGHTS_FILE), limits, async (file) => {
    const runtime = new Runtime(file, { session: ONE_CPU_THREAD, limits });
    const { usesCovariates } = BUILDERS[architecture](runtime, config);
    return { architecture, usesCovariates, memoryBytes: runtime.memoryBytes };
  });
}
