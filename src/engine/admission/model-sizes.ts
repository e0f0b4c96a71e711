import { readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { formatNamed } from '../../catalog.js';
import type { LoadSettings, ModelFiles } from '../../model/format.js';

/** Loaded bytes for each byte on disk. */
const LOADED_SHARE = { float32: 1.1, int8: 0.35 };
const MAX_REMEMBERED = 10_000;

/** What one loaded copy of a model takes: as it was last measured, or else as the size of its files suggests. */
export class ModelSizes {
  private readonly known = new Map<string, number>();

  constructor(private readonly precision: NonNullable<LoadSettings['precision']> = 'float32') {}

  note(key: string, bytes: number): void {
    if (this.known.size >= MAX_REMEMBERED) this.known.clear();
    this.known.set(key, bytes);
  }

  of(files: ModelFiles): number | Promise<number> {
    return this.known.get(files.key) ?? this.guess(files);
  }

  private async guess({ format, folder }: ModelFiles): Promise<number> {
    const { pool, files } = formatNamed(format);
    // A folder of weights may hold them a second time, in a format that is not read.
    const foundation = pool === 'foundation';
    const names = foundation ? files : await readdir(folder, { recursive: true }).catch(() => []);
    const found = await Promise.all(names.map((name) => stat(join(folder, name)).catch(() => undefined)));
    const bytes = found.reduce((sum, file) => sum + (file?.size ?? 0), 0);
    return Math.ceil(bytes * LOADED_SHARE[foundation ? this.precision : 'float32']);
  }
}
