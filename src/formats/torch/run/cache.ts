import { createHash, randomUUID } from 'node:crypto';
import { mkdir, readdir, readFile, rename, rm, stat, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { crc32 } from 'node:zlib';
import { z } from 'zod/v3';
import { takesWindow } from '../../../model/layout.js';
import type { Source } from './convert.js';
import type { Step } from './step.js';

/** Raise this with any change to the graphs that the converter makes, so that cached ones are made again. */
export const CONVERTER_VERSION = 4;

const PREFIX = 'torchscript-';

// A file is a checksum of the rest, the length of a JSON header, the header, and the ONNX model.
const HEADER_START = 8;

const Header = z.object({
  original: z.string(),
  final: z.boolean(),
  precision: z.enum(['float32', 'float64']),
  inputTypes: z.array(z.enum(['bool', 'uint8', 'int8', 'int16', 'int32', 'int64', 'float32', 'float64'])),
  splitsRows: z.boolean(),
  failures: z.array(z.string()),
});

/** The first graph of a model on disk. It is only ever a shortcut, so nothing that goes wrong here is an error. */
export class GraphCache {
  private readonly name: string;

  constructor(
    private readonly directory: string,
    private readonly source: Source,
  ) {
    // The graph depends on where an input stands and what its constant is, and not on how it is filled.
    const inputs = source.feeds.map((feed, index) => [
      index && feed.name,
      feed.dims,
      !takesWindow(feed) && feed.constant,
    ]);
    const digest = createHash('sha256')
      .update(JSON.stringify([inputs, source.output]))
      .digest('hex');
    this.name = `${PREFIX}v${CONVERTER_VERSION}-${digest.slice(0, 16)}.graph`;
  }

  async read(): Promise<Step | undefined> {
    try {
      const bytes = await readFile(join(this.directory, this.name));
      if (bytes.readUInt32LE(0) !== crc32(bytes.subarray(4))) return undefined;
      const end = HEADER_START + bytes.readUInt32LE(4);
      const { original, ...step } = Header.parse(JSON.parse(bytes.toString('utf8', HEADER_START, end)));
      return original === (await this.fingerprint()) ? { ...step, model: bytes.subarray(end) } : undefined;
    } catch {
      return undefined;
    }
  }

  async write({ model, ...step }: Step): Promise<void> {
    const draft = join(this.directory, `${this.name}.${randomUUID()}`);
    try {
      const header = Buffer.from(JSON.stringify({ ...step, original: await this.fingerprint() }));
      const start = Buffer.concat([Buffer.alloc(HEADER_START), header]);
      start.writeUInt32LE(header.length, 4);
      start.writeUInt32LE(crc32(model, crc32(start.subarray(4))), 0);
      await mkdir(this.directory, { recursive: true });
      await writeFile(draft, [start, model]);
      await rename(draft, join(this.directory, this.name));
      await this.removeOthers();
    } catch {
      await rm(draft, { force: true }).catch(() => undefined);
    }
  }

  /** Tells a file that was replaced from the one that was converted. */
  private async fingerprint(): Promise<string> {
    const { size, mtimeMs } = await stat(this.source.file);
    return `${size} ${mtimeMs}`;
  }

  /** Those of an older converter, and those of layouts that were only tried. */
  private async removeOthers(): Promise<void> {
    for (const name of await readdir(this.directory)) {
      const version = name.startsWith(`${PREFIX}v`) ? parseInt(name.slice(PREFIX.length + 1)) : NaN;
      if (version < CONVERTER_VERSION || (version === CONVERTER_VERSION && !name.startsWith(this.name)))
        await rm(join(this.directory, name), { force: true });
    }
  }
}
