import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { mkdir, readdir, rename, rmdir, stat, utimes } from 'node:fs/promises';
import { join, sep } from 'node:path';
import { AinodeError, messageOf, systemCodeOf } from '../../base/errors.js';
import { randomToken, removeTree, syncFolder, writeFileAtomically } from '../../base/files.js';
import { isStorableId } from '../model-id.js';
import { checkTransition, isUnderWay } from '../states.js';
import { FORMAT_VERSION, LAYOUT_VERSION, type Manifest, manifestSchema, versionFor } from './manifest.js';
import { isAlive, LEASE_MS, THIS_OWNER } from './owner.js';

const MANIFEST = 'manifest.json';
const MODEL_PREFIX = 'm-';
const NEW_PREFIX = 'new-';
const TRASH_PREFIX = 'trash-';

// Ids differ by letter case where file names may not, so a capital is written as + and its small letter.
const folderName = (id: string): string =>
  MODEL_PREFIX + id.replace(/[A-Z]/g, (letter) => `+${letter.toLowerCase()}`);
const idOf = (name: string): string =>
  name.slice(MODEL_PREFIX.length).replace(/\+([a-z])/g, (_, letter: string) => letter.toUpperCase());

const serialize = (manifest: Manifest): string =>
  `${JSON.stringify({ ...manifest, formatVersion: versionFor(manifest) }, null, 2)}\n`;

const UNKNOWN_REVISION = '0';

/** Whether this only stands for a manifest that could not be read. */
export const isUnreadable = ({ revision }: Manifest): boolean => revision === UNKNOWN_REVISION;

function unreadable(id: string, note: string): Manifest {
  return {
    formatVersion: FORMAT_VERSION,
    id,
    revision: UNKNOWN_REVISION,
    category: 'USER-DEFINED',
    state: 'INACTIVE',
    modelType: '',
    source: '',
    note,
  };
}

function parseManifest(id: string, text: string): Manifest {
  try {
    const content = JSON.parse(text) as { formatVersion?: number };
    if (Number(content.formatVersion) > LAYOUT_VERSION) {
      return unreadable(
        id,
        `A newer release stored it, in format ${content.formatVersion}. Upgrade this node.`,
      );
    }
    const { data, error } = manifestSchema.safeParse(content);
    if (data) return { ...data, id };
    throw new Error(`${error.issues[0].path.join('.')}: ${error.issues[0].message}`);
  } catch (error) {
    return unreadable(
      id,
      `Its ${MANIFEST} is damaged (${messageOf(error)}). Drop the model and create it again.`,
    );
  }
}

/**
 * The models on disk, which is the only record of them, so that replicas agree at once.
 * Each change is one rename. docs/model-store.md has the format.
 */
export class ModelStore {
  readonly root: string;
  private readonly parsed = new Map<string, { stamp: string; manifest: Manifest }>();

  constructor(modelsDir: string) {
    this.root = join(modelsDir, 'model-store');
  }

  filesOf({ id, revision }: Pick<Manifest, 'id' | 'revision'>): string {
    return this.folderOf(id) + sep + revision;
  }

  ids(): string[] {
    try {
      return readdirSync(this.root)
        .filter((name) => name.startsWith(MODEL_PREFIX))
        .map(idOf)
        .sort();
    } catch (cause) {
      if (systemCodeOf(cause) === 'ENOENT') return [];
      throw new AinodeError(
        'unavailable',
        `Cannot read the model store (${messageOf(cause)}). ${this.root} must be a folder that the node's user can read.`,
        { cause },
      );
    }
  }

  /** What a dead node was creating or dropping is absent, and what it was training has FAILED. */
  read(id: string): Manifest | undefined {
    const stored = this.readAsStored(id);
    if (!stored) return undefined;
    const { manifest, touchedAt } = stored;
    if (!isUnderWay(manifest.state) || isAlive(manifest.owner, touchedAt)) return manifest;
    if (manifest.state !== 'TRAINING') return undefined;
    return {
      ...manifest,
      state: 'FAILED',
      note: 'The node stopped during the training. Drop the model and train again.',
    };
  }

  /** Takes the id, or gives false if another has it. */
  async claim(manifest: Manifest): Promise<boolean> {
    const staging = join(this.root, NEW_PREFIX + randomToken());
    try {
      await mkdir(join(staging, manifest.revision), { recursive: true });
      await writeFileAtomically(join(staging, MANIFEST), serialize(manifest));
      if (!this.read(manifest.id)) await this.removeLeftover(manifest.id);
      await rename(staging, this.folderOf(manifest.id));
      await syncFolder(this.root);
      return true;
    } catch (error) {
      await removeTree(staging).catch(() => {});
      if (this.read(manifest.id)) return false;
      throw this.writeFailure(error);
    }
  }

  /** Fails if the model was dropped or replaced meanwhile. */
  async update(
    { id, revision }: Manifest,
    changes: Partial<Manifest> & Pick<Manifest, 'state'>,
  ): Promise<void> {
    const current = this.read(id);
    if (current?.revision !== revision)
      throw new AinodeError('cancelled', `Model ${id} was dropped meanwhile.`);
    checkTransition(id, current.state, changes.state);
    const owner = isUnderWay(changes.state) ? THIS_OWNER : undefined;
    await writeFileAtomically(
      join(this.folderOf(id), MANIFEST),
      serialize({ ...current, ...changes, owner }),
    ).catch((error: unknown) => Promise.reject(this.writeFailure(error)));
  }

  /** Tells other machines that this node still works on the model. */
  async renew(id: string): Promise<void> {
    await utimes(join(this.folderOf(id), MANIFEST), new Date(), new Date()).catch(() => {});
  }

  /** Removes this revision, and leaves a later one of the same id alone. */
  async remove(manifest: Pick<Manifest, 'id' | 'revision'>): Promise<void> {
    const folder = this.folderOf(manifest.id);
    if (this.readAsStored(manifest.id)?.manifest.revision === manifest.revision) await this.discard(folder);
    else {
      await removeTree(this.filesOf(manifest));
      await rmdir(folder).catch(() => {});
    }
  }

  private async discard(folder: string): Promise<void> {
    const trash = join(this.root, TRASH_PREFIX + randomToken());
    await rename(folder, trash).catch((error: unknown) => {
      if (systemCodeOf(error) !== 'ENOENT') throw this.writeFailure(error);
    });
    await syncFolder(this.root);
    await removeTree(trash);
  }

  /** Clears away what a crash left. */
  async sweep(): Promise<void> {
    for (const name of existsSync(this.root) ? await readdir(this.root) : []) {
      const path = join(this.root, name);
      if (name.startsWith(TRASH_PREFIX)) await removeTree(path);
      else if (name.startsWith(NEW_PREFIX) && Date.now() - (await stat(path)).mtimeMs > LEASE_MS)
        await removeTree(path);
      else if (name.startsWith(MODEL_PREFIX) && !this.read(idOf(name))) await this.removeLeftover(idOf(name));
    }
  }

  private async removeLeftover(id: string): Promise<void> {
    const leftover = this.readAsStored(id)?.manifest;
    if (leftover && !this.read(id)) await this.remove(leftover);
  }

  private folderOf(id: string): string {
    return this.root + sep + folderName(id);
  }

  private readAsStored(id: string): { manifest: Manifest; touchedAt: number } | undefined {
    if (!isStorableId(id)) return undefined;
    const folder = this.folderOf(id);
    try {
      if (this.parsed.has(id) || existsSync(folder)) return this.readManifest(id, folder + sep + MANIFEST);
    } catch (error) {
      // Another thread or node may have removed the folder meanwhile. Any other failure may pass, so it is not kept.
      if (existsSync(folder)) {
        const note = `Its ${MANIFEST} cannot be read (${messageOf(error)}). Mend that, or drop the model and create it again.`;
        return { manifest: unreadable(id, note), touchedAt: 0 };
      }
    }
    this.parsed.delete(id);
    return undefined;
  }

  private readManifest(id: string, file: string): { manifest: Manifest; touchedAt: number } {
    const { ino, ctimeMs, mtimeMs, size } = statSync(file);
    const stamp = `${ino} ${ctimeMs} ${size}`;
    const known = this.parsed.get(id);
    const manifest = known?.stamp === stamp ? known.manifest : parseManifest(id, readFileSync(file, 'utf8'));
    this.parsed.set(id, { stamp, manifest });
    return { manifest, touchedAt: mtimeMs };
  }

  private writeFailure(cause: unknown): AinodeError {
    return new AinodeError(
      'unavailable',
      `Cannot write to the model store (${messageOf(cause)}). Check the free space and the permissions of ${this.root}.`,
      { cause },
    );
  }
}
