import { existsSync, readFileSync, statSync } from 'node:fs';
import { mkdir, readdir, rm, utimes } from 'node:fs/promises';
import { join } from 'node:path';
import { z } from 'zod/v3';
import { CHECKPOINTS, type FoundationEntry } from '../catalog.js';
import { AinodeError, messageOf } from '../base/errors.js';
import { writeFileAtomically } from '../base/files.js';
import type { Log } from '../base/log.js';
import type { Inspector } from './inspector.js';
import { type ReadyModel, specOf } from './ready-model.js';
import type { ModelSource } from './sources/index.js';
import type { ModelInfo } from './states.js';
import { isAlive, ownerSchema, THIS_OWNER } from './store/owner.js';

export type WeightsState = Pick<ModelInfo, 'state' | 'note'> & { model?: ReadyModel };

/** How the last download went, on disk so that `ainode status` and replicas see it. */
const downloadSchema = z.object({
  formatVersion: z.literal(1),
  owner: ownerSchema.optional(),
  failure: z.string().optional(),
});

type Download = z.infer<typeof downloadSchema>;

/** Changes when the file does. Undefined for one that is absent or out of reach. */
function stampOf(file: string): string | undefined {
  try {
    const stats = statSync(file, { throwIfNoEntry: false });
    return stats && `${stats.size}:${stats.ctimeMs}`;
  } catch {
    return undefined;
  }
}

/** The files of one built-in foundation model, which may come or change at any time. */
export class Weights {
  private readonly folder: string;
  private readonly downloadFile: string;
  private downloading = false;
  private inspected?: { key: string; state: Promise<WeightsState> };

  constructor(
    readonly entry: FoundationEntry,
    private readonly modelsDir: string,
    private readonly inspector: Inspector,
  ) {
    this.folder = join(modelsDir, 'weights', entry.id);
    this.downloadFile = `${this.folder}.download.json`;
  }

  async state(): Promise<WeightsState> {
    const found = this.locate();
    if (this.inspected && this.inspected.key !== found?.key) {
      this.inspector.unload(this.inspected.key);
      this.inspected = undefined;
    }
    if (found) return (this.inspected ??= { key: found.key, state: this.inspect(found) }).state;
    const { running, failure } = this.lastDownload();
    if (running)
      return { state: 'LOADING', note: `Its weights are being downloaded from ${this.entry.repository}.` };
    return { state: 'INACTIVE', note: this.missing(failure) };
  }

  /** Never fails: the outcome is the model's state, and one line in the log. */
  async downloadIfMissing(open: (() => Promise<ModelSource>) | undefined, log: Log): Promise<void> {
    const { id } = this.entry;
    if (this.locate() || this.lastDownload().running) return;
    if (!open) return log.info(`Model ${id} is INACTIVE. ${this.missing()}`);
    this.downloading = true;
    try {
      await mkdir(this.folder, { recursive: true });
      await this.record({ owner: THIS_OWNER });
      await this.fetchFiles(await open());
      await rm(this.downloadFile, { force: true });
      log.info(`The weights of ${id} are downloaded.`);
    } catch (error) {
      const failure = messageOf(error);
      await this.record({ failure }).catch(() => {});
      log.warn(`Model ${id} is INACTIVE. ${this.missing(failure)}`);
    } finally {
      this.downloading = false;
    }
  }

  /** Tells other machines that the download goes on. */
  async renew(): Promise<void> {
    if (this.downloading) await utimes(this.downloadFile, new Date(), new Date()).catch(() => {});
  }

  private async fetchFiles(source: ModelSource): Promise<void> {
    try {
      const cutShort = (await readdir(this.folder)).filter((name) => /\.[\da-f]{12}\.part$/.test(name));
      for (const name of cutShort) await rm(join(this.folder, name), { force: true });
      for (const name of CHECKPOINTS.files) {
        const file = join(this.folder, name);
        // A file that an operator has put there stays.
        if (this.locate() || existsSync(file) || (await source.fetchFile(name, file))) continue;
        throw new Error(`${source.description} has no ${name}.`);
      }
    } finally {
      await source.close();
    }
  }

  private missing(failure?: string): string {
    const cause = failure ? `The download of its weights failed: ${failure}` : 'Its weights are missing.';
    const files = CHECKPOINTS.files.join(' and ');
    return `${cause} Put ${files} of ${this.entry.repository} into ${this.folder}; no restart is needed.`;
  }

  private locate(): { folder: string; key: string } | undefined {
    for (const folder of [this.folder, join(this.modelsDir, 'builtin', this.entry.id)]) {
      const stamps = CHECKPOINTS.files.map((name) => stampOf(join(folder, name)));
      if (stamps.every(Boolean)) return { folder, key: [folder, ...stamps].join(' ') };
    }
    return undefined;
  }

  private async inspect({ folder, key }: { folder: string; key: string }): Promise<WeightsState> {
    try {
      const files = { format: CHECKPOINTS.name, key, folder };
      const { architecture, usesCovariates } = await this.inspector.inspect(files);
      const { id } = this.entry;
      if (architecture !== id) throw new AinodeError('invalid_model', `They are those of ${architecture}.`);
      return { state: 'ACTIVE', model: { id, builtin: true, spec: specOf(files, { usesCovariates }) } };
    } catch (error) {
      // Only a verdict on the files is kept; after any other failure they are looked at again.
      if (!(error instanceof AinodeError && error.code.startsWith('invalid'))) this.inspected = undefined;
      return { state: 'INACTIVE', note: `The files in ${folder} cannot be used. ${messageOf(error)}` };
    }
  }

  private lastDownload(): { running: boolean; failure?: string } {
    if (this.downloading) return { running: true };
    try {
      const { owner, failure } = downloadSchema.parse(JSON.parse(readFileSync(this.downloadFile, 'utf8')));
      return { running: isAlive(owner, statSync(this.downloadFile).mtimeMs), failure };
    } catch {
      return { running: false };
    }
  }

  private record(download: Omit<Download, 'formatVersion'>): Promise<void> {
    return writeFileAtomically(this.downloadFile, JSON.stringify({ formatVersion: 1, ...download }));
  }
}
