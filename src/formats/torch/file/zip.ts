import { crc32, inflateRawSync } from 'node:zlib';
import { type Limits, MEGABYTE } from '../../../base/limits.js';
import { damaged, excerpt, overLimit } from '../errors.js';

const END_SIGNATURE = Buffer.from('PK\x05\x06', 'latin1');
const LOCATOR_SIGNATURE = 0x07064b50;
const ENTRY_SIGNATURE = 0x02014b50;
const ZIP64_MARKER = 0xffffffff;
const ZIP64_EXTRA = 1;
const STORED = 0;
const DEFLATED = 8;

interface Entry {
  method: number;
  checksum: number;
  size: number;
  packedSize: number;
  headerOffset: number;
}

/** Reads a zip by hand, as the usual libraries skip the checksums and a flipped weight must not pass. */
export class Zip {
  private readonly entries = new Map<string, Entry>();
  private readonly contents = new Map<string, Buffer>();

  constructor(
    private readonly bytes: Buffer,
    limits: Limits,
  ) {
    this.readDirectory();
    let unpacked = 0;
    for (const { size } of this.entries.values()) unpacked += size;
    if (unpacked > limits.modelUnpackedBytes) {
      const megabytes = Math.ceil(unpacked / MEGABYTE);
      throw overLimit(`The model file unpacks to ${megabytes} MB`, 'ain_max_model_unpacked_mb');
    }
  }

  names(): string[] {
    return [...this.entries.keys()];
  }

  read(name: string): Buffer | undefined {
    const entry = this.entries.get(name);
    if (entry && !this.contents.has(name)) this.contents.set(name, this.unpack(excerpt(name), entry));
    return this.contents.get(name);
  }

  private unpack(name: string, { method, checksum, size, packedSize, headerOffset }: Entry): Buffer {
    if (method !== STORED && method !== DEFLATED) throw damaged(`${name} has compression method ${method}`);
    const start = headerOffset + 30 + this.number(headerOffset + 26, 2) + this.number(headerOffset + 28, 2);
    let content = this.bytes.subarray(start, start + packedSize);
    try {
      if (method === DEFLATED) content = inflateRawSync(content, { maxOutputLength: Math.max(size, 1) });
    } catch {
      throw damaged(`${name} cannot be unpacked`);
    }
    if (content.length !== size) throw damaged(`${name} is cut short`);
    // PyTorch can be told to write no checksums.
    if (checksum !== 0 && crc32(content) !== checksum) throw damaged(`${name} fails its checksum`);
    return content;
  }

  private number(offset: number, length: 2 | 4 | 8): number {
    if (offset < 0 || offset + length > this.bytes.length) throw damaged('its zip directory is cut short');
    return length === 8 ? Number(this.bytes.readBigUInt64LE(offset)) : this.bytes.readUIntLE(offset, length);
  }

  private readDirectory(): void {
    const end = this.bytes.lastIndexOf(END_SIGNATURE);
    if (end < 0) throw damaged('the end of the file is missing, as after a broken copy');
    const zip64 = end >= 20 && this.number(end - 20, 4) === LOCATOR_SIGNATURE;
    const count = zip64 ? this.number(this.number(end - 12, 8) + 32, 8) : this.number(end + 10, 2);
    let offset = zip64 ? this.number(this.number(end - 12, 8) + 48, 8) : this.number(end + 16, 4);
    for (let index = 0; index < count; index++) offset = this.readEntry(offset);
  }

  /** Gives the offset of the next entry. */
  private readEntry(offset: number): number {
    if (this.number(offset, 4) !== ENTRY_SIGNATURE) throw damaged('its zip directory is broken');
    const nameEnd = offset + 46 + this.number(offset + 28, 2);
    const extraEnd = nameEnd + this.number(offset + 30, 2);
    let extra = nameEnd;
    while (extra < extraEnd && this.number(extra, 2) !== ZIP64_EXTRA) extra += 4 + this.number(extra + 2, 2);
    let wideFields = 0;
    const wide = (field: number): number => {
      const value = this.number(offset + field, 4);
      return value === ZIP64_MARKER ? this.number(extra + 4 + 8 * wideFields++, 8) : value;
    };
    this.entries.set(this.bytes.toString('utf8', offset + 46, nameEnd), {
      method: this.number(offset + 10, 2),
      checksum: this.number(offset + 16, 4),
      size: wide(24),
      packedSize: wide(20),
      headerOffset: wide(42),
    });
    return extraEnd + this.number(offset + 32, 2);
  }
}
