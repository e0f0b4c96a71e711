import { readFile, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { CATALOG, findBuiltin, FORMATS } from '../catalog.js';
import { AinodeError } from '../base/errors.js';
import type { Limits } from '../base/limits.js';
import type { ModelConfig, Preset, Signature } from '../model/config.js';
import { type Candidate, CONFIG_YAML, type Format } from '../model/format.js';
import { quoted } from '../base/text.js';
import type { Inspector } from './inspector.js';
import type { Registry } from './registry.js';
import type { ModelSource } from './sources/index.js';
import type { Contents } from './store/manifest.js';

/** A network that takes longer than this for a call runs where it can be stopped. */
const SLOW_CALL_MS = 100;

export interface Installation {
  id: string;
  /** Closed when the installation ends. */
  source: ModelSource;
  /** Empty, and the caller's to remove if this fails. */
  folder: string;
  registry: Registry;
  inspector: Inspector;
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

  constructor(private readonly installation: Installation) {}

  async install(): Promise<Installed> {
    const config = await this.readConfig();
    const { signature, preset, attributes = {} } = config ?? {};
    this.installation.onConfig?.({ signature, preset, attributes });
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
    const { source, folder } = this.installation;
    const candidate: Candidate = {
      description: source.description,
      config,
      folder,
      fetch: (name) => this.fetch(name),
    };
    for (const format of FORMATS) {
      if (await format.recognises(candidate)) return this.installAs(format, signature, modelType);
    }
    const missing = config ? 'no model.pt or model.onnx beside config.yaml' : 'no config.yaml';
    throw new AinodeError(
      'invalid_uri',
      `${this.installation.source.description} has ${missing}. Name a folder with config.yaml and model.pt or model.onnx, ` +
        'or with config.json and model.safetensors.',
    );
  }

  private async readConfig(): Promise<ModelConfig | undefined> {
    if (!(await this.fetch(CONFIG_YAML))) return undefined;
    const { parseModelConfig } = await import('./model-config.js');
    const config = parseModelConfig(await readFile(join(this.installation.folder, CONFIG_YAML)));
    if (config.signature) checkShapes(config.signature, this.installation.limits);
    return config;
  }

  private async installAs(
    format: Format,
    signature: Signature | undefined,
    modelType: string,
  ): Promise<Installed> {
    const { inspector, folder, signal } = this.installation;
    const files = { format: format.name, key: folder, folder, signature };
    for (const name of format.companions ? await inspector.companions(files) : []) {
      if (await this.fetch(name)) continue;
      throw new AinodeError(
        'invalid_model',
        `The model keeps external data in ${quoted(name)}, which is missing. Put the data beside the model's file.`,
      );
    }
    const {
      architecture = '',
      usesCovariates = false,
      loops,
      milliseconds,
    } = await inspector.inspect(files, signal);
    const isolated = loops === true || (milliseconds ?? 0) > SLOW_CALL_MS;
    return {
      contents: { format: format.name, signature, isolated, usesCovariates, files: await this.listFiles() },
      modelType: modelType || (findBuiltin(architecture)?.modelType ?? architecture),
      milliseconds,
    };
  }

  private async fetch(name: string): Promise<boolean> {
    const { source, folder, limits } = this.installation;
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
      files.push({
        name,
        bytes,
        sha256: await this.installation.inspector.digestFile(join(this.installation.folder, name)),
      });
    }
    return files;
  }
}

/** Copies a model's files from its source, finds out what they are, and runs the model once. */
export async function installModel(installation: Installation): Promise<Installed> {
  const { id, folder, registry, inspector, signal } = installation;
  const installed = await new Installer(installation).install().finally(() => installation.source.close());
  if (installed.milliseconds !== undefined) return installed;
  try {
    await inspector.tryModel(await registry.ready(id, folder, installed.contents), signal);
  } catch (error) {
    // A preset may be created before the weights of its model have come.
    if (!(error instanceof AinodeError && error.code === 'model_not_ready')) throw error;
  } finally {
    inspector.unload(folder);
  }
  return installed;
}
