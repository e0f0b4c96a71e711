import { statSync } from 'node:fs';
import { stat } from 'node:fs/promises';
import { join } from 'node:path';
import { closest } from 'fastest-levenshtein';
import { CATALOG, type CatalogEntry, findBuiltin, FOUNDATION_MODELS } from '../catalog.js';
import { AinodeError } from '../base/errors.js';
import { quoted } from '../base/text.js';
import { settlesWithin } from '../base/waiting.js';
import type { Inspector } from './inspector.js';
import { type ReadyModel, specOf } from './ready-model.js';
import { type ModelInfo, notReady } from './states.js';
import type { Contents, Manifest } from './store/manifest.js';
import { ModelStore } from './store/store.js';
import { Weights } from './weights.js';

/** A stored model that this node has met. */
interface Tracked {
  manifest: Manifest;
  /** What is wrong with its files, if anything. */
  damage?: Promise<string | undefined>;
  /** The damaged file as it was then. Once it differs, it may have been restored. */
  damaged?: { file: string; stamp: string };
  requests: Set<Promise<unknown>>;
}

/** How long a listing waits for the checksums of large models. */
const LISTING_WAIT_MS = 3000;

function stampOf(file: string): string {
  try {
    const { ino, size, ctimeMs } = statSync(file);
    return `${ino} ${size} ${ctimeMs}`;
  } catch {
    return '';
  }
}

/** Finds models by name and knows their states. It changes nothing on disk. */
export class Registry {
  readonly store: ModelStore;
  readonly weights: ReadonlyMap<string, Weights>;
  /** By revision. */
  private readonly tracked = new Map<string, Tracked>();
  private readonly unstored = new Map<string, ReadyModel>();

  constructor(
    modelsDir: string,
    private readonly inspector: Inspector,
  ) {
    this.store = new ModelStore(modelsDir);
    this.weights = new Map(
      FOUNDATION_MODELS.map((entry) => [entry.id, new Weights(entry, modelsDir, inspector)]),
    );
  }

  async list(): Promise<ModelInfo[]> {
    const stored = this.store.ids().flatMap((id) => this.store.read(id) ?? []);
    const builtins = CATALOG.filter((entry) => !stored.some(({ id }) => id === entry.id));
    return Promise.all([
      ...builtins.map((entry) => this.builtinInfo(entry)),
      ...stored.map((model) => this.storedInfo(model)),
    ]);
  }

  async info(id: string): Promise<ModelInfo | undefined> {
    const manifest = this.store.read(id);
    const builtin = findBuiltin(id);
    return manifest ? this.storedInfo(manifest) : builtin && this.builtinInfo(builtin);
  }

  /** Runs `work` on a model that is ACTIVE. Dropping the model waits for it. */
  async use<Result>(id: string, work: (model: ReadyModel) => Promise<Result>): Promise<Result> {
    const unstored = this.unstored.get(id);
    if (unstored) return work(unstored);
    // Even an official id may be a user's: older official nodes had fewer built-ins, and their models are taken over.
    const manifest = this.store.read(id);
    if (!manifest) return work(await this.readyBuiltin(findBuiltin(id) ?? this.refuseUnknown(id)));
    if (manifest.state !== 'ACTIVE' || !manifest.contents) throw notReady(manifest);
    const { contents } = manifest;
    const tracked = this.track(manifest);
    const request = this.damageOf(tracked).then(async (note) => {
      if (note) throw notReady({ id, state: 'INACTIVE', note });
      return work(await this.ready(id, this.store.filesOf(manifest), contents));
    });
    tracked.requests.add(request);
    try {
      return await request;
    } catch (error) {
      if (this.store.read(id)?.revision !== manifest.revision) this.refuseUnknown(id);
      // A file may have been damaged since it was checked.
      if (error instanceof AinodeError && ['invalid_model', 'internal'].includes(error.code))
        tracked.damage = undefined;
      throw error;
    } finally {
      tracked.requests.delete(request);
    }
  }

  /** For a command that runs a model from its folder. It comes before any other of its id. */
  addUnstored(model: ReadyModel): void {
    this.unstored.set(model.id, model);
  }

  /** The model that the files in `folder` make. The folder names its loaded copies. */
  async ready(id: string, folder: string, contents: Contents): Promise<ReadyModel> {
    const common = { id, builtin: false, signature: contents.signature };
    if (contents.preset) {
      const { model } = contents.preset;
      const base = await this.readyBuiltin(findBuiltin(model) ?? this.refuseUnknown(model));
      return { ...base, ...common, preset: contents.preset };
    }
    const { format, signature } = contents;
    return { ...common, spec: specOf({ format, key: folder, folder, signature }, contents) };
  }

  /** The key of each model that workers may hold, by id. */
  async keys(): Promise<Map<string, string>> {
    const keys = new Map(
      [...this.tracked.values()].map(({ manifest }) => [manifest.id, this.store.filesOf(manifest)]),
    );
    for (const [id, weights] of this.weights) {
      const files = (await weights.state()).model?.spec.files;
      if (files) keys.set(id, files.key);
    }
    return keys;
  }

  /** Settles when the requests that the model has now have ended. */
  drained({ revision }: Manifest): Promise<unknown> {
    return Promise.allSettled(this.tracked.get(revision)?.requests ?? []);
  }

  /** Unloads the models that this node or a replica has dropped. */
  forgetDropped(): void {
    for (const [revision, { manifest, requests }] of this.tracked) {
      if (requests.size > 0 || this.store.read(manifest.id)?.revision === revision) continue;
      this.tracked.delete(revision);
      this.inspector.unload(this.store.filesOf(manifest));
    }
  }

  refuseUnknown(id: string): never {
    const nearest = closest(id.slice(0, 64), [...CATALOG.map((entry) => entry.id), ...this.store.ids()]);
    throw new AinodeError(
      'model_not_found',
      `Model ${quoted(id)} does not exist. The nearest name is ${nearest}; "show models" lists all.`,
    );
  }

  private async readyBuiltin(entry: CatalogEntry): Promise<ReadyModel> {
    const { id, task } = entry;
    const weights = this.weights.get(id);
    if (!weights) {
      const usesCovariates = 'usesCovariates' in entry;
      return { id, builtin: true, spec: { task, pool: 'quick', native: false, usesCovariates, method: id } };
    }
    const { model, state, note } = await weights.state();
    if (model) return model;
    throw notReady({ id, state, note });
  }

  private async builtinInfo({ id, modelType }: CatalogEntry): Promise<ModelInfo> {
    const { state, note } = (await this.weights.get(id)?.state()) ?? { state: 'ACTIVE' };
    return { id, modelType, category: 'BUILT-IN', state, note };
  }

  private async storedInfo(manifest: Manifest): Promise<ModelInfo> {
    const { id, modelType, category, state, note } = manifest;
    const checking = state === 'ACTIVE' ? this.damageOf(this.track(manifest)) : undefined;
    const damage = checking && (await settlesWithin(checking, LISTING_WAIT_MS)) && (await checking);
    return damage && this.store.read(id)?.state === 'ACTIVE'
      ? { id, modelType, category, state: 'INACTIVE', note: damage }
      : { id, modelType, category, state, note };
  }

  private track(manifest: Manifest): Tracked {
    const tracked = this.tracked.get(manifest.revision) ?? { manifest, requests: new Set() };
    this.tracked.set(manifest.revision, tracked);
    return tracked;
  }

  private damageOf(tracked: Tracked): Promise<string | undefined> {
    if (tracked.damaged && stampOf(tracked.damaged.file) !== tracked.damaged.stamp) {
      tracked.damage = tracked.damaged = undefined;
    }
    return (tracked.damage ??= this.findDamage(tracked).catch(() => (tracked.damage = undefined)));
  }

  private async findDamage(tracked: Tracked): Promise<string | undefined> {
    const { manifest } = tracked;
    for (const { name, bytes, sha256 } of manifest.contents?.files ?? []) {
      const file = join(this.store.filesOf(manifest), name);
      const stamp = stampOf(file);
      const found = await stat(file).catch(() => undefined);
      if (found?.size === bytes && (await this.inspector.digestFile(file)) === sha256) continue;
      const problem = found ? 'damaged: its checksum has changed' : 'missing';
      tracked.damaged = { file, stamp };
      return `Its file ${name} is ${problem}. Restore ${file}, or drop the model and create it again.`;
    }
    return undefined;
  }
}
