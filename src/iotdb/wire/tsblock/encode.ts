import { pickRows } from '../../../series/columns.js';
import type { Column, Frame } from '../../../series/frame.js';
import { atOnce } from '../../../base/turns.js';
import { bytesOf, PLAIN_ENCODINGS, swapBytes, TYPE_CODES } from './layout.js';

/** Bytes to write. A `width` marks numbers, which become big-endian once they are copied. */
interface Piece {
  bytes: Uint8Array;
  width?: number;
}

const LONG_PIECE_BYTES = 4096;
const NO_NULLS: Piece = { bytes: Uint8Array.of(0) };
const NULLS_FOLLOW: Piece = { bytes: Uint8Array.of(1) };

const count = (value: number): Piece => ({ bytes: bytesOf(Int32Array.of(value)), width: 4 });

function packBits(bits: Uint8Array): Piece {
  const bytes = new Uint8Array(Math.ceil(bits.length / 8));
  for (let row = 0; row < bits.length; row++) if (bits[row]) bytes[row >> 3] |= 0x80 >> (row & 7);
  return { bytes };
}

function valuePieces(column: Column): Piece[] {
  if (column.type === 'BOOLEAN') return [packBits(column.values)];
  if (column.type === 'TEXT') {
    return column.values.flatMap((text) => [count(Buffer.byteLength(text)), { bytes: Buffer.from(text) }]);
  }
  return [{ bytes: bytesOf(column.values), width: column.values.BYTES_PER_ELEMENT }];
}

function columnPieces(column: Column): Piece[] {
  const { nulls } = column;
  if (!nulls?.includes(1)) return [NO_NULLS, ...valuePieces(column)];
  const presentRows = Int32Array.from(nulls.keys()).filter((row) => !nulls[row]);
  const written = column.type === 'BOOLEAN' ? column : pickRows(column, presentRows);
  return [NULLS_FOLLOW, packBits(nulls), ...valuePieces(written)];
}

/** Writes plain encodings only: a DataNode overwrites the times in place, which a run would not survive. */
export function* encoding({ times, columns }: Frame): Generator<void, Buffer> {
  const all: Column[] = [{ type: 'INT64', values: times }, ...columns];
  const pieces: Piece[] = [
    count(columns.length),
    { bytes: Uint8Array.from(columns, ({ type }) => TYPE_CODES[type]) },
    count(times.length),
    { bytes: Uint8Array.from(all, ({ type }) => PLAIN_ENCODINGS[type]) },
    ...all.flatMap(columnPieces),
  ];
  const block = Buffer.allocUnsafe(pieces.reduce((sum, { bytes }) => sum + bytes.length, 0));
  let position = 0;
  for (const { bytes, width } of pieces) {
    block.set(bytes, position);
    if (width) swapBytes(block.subarray(position, position + bytes.length), width);
    position += bytes.length;
    if (bytes.length > LONG_PIECE_BYTES) yield;
  }
  return block;
}

export const encodeTsBlock = (frame: Frame): Buffer => atOnce(encoding(frame));
