import { join } from 'node:path';
import { findBuiltin } from '../catalog.js';
import { AinodeError, messageOf, toAinodeError } from '../base/errors.js';
import { randomToken, removeTree } from '../base/files.js';
import type { Limits } from '../base/limits.js';
import type { Log } from '../base/log.js';
import type { ModelConfig } from '../model/config.js';
import { quoted } from '../base/text.js';
import { settlesWithin } from '../base/waiting.js';
import type { Inspector } from './inspector.js';
import { installModel, type Installed } from './install.js';
import { checkNewId } from './model-id.js';
import { findOfficialFolders } from './official-folders.js';
import type { Registry } from './registry.js';
import type { ModelSource, SourceOptions } from './sources/index.js';
import { isOffline } from './sources/source.js';
import { isUnderWay } from './states.js';
import { FORMAT_VERSION, type Manifest } from './store/manifest.js';
import { RENEW_MS, THIS_OWNER } from './store/owner.js';
import { isUnreadable } from './store/store.js';
import type { OpenRepository } from './weights-download.js';

export interface LifecycleOptions {
  registry: Registry;
  inspector: Inspector;
  modelsDir: string;
  sources: Pick<SourceOptions, 'home' | 'env' | 'trustedPattern'>;
  limits: Limits;
  log: Log;
  /** Hides secrets in a reason before it is stored. */
  redact(text: string): string;
}

export interface Creation {
  /** Settles when the model is ACTIVE, or with the reason why it is not. */
  finished: Promise<Installed>;
  cancel(reason: AinodeError): void;
}

export interface Registration extends Creation {
  /** Settles once `config.yaml` is read, long before large weights have come. Never, if that fails. */
  configured: Promise<ModelConfig>;
}

/** Whether a model of the same id gives way. One whose creation failed always does. */
export interface Replacing {
  replace?: boolean;
}

export interface CreateOptions extends Replacing {
  /** What the log and `ainode status` should say of a model that works. */
  noteFor?(config: ModelConfig): string | undefined;
}

/** Writes a model folder, and gives the note that `ainode status` shows. */
export type Trainer = (folder: string, signal: AbortSignal) => Promise<string>;

type Origin = Pick<Manifest, 'id' | 'category' | 'state' | 'source' | 'adopted'> &
  Partial<Pick<Manifest, 'modelType'>>;
type Build = (manifest: Manifest, signal: AbortSignal) => Promise<Installed & { note?: string }>;

interface Running {
  manifest: Manifest;
  abort: AbortController;
  ended: Promise<unknown>;
}

/** How long a drop waits for the model's requests, which keep what they have loaded even after that. */
const DRAIN_MS = 30_000;

/** Creates, trains and drops models. */
export class Lifecycle {
  private readonly running = new Map<string, Running>();
  /** The last change asked for each id. Changes to one id are made one at a time. */
  private readonly turns = new Map<string, Promise<unknown>>();
  private readonly stopping = new AbortController();
  private upkeep?: NodeJS.Timeout;
  /** Absent where the node may not download weights. */
  private openRepository?: OpenRepository;

  constructor(private readonly options: LifecycleOptions) {}

  private get store(): Registry['store'] {
    return this.options.registry.store;
  }

  /** Clears away what a crash left, and starts what goes on in the background. */
  async start({ autoDownload }: { autoDownload: boolean }): Promise<void> {
    const { registry, log } = this.options;
    await this.store
      .sweep()
      .catch((error: unknown) => log.warn(`Cannot tidy the model store: ${messageOf(error)}`));
    this.upkeep = setInterval(() => this.renew(), RENEW_MS).unref();
    if (autoDownload && !isOffline(this.options.sources.env)) {
      this.openRepository = async (repository, revision) => {
        const { hubUri } = await import('./sources/index.js');
        return this.open(hubUri(repository, revision), this.stopping.signal);
      };
    }
    for (const weights of registry.weights.values()) {
      if (!weights.entry.onDemand) void weights.downloadIfMissing(this.openRepository, log);
    }
    await this.adoptOfficialFolders();
  }

  /** Downloads the weights of a built-in model, if they are missing and the settings allow it. Never fails. */
  async fetchWeights(id: string): Promise<void> {
    const { registry, log } = this.options;
    const weights = this.store.read(id) ? undefined : registry.weights.get(findBuiltin(id)?.id ?? '');
    if (this.openRepository) await weights?.downloadIfMissing(this.openRepository, log);
  }

  async stop(): Promise<void> {
    clearInterval(this.upkeep);
    this.stopping.abort();
    const reason = new AinodeError(
      'cancelled',
      'The node stopped before the model was ready. Create it again.',
    );
    for (const { abort } of this.running.values()) abort.abort(reason);
    await Promise.all([...this.running.values()].map(({ ended }) => ended));
  }

  async create(
    id: string,
    uri: string,
    { noteFor, ...replacing }: CreateOptions = {},
  ): Promise<Registration> {
    checkNewId(id);
    const origin = {
      id,
      category: 'USER-DEFINED',
      state: 'LOADING',
      source: this.options.redact(uri),
    } as const;
    let onConfig: (config: ModelConfig) => void;
    const configured = new Promise<ModelConfig>((resolve) => (onConfig = resolve));
    const creation = await this.begin(origin, replacing, async (manifest, signal) => {
      let note: string | undefined;
      const installed = await this.install(manifest, await this.open(uri, signal), signal, (config) => {
        note = noteFor?.(config);
        onConfig(config);
      });
      return { ...installed, note };
    });
    return { ...creation, configured };
  }

  /** Never takes the place of a whole model, which might not be had again. */
  async train(id: string, base: string, trainer: Trainer): Promise<Creation> {
    checkNewId(id);
    const origin = { id, category: 'FINE-TUNED', state: 'TRAINING', source: `trained from ${base}` } as const;
    return this.begin(origin, {}, async (manifest, signal) => {
      const scratch = join(this.store.filesOf(manifest), 'training');
      const note = await trainer(scratch, signal);
      const installed = await this.install(manifest, await this.open(scratch, signal, true), signal);
      await removeTree(scratch);
      return { ...installed, note };
    });
  }

  drop(id: string): Promise<void> {
    return this.inTurn(id, async () => {
      const manifest = this.store.read(id);
      if (!manifest && findBuiltin(id)) {
        throw new AinodeError('model_protected', `Model ${quoted(id)} is built in and cannot be dropped.`);
      }
      await this.remove(manifest ?? this.options.registry.refuseUnknown(id));
      this.options.log.info(`Model ${id} is dropped.`);
    });
  }

  private async remove(manifest: Manifest): Promise<void> {
    const { registry, modelsDir } = this.options;
    // Otherwise the next start would adopt it again.
    const original = manifest.adopted && findOfficialFolders(modelsDir).find(({ id }) => id === manifest.id);
    if (original) await removeTree(original.folder);
    // A full disk must not keep a model from being dropped.
    await this.store.update(manifest, { state: 'DROPPING' }).catch(() => {});
    const running = this.running.get(manifest.revision);
    running?.abort.abort(
      new AinodeError('cancelled', `Model ${manifest.id} was dropped before it was ready.`),
    );
    await settlesWithin(Promise.all([running?.ended, registry.drained(manifest)]), DRAIN_MS);
    await this.store.remove(manifest);
    registry.forgetDropped();
  }

  private begin(origin: Origin, { replace }: Replacing, build: Build): Promise<Creation> {
    const { id } = origin;
    return this.inTurn(id, async () => {
      const earlier = this.store.read(id);
      const failed = earlier && !earlier.contents && !isUnderWay(earlier.state) && !isUnreadable(earlier);
      if (earlier && (replace || failed)) await this.remove({ ...earlier, adopted: false });
      const adopted = origin.adopted ?? earlier?.adopted;
      const manifest: Manifest = {
        formatVersion: FORMAT_VERSION,
        revision: randomToken(),
        modelType: '',
        ...origin,
        adopted,
        owner: THIS_OWNER,
      };
      if (!(await this.store.claim(manifest))) {
        throw new AinodeError(
          'model_exists',
          `Model ${id} already exists. Choose another id, or drop it first; "ainode drop ${id}" does where SQL cannot.`,
        );
      }
      const abort = new AbortController();
      const finished = this.finish(manifest, build, abort.signal);
      const ended = Promise.allSettled([finished]).then(() => this.running.delete(manifest.revision));
      this.running.set(manifest.revision, { manifest, abort, ended });
      return { finished, cancel: (reason) => abort.abort(reason) };
    });
  }

  private async finish(manifest: Manifest, build: Build, signal: AbortSignal): Promise<Installed> {
    const { log, redact, inspector } = this.options;
    const { id } = manifest;
    log.info(`Model ${id} is ${manifest.state}: ${manifest.source}`);
    try {
      const { contents, modelType, note } = await build(manifest, signal);
      signal.throwIfAborted();
      await this.store.update(manifest, { state: 'ACTIVE', contents, modelType, note });
      log.info(`Model ${id} is ACTIVE. ${note ?? ''}`.trim());
      return { contents, modelType };
    } catch (cause) {
      const error = toAinodeError(signal.aborted ? signal.reason : cause);
      const state = manifest.state === 'TRAINING' ? 'FAILED' : 'INACTIVE';
      log.warn(`Model ${id} is ${state}. ${error.message}`);
      inspector.unload(this.store.filesOf(manifest));
      await removeTree(this.store.filesOf(manifest)).catch(() => {});
      await this.store
        .update(manifest, { state, note: redact(error.message) })
        .catch(() => this.store.remove(manifest))
        .catch(() => {});
      throw error;
    }
  }

  private async install(
    manifest: Manifest,
    source: ModelSource,
    signal: AbortSignal,
    onConfig?: (config: ModelConfig) => void,
  ): Promise<Installed> {
    const { registry, inspector, limits } = this.options;
    const folder = this.store.filesOf(manifest);
    return installModel({ id: manifest.id, source, folder, registry, inspector, limits, signal, onConfig });
  }

  /** `own` marks a folder of this node's, which no pattern restricts. */
  private async open(uri: string, signal: AbortSignal, own = false): Promise<ModelSource> {
    const { sources, limits, log } = this.options;
    const { openSource } = await import('./sources/index.js');
    const trustedPattern = own ? undefined : sources.trustedPattern;
    return openSource(uri, { ...sources, trustedPattern, maxFileBytes: limits.modelFileBytes, log, signal });
  }

  /** The start waits for this, since IoTDB already lists these models as active. */
  private async adoptOfficialFolders(): Promise<void> {
    const creations = findOfficialFolders(this.options.modelsDir).map(async ({ id, folder, category }) => {
      const stored = this.store.read(id);
      if (stored && (stored.contents || !stored.adopted)) return;
      const origin = { id, category, state: 'LOADING', source: folder, adopted: true } as const;
      const creation = await this.begin(origin, {}, async (manifest, signal) =>
        this.install(manifest, await this.open(folder, signal, true), signal),
      ).catch((error: unknown) => this.options.log.warn(`Cannot take over ${folder}: ${messageOf(error)}`));
      await creation?.finished;
    });
    await Promise.allSettled(creations);
  }

  private renew(): void {
    const { registry } = this.options;
    registry.forgetDropped();
    for (const { manifest, abort } of this.running.values()) {
      const current = this.store.read(manifest.id);
      if (current && isUnreadable(current)) continue;
      if (current?.revision === manifest.revision && current.state !== 'DROPPING')
        void this.store.renew(manifest.id);
      else abort.abort(new AinodeError('cancelled', `Model ${manifest.id} was dropped before it was ready.`));
    }
  }

  private inTurn<Result>(id: string, change: () => Promise<Result>): Promise<Result> {
    const result = (this.turns.get(id) ?? Promise.resolve()).then(change);
    const turn: Promise<boolean> = Promise.allSettled([result]).then(
      () => this.turns.get(id) === turn && this.turns.delete(id),
    );
    this.turns.set(id, turn);
    return result;
  }
}
