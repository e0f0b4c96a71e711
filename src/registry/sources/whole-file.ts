import { constants, mkdir, open, readdir, rename, rm, type FileHandle } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { AinodeError, messageOf } from '../../base/errors.js';
import { randomToken, syncFolder } from '../../base/files.js';
import { MEGABYTE } from '../../base/limits.js';
import { invalidUri } from './source.js';

/** The file's bytes in pieces small enough to hash between heartbeats. Each piece overwrites the last. */
export async function* chunksOf(file: FileHandle): AsyncGenerator<Buffer> {
  const buffer = Buffer.allocUnsafe(MEGABYTE / 2);
  for (let position = 0; ;) {
    const { bytesRead } = await file.read(buffer, 0, buffer.length, position);
    if (bytesRead === 0) return;
    position += bytesRead;
    yield buffer.subarray(0, bytesRead);
  }
}

/** Tells the node's own disk from the source as the cause of a failure. */
async function onDisk<T>(destination: string, action: Promise<T>): Promise<T> {
  try {
    return await action;
  } catch (error) {
    throw new AinodeError(
      'unavailable',
      `Cannot store ${basename(destination)} (${messageOf(error)}). Check the free space and the permissions of ${dirname(destination)}.`,
      { cause: error },
    );
  }
}

/** A file that is being written under a temporary name. */
export class PartialFile {
  constructor(
    private readonly handle: FileHandle,
    private readonly destination: string,
    public size = 0,
  ) {}

  async append(bytes: Uint8Array): Promise<void> {
    for (let done = 0; done < bytes.length;) {
      const write = this.handle.write(bytes, done, bytes.length - done, this.size);
      const { bytesWritten } = await onDisk(this.destination, write);
      done += bytesWritten;
      this.size += bytesWritten;
    }
  }

  async clear(): Promise<void> {
    if (this.size > 0) await onDisk(this.destination, this.handle.truncate(0));
    this.size = 0;
  }

  chunks(): AsyncGenerator<Buffer> {
    return chunksOf(this.handle);
  }
}

/** Two things often stand where a model file is expected, and would only fail later as damaged files. */
async function refuseStandIn(handle: FileHandle, name: string): Promise<void> {
  const { buffer, bytesRead } = await handle.read(Buffer.alloc(256), 0, 256, 0);
  const start = buffer.toString('utf8', 0, bytesRead);
  if (start.startsWith('version https://git-lfs')) {
    throw invalidUri(`${name} is a Git LFS pointer, not the file itself. Run "git lfs pull" in its folder.`);
  }
  if (/^\s*<(!doctype html|html[\s>])/i.test(start)) {
    throw invalidUri(
      `${name} is a web page, perhaps a login. Use a folder that serves the files themselves.`,
    );
  }
}

/** Gives a part that an earlier download left a new name, so that no other can take it too. */
async function inheritPart(destination: string, temporary: string): Promise<void> {
  const folder = dirname(destination);
  const isPart = (name: string): boolean =>
    name.replace(/\.[\da-f]{12}\.part$/, '/') === `${basename(destination)}/`;
  for (const name of (await readdir(folder)).filter(isPart))
    await rename(join(folder, name), temporary).catch(() => {});
}

/** A failure of the disk has a cause. A part must not stay on a disk that is full. */
const isWorthResuming = (error: unknown): boolean => !(error instanceof AinodeError && error.cause);

/**
 * Makes `destination` appear with all that `fill` wrote, or not at all if it throws or returns false.
 * If it is `resumable`, `fill` starts with what an earlier one wrote.
 */
export async function writeWholeFile(
  name: string,
  destination: string,
  fill: (file: PartialFile) => Promise<boolean>,
  resumable = false,
): Promise<boolean> {
  const temporary = `${destination}.${randomToken()}.part`;
  await onDisk(destination, mkdir(dirname(destination), { recursive: true }));
  if (resumable) await onDisk(destination, inheritPart(destination, temporary));
  const handle = await onDisk(destination, open(temporary, constants.O_RDWR | constants.O_CREAT));
  // A server has no range to send after the last byte, so even a complete part asks for that one again.
  const file = new PartialFile(handle, destination, Math.max(0, (await handle.stat()).size - 1));
  let keep = false;
  try {
    const found = await fill(file).catch((error: unknown) => {
      keep = isWorthResuming(error);
      throw error;
    });
    if (!found) {
      keep = true;
      return false;
    }
    await onDisk(destination, handle.truncate(file.size));
    await refuseStandIn(handle, name);
    await onDisk(destination, handle.sync());
    await handle.close();
    await onDisk(destination, rename(temporary, destination));
    await syncFolder(dirname(destination));
    return true;
  } finally {
    await handle.close();
    if (!(resumable && keep && file.size > 0)) await rm(temporary, { force: true });
  }
}
