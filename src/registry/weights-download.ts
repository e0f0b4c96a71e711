import { existsSync, readFileSync, statSync } from 'node:fs';
import { mkdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { z } from 'zod/v3';
import { CHECKPOINTS, type FoundationEntry } from '../catalog.js';
import { AinodeError, messageOf } from '../base/errors.js';
import { writeFileAtomically } from '../base/files.js';
import type { FetchOptions, ModelSource, Progress } from './sources/source.js';
import { isAlive, ownerSchema, RENEW_MS, THIS_OWNER } from './store/owner.js';

/** How the last download went, on disk so that `ainode status` and replicas see it. */
const recordSchema = z.object({
  formatVersion: z.literal(1),
  owner: ownerSchema.optional(),
  progress: z.object({ bytes: z.number(), total: z.number().optional() }).optional(),
  failure: z.string().optional(),
});

export interface DownloadStatus {
  running: boolean;
  progress?: Progress;
  failure?: string;
}

/** Opens a repository of the hub, at its main branch unless `revision` says otherwise. */
export type OpenRepository = (repository: string, revision?: string) => Promise<ModelSource>;

/** The way of one built-in model's files from the hub into a folder. */
export class WeightsDownload {
  private readonly recordFile: string;
  private current?: DownloadStatus;
  private writing: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly entry: FoundationEntry,
    readonly folder: string,
  ) {
    this.recordFile = `${folder}.download.json`;
  }

  /** Of this process, or of another that shares the folder. */
  status(): DownloadStatus {
    if (this.current) return this.current;
    try {
      const { owner, progress, failure } = recordSchema.parse(
        JSON.parse(readFileSync(this.recordFile, 'utf8')),
      );
      return { running: isAlive(owner, statSync(this.recordFile).mtimeMs), progress, failure };
    } catch {
      return { running: false };
    }
  }

  /** Fetches the files that are missing. It continues a download that was cut short. */
  async run(open: OpenRepository, onProgress?: (progress: Progress) => void): Promise<void> {
    const current: DownloadStatus = (this.current = { running: true });
    const claim = (): Promise<void> => this.record({ owner: THIS_OWNER, progress: current.progress });
    const renewal = setInterval(() => void claim().catch(() => {}), RENEW_MS).unref();
    const fetching = async (): Promise<void> => {
      await mkdir(this.folder, { recursive: true });
      await claim();
      await this.fetchPinned(open, (progress) => {
        current.progress = progress;
        onProgress?.(progress);
      });
    };
    try {
      await fetching().finally(() => clearInterval(renewal));
      await this.writing;
      await rm(this.recordFile, { force: true });
    } catch (error) {
      await this.record({ failure: messageOf(error) }).catch(() => {});
      throw error;
    } finally {
      this.current = undefined;
    }
  }

  /** Some mirrors have the main branch only. The pinned checksums hold there too. */
  private async fetchPinned(open: OpenRepository, onProgress: FetchOptions['onProgress']): Promise<void> {
    const { repository, pinned } = this.entry;
    try {
      await this.fetchFiles(await open(repository, pinned?.revision), onProgress);
    } catch (error) {
      if (!pinned || !(error instanceof AinodeError && error.code === 'invalid_uri')) throw error;
      await this.fetchFiles(await open(repository), onProgress);
    }
  }

  private async fetchFiles(source: ModelSource, onProgress: FetchOptions['onProgress']): Promise<void> {
    try {
      // The weights come first, so that a download that is continued later gets the config.json that fits them.
      for (const name of CHECKPOINTS.files.toReversed()) {
        const file = join(this.folder, name);
        const options = { resumable: true, sha256: this.entry.pinned?.sha256[name], onProgress };
        // A file that an operator has put there stays.
        if (existsSync(file) || (await source.fetchFile(name, file, options))) continue;
        throw new AinodeError('invalid_uri', `${source.description} has no ${name}.`);
      }
    } finally {
      await source.close();
    }
  }

  private record(content: Omit<z.infer<typeof recordSchema>, 'formatVersion'>): Promise<void> {
    const text = JSON.stringify({ formatVersion: 1, ...content });
    const written = this.writing.then(() => writeFileAtomically(this.recordFile, text));
    this.writing = written.catch(() => {});
    return written;
  }
}
