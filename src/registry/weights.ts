import { statSync } from 'node:fs';
import { join } from 'node:path';
import { CHECKPOINTS, type FoundationEntry } from '../catalog.js';
import { AinodeError, messageOf } from '../base/errors.js';
import type { Log } from '../base/log.js';
import type { Inspector } from './inspector.js';
import { type ReadyModel, specOf } from './ready-model.js';
import { describeProgress } from './sources/source.js';
import type { ModelInfo } from './states.js';
import { type OpenRepository, WeightsDownload } from './weights-download.js';

export type WeightsState = Pick<ModelInfo, 'state' | 'note'> & { model?: ReadyModel };

/** The second is the official node's, from 2.0.8. */
const PLACES = ['weights', 'builtin'] as const;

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
  readonly download: WeightsDownload;
  private inspected?: { key: string; state: Promise<WeightsState> };

  constructor(
    readonly entry: FoundationEntry,
    private readonly modelsDir: string,
    private readonly inspector: Inspector,
    /** Where a download goes. Files are found in either. */
    place: (typeof PLACES)[number] = 'weights',
  ) {
    this.download = new WeightsDownload(entry, join(modelsDir, place, entry.id));
  }

  /** The one that holds its files now. */
  folder(): string | undefined {
    return this.locate()?.folder;
  }

  async state(): Promise<WeightsState> {
    if (this.entry.inactive) return { state: 'INACTIVE', note: this.entry.inactive };
    const found = this.locate();
    if (this.inspected && this.inspected.key !== found?.key) {
      this.inspector.unload(this.inspected.key);
      this.inspected = undefined;
    }
    if (found) return (this.inspected ??= { key: found.key, state: this.inspect(found) }).state;
    const { running, progress, failure } = this.download.status();
    if (!running) return { state: 'INACTIVE', note: this.missing(failure) };
    const done = progress ? `: ${describeProgress(progress)}` : '';
    return {
      state: 'LOADING',
      note: `Its weights are being downloaded from ${this.entry.repository}${done}.`,
    };
  }

  /** Never fails: the outcome is the model's state, and one line in the log. */
  async downloadIfMissing(open: OpenRepository | undefined, log: Log): Promise<void> {
    const { id, inactive, repository, licence } = this.entry;
    if (inactive || this.locate() || this.download.status().running) return;
    if (!open) return log.info(`Model ${id} is INACTIVE. ${this.missing()}`);
    try {
      await this.download.run(open);
      log.info(`The weights of ${id} are downloaded. The licence of ${repository} is ${licence}.`);
    } catch (error) {
      log.warn(`Model ${id} is INACTIVE. ${this.missing(messageOf(error))}`);
    }
  }

  private missing(failure?: string): string {
    const { id, repository } = this.entry;
    const cause = failure ? `The download of its weights failed: ${failure}` : 'Its weights are missing.';
    const files = CHECKPOINTS.files.join(' and ');
    return `${cause} Put ${files} of ${repository} into ${this.download.folder}, as "ainode pull ${id}" does; no restart is needed.`;
  }

  private locate(): { folder: string; key: string } | undefined {
    for (const folder of PLACES.map((place) => join(this.modelsDir, place, this.entry.id))) {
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
}
