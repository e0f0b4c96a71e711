import type { Column, Frame } from '../../series/frame.js';
import { bytesOf, swapBytes, TYPE_CODES } from '../wire/tsblock/layout.js';

/** Rows to write to one device of the tree model, or to one table. */
export interface Tablet extends Frame {
  /** The device's path, or the table's bare name. */
  target: string;
  names: string[];
}

export interface EncodedTablet {
  prefixPath: string;
  measurements: string[];
  types: number[];
  size: number;
  timestamps: Buffer;
  values: Buffer;
}

function bigEndian(values: Exclude<Column['values'], string[]>): Buffer {
  const bytes = Buffer.from(bytesOf(values));
  const width = values.BYTES_PER_ELEMENT;
  if (width === 4 || width === 8) swapBytes(bytes, width);
  return bytes;
}

function textBytes(texts: string[]): Buffer {
  const bytes = Buffer.allocUnsafe(texts.reduce((size, text) => size + 4 + Buffer.byteLength(text), 0));
  let position = 0;
  for (const text of texts) {
    const length = bytes.write(text, position + 4);
    position = bytes.writeInt32BE(length, position) + length;
  }
  return bytes;
}

/** A flag, and if it is set a bit for each row. Unlike a block's bits, these count from the lowest. */
function nullBytes({ nulls }: Column): Buffer {
  if (!nulls) return Buffer.of(0);
  const bytes = Buffer.alloc(2 + (nulls.length >> 3));
  bytes[0] = 1;
  nulls.forEach((isNull, row) => (bytes[1 + (row >> 3)] |= isNull << (row & 7)));
  return bytes;
}

export function encodeTablet({ target, names, times, columns }: Tablet): EncodedTablet {
  const parts = columns.map(({ values }) => (Array.isArray(values) ? textBytes(values) : bigEndian(values)));
  if (columns.some(({ nulls }) => nulls)) parts.push(...columns.map(nullBytes));
  return {
    prefixPath: target,
    measurements: names,
    types: columns.map(({ type }) => TYPE_CODES[type]),
    size: times.length,
    timestamps: bigEndian(times),
    values: Buffer.concat(parts),
  };
}
