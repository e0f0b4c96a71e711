import type { ColumnType } from '../../../series/frame.js';

export const TYPE_CODES: Record<ColumnType, number> = {
  BOOLEAN: 0,
  INT32: 1,
  INT64: 2,
  FLOAT: 3,
  DOUBLE: 4,
  TEXT: 5,
};

/** TIMESTAMP (8), DATE (9), BLOB (10) and STRING (11) are read as the types that they are stored as. */
export const TYPES_BY_CODE: Partial<Record<number, ColumnType>> = {
  0: 'BOOLEAN',
  1: 'INT32',
  2: 'INT64',
  3: 'FLOAT',
  4: 'DOUBLE',
  5: 'TEXT',
  8: 'INT64',
  9: 'INT32',
  10: 'TEXT',
  11: 'TEXT',
};

export const Encoding = {
  bits: 0,
  fourBytes: 1,
  eightBytes: 2,
  lengthAndBytes: 3,
  run: 4,
  dictionary: 5,
} as const;

export const PLAIN_ENCODINGS: Record<ColumnType, number> = {
  BOOLEAN: Encoding.bits,
  INT32: Encoding.fourBytes,
  FLOAT: Encoding.fourBytes,
  INT64: Encoding.eightBytes,
  DOUBLE: Encoding.eightBytes,
  TEXT: Encoding.lengthAndBytes,
};

export const bytesOf = (view: ArrayBufferView): Buffer =>
  Buffer.from(view.buffer, view.byteOffset, view.byteLength);

/** Turns big-endian values into this machine's, or back, in place. Every supported machine is little-endian. */
export const swapBytes = (bytes: Buffer, width: number): Buffer =>
  width === 4 ? bytes.swap32() : bytes.swap64();
