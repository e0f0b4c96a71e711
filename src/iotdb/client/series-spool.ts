import { closeSync, openSync, readSync, unlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { AinodeError, messageOf } from '../../base/errors.js';
import { randomToken } from '../../base/files.js';
import type { SeriesChunk, SeriesInfo, TrainingData } from '../../series/source.js';

const CHUNK_ROWS = 512;
const CHUNK_BYTES = 16 * CHUNK_ROWS;

export interface SpooledSeries extends SeriesInfo {
  /** Where its full chunks are in the file. */
  offsets: number[];
  last: Chunk;
}

interface Chunk extends SeriesChunk {
  bytes: Uint8Array;
}

function emptyChunk(): Chunk {
  const bytes = new Uint8Array(CHUNK_BYTES);
  return {
    bytes,
    times: new BigInt64Array(bytes.buffer, 0, CHUNK_ROWS),
    values: new Float64Array(bytes.buffer, CHUNK_BYTES / 2),
  };
}

/** Keeps series whose rows arrive mixed in one file, from which each can be read any number of times. */
export class SeriesSpool implements TrainingData {
  private readonly all = new Map<string, SpooledSeries>();
  private readonly file: number;
  private size = 0;

  constructor(private readonly folder: string) {
    const path = join(folder, `rows-${randomToken()}.tmp`);
    this.file = openSync(path, 'wx+', 0o600);
    // Without a name, it goes with this process, however that ends.
    unlinkSync(path);
  }

  get count(): number {
    return this.all.size;
  }

  /** Begins a series. A name that is taken gets a number. */
  add(wanted: string): SpooledSeries {
    const name = this.all.has(wanted) ? `${wanted} #${this.all.size + 1}` : wanted;
    const series = { name, rows: 0, offsets: [], last: emptyChunk() };
    this.all.set(name, series);
    return series;
  }

  append(series: SpooledSeries, time: bigint, value: number): void {
    const row = series.rows++ % CHUNK_ROWS;
    series.last.times[row] = time;
    series.last.values[row] = value;
    if (row < CHUNK_ROWS - 1) return;
    try {
      writeFileSync(this.file, series.last.bytes);
    } catch (error) {
      throw new AinodeError(
        'unavailable',
        `Cannot keep the dataset's rows in ${this.folder} (${messageOf(error)}). Free some space, or select less.`,
      );
    }
    series.offsets.push(this.size);
    this.size += CHUNK_BYTES;
  }

  async series(): Promise<SeriesInfo[]> {
    return [...this.all.values()].map(({ name, rows }) => ({ name, rows }));
  }

  async *read(name: string): AsyncGenerator<SeriesChunk> {
    const { offsets, rows, last } = this.all.get(name)!;
    for (const offset of offsets) {
      const { bytes, ...chunk } = emptyChunk();
      readSync(this.file, bytes, 0, CHUNK_BYTES, offset);
      yield chunk;
    }
    const rest = rows % CHUNK_ROWS;
    if (rest > 0) yield { times: last.times.subarray(0, rest), values: last.values.subarray(0, rest) };
  }

  close(): void {
    closeSync(this.file);
  }
}
