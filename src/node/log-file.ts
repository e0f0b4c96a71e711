import { appendFileSync, closeSync, fstatSync, mkdirSync, openSync, renameSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { systemCodeOf } from '../base/errors.js';
import { MEGABYTE } from '../base/limits.js';

export interface Rotation {
  maxBytes: number;
  /** How many full files are kept beside the current one. */
  keep: number;
}

const DEFAULT_ROTATION: Rotation = { maxBytes: 20 * MEGABYTE, keep: 9 };

/**
 * Appends to `ainode.log` and moves a full file to `ainode.1.log`, `ainode.2.log` and so on. It writes
 * synchronously, so a crash loses no line and a failing disk piles up nothing in memory.
 */
export class LogFile {
  private descriptor: number | undefined;

  constructor(
    private readonly directory: string,
    private readonly rotation = DEFAULT_ROTATION,
  ) {}

  /** Throws where the disk refuses the line. The next call tries afresh. */
  append(line: string): void {
    try {
      appendFileSync(this.currentFile(), line);
    } catch (error) {
      this.close();
      throw error;
    }
  }

  close(): void {
    const { descriptor } = this;
    this.descriptor = undefined;
    if (descriptor !== undefined) closeSync(descriptor);
  }

  private path(age: number): string {
    return join(this.directory, age === 0 ? 'ainode.log' : `ainode.${age}.log`);
  }

  /** Looks at the name each time, since an operator or another process may have moved or deleted the file. */
  private currentFile(): number {
    const named = statSync(this.path(0), { throwIfNoEntry: false });
    const full = named !== undefined && named.size >= this.rotation.maxBytes;
    if (this.descriptor !== undefined && (full || fstatSync(this.descriptor).ino !== named?.ino))
      this.close();
    if (full) this.rotate();
    if (!named) mkdirSync(this.directory, { recursive: true });
    return (this.descriptor ??= openSync(this.path(0), 'a', 0o640));
  }

  private rotate(): void {
    for (let age = this.rotation.keep; age > 0; age--) {
      try {
        renameSync(this.path(age - 1), this.path(age));
      } catch (error) {
        if (systemCodeOf(error) !== 'ENOENT') throw error;
      }
    }
  }
}
