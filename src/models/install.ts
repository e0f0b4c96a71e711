import { readFile, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { CATALOG, findBuiltin } from '../core/catalog.js';
import { AinodeError } from '../core/errors.js';
import type { Limits } from '../core/limits.js';
import type { ModelConfig, Preset, Signature } from '../core/model-config.js';
import { FILE_NAMES, type NetworkFiles } from '../core/runnable.js';
import { quoted } from '../core/text.js';
import type { Examiner } from './examiner.js';
import type { Registry } from './registry.js';
import type { ModelSource } from './sources/index.js';
import type { Contents } from './store/manifest.js';

/** A network that takes longer than this for a call runs where it can be stopped. */
const SLOW_CALL_MS = 100;
const MAX_EXTERNAL_FILES = 10_000;

export interface Installation {
  id: string;
  /** Closed when the installation ends. */
  source: ModelSource;
  /** Empty, and the caller's to remove if this fails. */
  folder: string;
  registry: Registry;
  examiner: Examiner;
  limits: Limits;
  signal?: AbortSignal;
  /** Called before the weights are fetched, which may take long. */
  onConfig?(config: ModelConfig): void;
}

export interface Installed {
  contents: Contents;
  modelType: string;
  /** The time of one call of a network. */
  milliseconds?: number;
}

function checkedPreset(preset: Preset): Preset {
  const builtin = findBuiltin(preset.model);
  if (builtin) return { ...preset, model: builtin.id };
  const known = CATALOG.map(({ id }) => id).join(', ');
  throw new AinodeError(
    'invalid_config',
    `config.yaml: the preset names ${quoted(preset.model)}. It must be one of ${known}.`,
  );
}

function checkShapes({ inputShape, outputShape }: Signature, limits: Limits): void {
  const bounds = [
    ['input_shape', inputShape[0], limits.rows, 'ain_max_rows'],
    ['input_shape', inputShape[1], limits.columns, 'ain_max_columns'],
    ['input_shape', inputShape[0] * inputShape[1], limits.tensorElements, 'ain_max_tensor_elements'],
    ['output_shape', outputShape[0] * outputShape[1], limits.resultValues, 'ain_max_result_values'],
  ] as const;
  for (const [key, size, limit, setting] of bounds) {
    if (size <= limit) continue;
    throw new AinodeError(
      'limit_exceeded',
      `config.yaml: ${key} is past the limit of ${limit}. Lower it, or raise ${setting}.`,
    );
  }
}

class Installer {
  private readonly sizes = new Map<string, number>();

  constructor(private readonly job: Installation) {}

  async install(): Promise<Installed> {
    const config = await this.readConfig();
    const { signature, preset, attributes = {} } = config ?? {};
    this.job.onConfig?.({ signature, preset, attributes });
    const modelType = attributes.model_type ?? '';
    if (preset) {
      const contents = {
        format: 'preset',
        signature,
        preset: checkedPreset(preset),
        files: await this.listFiles(),
      } as const;
      return { contents, modelType };
    }
    if (signature) {
      for (const format of ['onnx', 'torchscript'] as const) {
        if (await this.fetch(FILE_NAMES[format]))
          return { ...(await this.network(format, signature)), modelType };
      }
    }
    if (await this.fetch(FILE_NAMES.checkpointConfig)) return this.checkpoint(signature, modelType);
    const missing = config ? 'no model.pt or model.onnx beside config.yaml' : 'no config.yaml';
    throw new AinodeError(
      'invalid_uri',
      `${this.job.source.description} has ${missing}. Name a folder with config.yaml and model.pt or model.onnx, ` +
        'or with config.json and model.safetensors.',
    );
  }

  private async readConfig(): Promise<ModelConfig | undefined> {
    if (!(await this.fetch(FILE_NAMES.config))) return undefined;
    const { parseModelConfig } = await import('./model-config.js');
    const config = parseModelConfig(await readFile(join(this.job.folder, FILE_NAMES.config)));
    if (config.signature) checkShapes(config.signature, this.job.limits);
    return config;
  }

  private async network(
    format: NetworkFiles['format'],
    signature: Signature,
  ): Promise<Omit<Installed, 'modelType'>> {
    const { examiner, folder, signal } = this.job;
    if (format === 'onnx') await this.fetchExternalData();
    const trial = await examiner.tryNetwork(
      { format, key: folder, folder, signature, isolated: true },
      signal,
    );
    const isolated = trial.loops || trial.milliseconds > SLOW_CALL_MS;
    return {
      contents: { format, signature, isolated, files: await this.listFiles() },
      milliseconds: trial.milliseconds,
    };
  }

  private async fetchExternalData(): Promise<void> {
    const names = await this.job.examiner.externalFiles(join(this.job.folder, FILE_NAMES.onnx));
    if (names.length > MAX_EXTERNAL_FILES) {
      throw new AinodeError(
        'invalid_model',
        `model.onnx names ${names.length} data files. Save its weights in one.`,
      );
    }
    for (const name of names) {
      const inside = !/^[\\/]|(^|[\\/])\.\.([\\/]|$)|:/.test(name) && name !== '';
      if (inside && (await this.fetch(name))) continue;
      const problem = inside ? 'which is missing' : "which is outside the model's folder";
      throw new AinodeError(
        'invalid_model',
        `model.onnx keeps external data in ${quoted(name)}, ${problem}. Put the data beside model.onnx.`,
      );
    }
  }

  private async checkpoint(signature: Signature | undefined, modelType: string): Promise<Installed> {
    if (!(await this.fetch(FILE_NAMES.checkpointWeights))) {
      throw new AinodeError(
        'invalid_uri',
        `${this.job.source.description} has config.json but no model.safetensors. Add it, or add config.yaml and model.pt.`,
      );
    }
    const { architecture, usesCovariates } = await this.job.examiner.inspectCheckpoint(this.job.folder);
    const format = architecture === 'linear' ? 'linear' : 'foundation';
    return {
      contents: { format, signature, usesCovariates, files: await this.listFiles() },
      modelType: modelType || (findBuiltin(architecture)?.modelType ?? architecture),
    };
  }

  private async fetch(name: string): Promise<boolean> {
    const { source, folder, limits } = this.job;
    const file = join(folder, name);
    if (!this.sizes.has(name) && !(await source.fetchFile(name, file))) return false;
    this.sizes.set(name, (await stat(file)).size);
    if ([...this.sizes.values()].reduce((sum, size) => sum + size) <= limits.modelUnpackedBytes) return true;
    throw new AinodeError(
      'limit_exceeded',
      `The model's files have more than ${limits.modelUnpackedBytes} bytes. Raise ain_max_model_unpacked_mb.`,
    );
  }

  private async listFiles(): Promise<Contents['files']> {
    const files: Contents['files'] = [];
    for (const [name, bytes] of this.sizes) {
      files.push({ name, bytes, sha256: await this.job.examiner.digestFile(join(this.job.folder, name)) });
    }
    return files;
  }
}

/** Copies a model's files from its source, finds out what they are, and runs the model once. */
export async function installModel(job: Installation): Promise<Installed> {
  const { id, folder, registry, examiner, signal } = job;
  const installed = await new Installer(job).install().finally(() => job.source.close());
  if ('isolated' in installed.contents) return installed;
  try {
    await examiner.tryModel(await registry.ready(id, folder, installed.contents), signal);
  } catch (error) {
    // A preset may be created before the weights of its model have come.
    if (!(error instanceof AinodeError && error.code === 'model_not_ready')) throw error;
  } finally {
    examiner.unload(folder);
  }
  return installed;
}
