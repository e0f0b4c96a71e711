import { type FileHandle, open, writeFile } from 'node:fs/promises';
import { z } from 'zod/v3';
import { AinodeError } from '../../base/errors.js';
import { type Limits, MEGABYTE } from '../../base/limits.js';
import { quoted } from '../../base/text.js';
import { unreadableFile, WEIGHTS_FILE } from './files.js';
import { decodeFloats, FLOAT_BYTES, type FloatType, isFloatType } from './float-types.js';

// The file is the length of its header as a little-endian uint64, the header in JSON, then the values.

const LENGTH_BYTES = 8;
const MAX_HEADER_BYTES = 16 * MEGABYTE;
const CHUNK_VALUES = 2 ** 18;

const count = z.number().int().safe().nonnegative();
const entrySchema = z.object({
  dtype: z.string(),
  shape: z.array(count).max(32),
  data_offsets: z.tuple([count, count]),
});

export interface TensorEntry {
  type: string;
  dims: number[];
  /** Positions in the file. */
  start: number;
  end: number;
}

export const sizeOf = (dims: readonly number[]): number => dims.reduce((size, dim) => size * dim, 1);

const invalid = (problem: string): AinodeError =>
  new AinodeError('invalid_model', `${WEIGHTS_FILE} ${problem}`);

const damaged = (problem: string): AinodeError =>
  invalid(`is damaged or incomplete: ${problem}. Copy or download it again.`);

/** The tensors that `header` lists, each checked to lie within a file of `fileBytes`. */
export function parseHeader(header: Uint8Array, fileBytes: number): Map<string, TensorEntry> {
  let listed: unknown;
  try {
    listed = JSON.parse(new TextDecoder().decode(header));
  } catch {
    throw damaged('its header is not JSON');
  }
  if (typeof listed !== 'object' || listed === null || Array.isArray(listed)) {
    throw damaged('its header lists no tensors');
  }
  const entries = new Map<string, TensorEntry>();
  for (const [name, raw] of Object.entries(listed)) {
    if (name === '__metadata__') continue;
    const tensor = `tensor ${quoted(name, 120)}`;
    const { data } = entrySchema.safeParse(raw);
    if (!data) throw damaged(`${tensor} has no valid type, shape and offsets`);
    const [start, end] = data.data_offsets.map((offset) => LENGTH_BYTES + header.length + offset);
    if (start > end || end > fileBytes) throw damaged(`${tensor} lies outside the file`);
    if (isFloatType(data.dtype) && end - start !== sizeOf(data.shape) * FLOAT_BYTES[data.dtype]) {
      throw damaged(`${tensor} has ${end - start} bytes, which does not fit its shape`);
    }
    entries.set(name, { type: data.dtype, dims: data.shape, start, end });
  }
  return entries;
}

async function readExactly(file: FileHandle, target: Uint8Array, position: number): Promise<void> {
  for (let done = 0; done < target.length;) {
    const { bytesRead } = await file.read(target, done, target.length - done, position + done);
    if (bytesRead === 0) throw damaged('it ends too early');
    done += bytesRead;
  }
}

async function readHeader(file: FileHandle, limits: Limits): Promise<Map<string, TensorEntry>> {
  const { size } = await file.stat();
  if (size > limits.modelFileBytes) {
    throw new AinodeError(
      'limit_exceeded',
      `${WEIGHTS_FILE} has ${Math.ceil(size / MEGABYTE)} MB, which is more than ain_max_model_file_mb allows.`,
    );
  }
  const prefix = Buffer.alloc(LENGTH_BYTES);
  await readExactly(file, prefix, 0);
  if (prefix.toString('latin1') === 'version ') {
    throw invalid('is a Git LFS pointer, not the weights. Download the file itself.');
  }
  const length = Number(prefix.readBigUInt64LE());
  if (length > Math.min(size - LENGTH_BYTES, MAX_HEADER_BYTES)) {
    throw damaged('it does not start with a safetensors header');
  }
  const header = new Uint8Array(length);
  await readExactly(file, header, LENGTH_BYTES);
  return parseHeader(header, size);
}

export class SafetensorsFile {
  private scratch?: Uint8Array;

  private constructor(
    private readonly file: FileHandle,
    readonly entries: ReadonlyMap<string, TensorEntry>,
  ) {}

  /** Keeps the file open while `use` runs. */
  static async with<T>(path: string, limits: Limits, use: (file: SafetensorsFile) => Promise<T>): Promise<T> {
    const unreadable = (error: unknown): never => {
      throw error instanceof AinodeError ? error : unreadableFile(WEIGHTS_FILE, error);
    };
    const file = await open(path).catch(unreadable);
    try {
      return await use(new SafetensorsFile(file, await readHeader(file, limits).catch(unreadable)));
    } finally {
      await file.close();
    }
  }

  /** Throws unless the file has a floating-point tensor of this name and shape. */
  require(name: string, dims: readonly number[]): TensorEntry & { type: FloatType } {
    const entry = this.entries.get(name);
    const remedy = 'Use the config.json and the weights of the same checkpoint.';
    if (!entry) throw invalid(`has no tensor "${name}". ${remedy}`);
    if (entry.dims.join() !== dims.join()) {
      const shapes = `[${entry.dims.join(', ')}], but config.json implies [${dims.join(', ')}]`;
      throw invalid(`has the tensor "${name}" in the shape ${shapes}. ${remedy}`);
    }
    const { type } = entry;
    if (!isFloatType(type)) {
      throw invalid(`has the tensor "${name}" as ${quoted(type)}. Save it as F32, F16 or BF16.`);
    }
    return { ...entry, type };
  }

  /** Fills `target` from value `first` on. It converts piece by piece, so that a tensor is never held twice. */
  async readInto(
    name: string,
    dims: readonly number[],
    target: Float32Array | Float64Array,
    first = 0,
  ): Promise<void> {
    const { type, start } = this.require(name, dims);
    const width = FLOAT_BYTES[type];
    this.scratch ??= new Uint8Array(CHUNK_VALUES * FLOAT_BYTES.F64);
    for (let done = 0; done < target.length; done += CHUNK_VALUES) {
      const bytes = this.scratch.subarray(0, Math.min(CHUNK_VALUES, target.length - done) * width);
      await readExactly(this.file, bytes, start + (first + done) * width);
      target.set(decodeFloats(type, this.scratch, bytes.length / width), done);
    }
  }

  /** The stored bytes of a tensor of any type. */
  async *bytesOf({ start, end }: TensorEntry): AsyncGenerator<Uint8Array> {
    for (let position = start; position < end; position += MEGABYTE) {
      const bytes = new Uint8Array(Math.min(MEGABYTE, end - position));
      await readExactly(this.file, bytes, position);
      yield bytes;
    }
  }
}

export interface StoredTensor {
  name: string;
  type: string;
  dims: readonly number[];
  byteLength: number;
  bytes(): Iterable<Uint8Array> | AsyncIterable<Uint8Array>;
}

export function storedTensor(
  name: string,
  dims: readonly number[],
  values: Float32Array | Float64Array,
): StoredTensor {
  const { buffer, byteOffset, byteLength } = values;
  const type = values instanceof Float32Array ? 'F32' : 'F64';
  return { name, type, dims, byteLength, bytes: () => [new Uint8Array(buffer, byteOffset, byteLength)] };
}

export async function writeSafetensors(path: string, tensors: readonly StoredTensor[]): Promise<void> {
  let offset = 0;
  const listed = tensors.map(({ name, type, dims, byteLength }) => [
    name,
    { dtype: type, shape: dims, data_offsets: [offset, (offset += byteLength)] },
  ]);
  const json = JSON.stringify({ __metadata__: { format: 'pt' }, ...Object.fromEntries(listed) });
  // Spaces pad the header so that the values are aligned.
  const length = Math.ceil(Buffer.byteLength(json) / 8) * 8;
  const header = Buffer.alloc(LENGTH_BYTES + length, ' ');
  header.writeBigUInt64LE(BigInt(length));
  header.write(json, LENGTH_BYTES);
  async function* content(): AsyncGenerator<Uint8Array> {
    yield header;
    for (const tensor of tensors) yield* tensor.bytes();
  }
  await writeFile(path, content());
}
