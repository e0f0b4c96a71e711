import { readFile, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { CATALOG, findBuiltin, FORMATS } from '../catalog.js';
import { AinodeError } from '../base/errors.js';
import type { Limits } from '../base/limits.js';
import type { ModelConfig, Preset, Signature } from '../model/config.js';
import { type Candidate, CONFIG_YAML, type Format } from '../model/format.js';
import { quoted } from '../base/text.js';
import type { Inspector, Proposal } from './inspector.js';
import { NetworkSearch } from './network-search.js';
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
  /** What was decided about its files, in words. */
  notes?: Note[];
}

type Note = [subject: string, text: string];

/** A network has no config.yaml, and here is one to start from. */
export class MissingConfig extends AinodeError {
  constructor(
    description: string,
    readonly proposal: Proposal,
  ) {
    const { keys, tensors } = proposal;
    const advice =
      keys.length > 0
        ? `By the model's shapes, it would be "configs: {${keys.join(', ')}}", in rows and columns of the query.`
        : `Write one such as "configs: {input_shape: [96, 7], output_shape: [48, 7]}", with the rows and columns of the query and of the result.`;
    super(
      'invalid_uri',
      `${description} has no config.yaml. ${advice}${tensors.length > 0 ? ` The model ${tensors.join(', ')}.` : ''}`,
    );
  }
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
    const ignored = config?.notes ? [['ignored', `${config.notes.join(', ')} in config.yaml`] as Note] : [];
    const installed: Installed = preset
      ? {
          contents: {
            format: 'preset',
            signature,
            preset: checkedPreset(preset),
            files: await this.listFiles(),
          },
          modelType,
        }
      : await this.installAs(await this.findFormat(config), signature, modelType);
    return { ...installed, notes: [...(installed.notes ?? []), ...ignored] };
  }

  /** A network under a usual name comes before a checkpoint, and one under any other name after it. */
  private async findFormat(config: ModelConfig | undefined): Promise<Format> {
    const { source, folder } = this.installation;
    const search = new NetworkSearch(source, folder);
    const formatOf = async (network: string | undefined): Promise<Format | undefined> => {
      if (network) await this.count(network);
      const candidate: Candidate = {
        description: source.description,
        config,
        folder,
        network,
        fetch: (name) => this.fetch(name),
      };
      for (const format of FORMATS) if (await format.recognises(candidate)) return format;
      return undefined;
    };
    let halfCheckpoint: unknown;
    const usual = config || source.chosenFile ? await search.usual() : undefined;
    const first = await formatOf(usual).catch((error: unknown) => {
      if (!(error instanceof AinodeError && error.code === 'invalid_uri')) throw error;
      halfCheckpoint = error;
    });
    if (first) return first;
    const other = (await search.usual()) ?? (await search.anyName());
    const format = other && (await formatOf(other));
    if (format) return format;
    throw (await search.knownRefusal()) ?? halfCheckpoint ?? search.nothingFound(config !== undefined);
  }

  private async readConfig(): Promise<ModelConfig | undefined> {
    if (!(await this.fetch(CONFIG_YAML))) return undefined;
    const { parseModelConfig } = await import('./model-config.js');
    const bytes = await readFile(join(this.installation.folder, CONFIG_YAML));
    // A shell makes an empty one before it runs `ainode check . > config.yaml`.
    if (bytes.length === 0) return undefined;
    const config = parseModelConfig(bytes);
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
    const inspection = await inspector.inspect(files, signal);
    if (inspection.proposal)
      throw new MissingConfig(this.installation.source.description, inspection.proposal);
    const { architecture = '', usesCovariates = false, loops, milliseconds, notes } = inspection;
    if (
      !inspection.signature &&
      (signature?.scaling ||
        signature?.outputKind ||
        Object.keys(signature?.choices ?? {}).some((key) => key !== 'outputTyped'))
    )
      throw new AinodeError(
        'invalid_config',
        'config.yaml has keys for a network, but the folder holds a checkpoint. Keep only its shapes and types.',
      );
    const isolated = loops === true || (milliseconds ?? 0) > SLOW_CALL_MS;
    return {
      contents: {
        format: format.name,
        signature: inspection.signature ?? signature,
        isolated,
        usesCovariates,
        files: await this.listFiles(),
      },
      modelType: modelType || (findBuiltin(architecture)?.modelType ?? architecture),
      milliseconds,
      notes,
    };
  }

  private async fetch(name: string): Promise<boolean> {
    const { source, folder } = this.installation;
    if (!this.sizes.has(name) && !(await source.fetchFile(name, join(folder, name)))) return false;
    await this.count(name);
    return true;
  }

  private async count(name: string): Promise<void> {
    const { folder, limits } = this.installation;
    this.sizes.set(name, (await stat(join(folder, name))).size);
    if ([...this.sizes.values()].reduce((sum, size) => sum + size) <= limits.modelUnpackedBytes) return;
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
