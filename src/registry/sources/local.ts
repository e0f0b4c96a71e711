import { constants } from 'node:fs';
import { type FileHandle, open, readdir, realpath, stat } from 'node:fs/promises';
import { isAbsolute, join, relative, sep } from 'node:path';
import { unescape as percentDecode } from 'node:querystring';
import { pathToFileURL } from 'node:url';
import { systemCodeOf } from '../../base/errors.js';
import { isForeignPath, resolveTypedPath } from '../../base/paths.js';
import { quoted } from '../../base/text.js';
import { type FileSample, SAMPLE_BYTES } from '../../formats/network/kinds.js';
import {
  invalidUri,
  requireTrusted,
  requireWithinLimit,
  type ModelSource,
  type SourceOptions,
} from './source.js';
import { chunksOf, writeWholeFile } from './whole-file.js';

const MOST_SAMPLED_FILES = 1000;

/** The paths that the URI may mean, the likelier first: a `%` in a folder's name is seldom escaped. */
function pathsOf(uri: string, home: string): string[] {
  const path = uri.replace(/^file:(\/\/(localhost(?=\/))?)?/i, '').replace(/^\/(?=[a-z]:[\\/])/i, '');
  if (path === '')
    throw invalidUri(`The URI ${quoted(uri)} names no folder. Write it like file:///srv/model.`);
  if (isForeignPath(path)) {
    throw invalidUri(
      `${quoted(path)} is a Windows path. Give a folder on the machine where the AINode runs.`,
    );
  }
  const readings = path === uri ? [path] : [percentDecode(path), path];
  return readings.filter((text) => !text.includes('\0')).map((text) => resolveTypedPath(home, text));
}

async function realPathOf(path: string): Promise<string | undefined> {
  try {
    return await realpath(path);
  } catch (error) {
    if (['ENOENT', 'ENOTDIR'].includes(systemCodeOf(error) ?? '')) return undefined;
    throw error;
  }
}

function isInside(folder: string, path: string): boolean {
  const way = relative(folder, path);
  return way.split(sep)[0] !== '..' && !isAbsolute(way);
}

/** In the Hugging Face cache, every file of a snapshot is a link to a blob of the repository or of the cache. */
function blobFoldersOf(folder: string): string[] {
  const match = /^((.*)[\\/](?:models|datasets|spaces)--[^\\/]+)[\\/]snapshots[\\/]/.exec(folder);
  return match ? [join(match[1], 'blobs'), join(match[2], 'blobs')] : [];
}

const mayRead = (folder: string, path: string): boolean =>
  [folder, ...blobFoldersOf(folder)].some((allowed) => isInside(allowed, path));

/** The flags hold even if a link or a pipe has taken the file's place since it was checked. */
const openPlainly = (path: string): Promise<FileHandle> =>
  open(path, constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK);

export async function endsOf(path: string): Promise<Omit<FileSample, 'name'> | undefined> {
  const stats = await stat(path);
  if (!stats.isFile()) return undefined;
  const file = await openPlainly(path);
  const length = Math.min(stats.size, SAMPLE_BYTES);
  const read = async (at: number): Promise<Buffer> =>
    (await file.read(Buffer.alloc(length), 0, length, at)).buffer;
  try {
    return { head: await read(0), tail: await read(stats.size - length) };
  } finally {
    await file.close();
  }
}

function spellingsOf(folder: string, home: string): string[] {
  const slashed = (path: string): string => path.replaceAll(sep, '/');
  const spellings = [`file://${slashed(folder)}`, pathToFileURL(folder).href, slashed(folder)];
  if (isInside(home, folder)) spellings.push(`file://./${slashed(relative(home, folder))}`);
  return spellings.flatMap((spelling) => [spelling, `${spelling}/`]);
}

export class LocalSource implements ModelSource {
  readonly remote = false;
  readonly description: string;
  private readonly paths: string[];
  private folder: Promise<string> | undefined;

  constructor(
    uri: string,
    private readonly options: SourceOptions,
  ) {
    this.paths = pathsOf(uri, options.home);
    this.description = this.paths[0];
  }

  async fetchFile(name: string, destination: string): Promise<boolean> {
    try {
      const folder = await (this.folder ??= this.findFolder());
      const path = await realPathOf(join(folder, name));
      if (!path) return false;
      if (!mayRead(folder, path)) {
        throw invalidUri(
          `${name} in ${folder} is a link that leads out of the folder. Put the file itself there.`,
        );
      }
      return await this.copy(path, name, destination);
    } catch (error) {
      if (!(error instanceof Error && 'syscall' in error)) throw error;
      throw invalidUri(
        `Cannot read ${name} in ${this.description} (${systemCodeOf(error)}). The AINode's user must be able to read it.`,
      );
    }
  }

  async sampleFiles(): Promise<FileSample[]> {
    const folder = await (this.folder ??= this.findFolder());
    const names = (await readdir(folder).catch(() => [])).filter((name) => !name.startsWith('.'));
    const samples: FileSample[] = [];
    for (const name of names.sort().slice(0, MOST_SAMPLED_FILES)) {
      const path = await realpath(join(folder, name)).catch(() => undefined);
      const sample = path && mayRead(folder, path) && (await endsOf(path).catch(() => undefined));
      if (sample) samples.push({ name, ...sample });
    }
    return samples;
  }

  async close(): Promise<void> {}

  private async findFolder(): Promise<string> {
    const { home, trustedPattern } = this.options;
    let folder: string | undefined;
    for (const path of this.paths) folder ??= await realPathOf(path);
    // Trust comes first, so that the answer does not tell which untrusted folders exist.
    requireTrusted(trustedPattern, spellingsOf(folder ?? this.description, (await realPathOf(home)) ?? home));
    if (!folder) {
      throw invalidUri(
        `The folder ${this.description} does not exist on the AINode's machine. A relative path starts at ${home}.`,
      );
    }
    if ((await stat(folder)).isDirectory()) return folder;
    throw invalidUri(`${this.description} is a file. Give the folder that holds it and config.yaml.`);
  }

  private async copy(path: string, name: string, destination: string): Promise<boolean> {
    const { maxFileBytes, signal } = this.options;
    const stats = await stat(path);
    if (!stats.isFile()) throw invalidUri(`${name} in ${this.description} is not a regular file.`);
    requireWithinLimit(stats.size, name, maxFileBytes);
    const input = await openPlainly(path);
    try {
      return await writeWholeFile(name, destination, async (file) => {
        for await (const chunk of chunksOf(input)) {
          signal?.throwIfAborted();
          requireWithinLimit(file.size + chunk.length, name, maxFileBytes);
          await file.append(chunk);
        }
        const after = await input.stat();
        if (file.size === stats.size && after.mtimeMs === stats.mtimeMs) return true;
        throw invalidUri(
          `${name} in ${this.description} changed while it was read. Try again once it is saved.`,
        );
      });
    } finally {
      await input.close();
    }
  }
}
