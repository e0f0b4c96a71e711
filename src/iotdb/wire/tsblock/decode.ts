import { emptyColumn, pickRows } from '../../../series/columns.js';
import { AinodeError } from '../../../base/errors.js';
import type { Column, ColumnType, Frame } from '../../../series/frame.js';
import { DEFAULT_LIMITS, type Limits } from '../../../base/limits.js';
import { type ArrayClass, arrayIn, type Pages } from '../../../base/pages.js';
import { atOnce, inSteps, inTurns, ROWS_PER_STEP } from '../../../base/turns.js';
import { bytesOfRows, type PendingFrame } from '../../../series/pending-frame.js';
import { bytesOf, Encoding, PLAIN_ENCODINGS, swapBytes, TYPES_BY_CODE } from './layout.js';

type BlockLimits = Pick<Limits, 'rows' | 'columns' | 'frameBytes'>;

/** Gives the next rows of a column. */
type Stretches = (start: number, end: number) => Column;

/** A run may hold a dictionary or the reverse; nothing that IoTDB writes goes deeper. */
const MAX_WRAPPING = 3;

const CLASSES: Record<Exclude<ColumnType, 'TEXT'>, ArrayClass<ArrayBufferView>> = {
  BOOLEAN: Uint8Array,
  INT32: Int32Array,
  INT64: BigInt64Array,
  FLOAT: Float32Array,
  DOUBLE: Float64Array,
};

const damaged = (problem: string): AinodeError =>
  new AinodeError('invalid_input', `The data block is damaged: ${problem}. Send the request again.`);

const columnIn = (pages: Pages | undefined, type: ColumnType, rows: number): Column =>
  type === 'TEXT'
    ? emptyColumn(type, rows)
    : ({ type, values: arrayIn(pages, CLASSES[type], rows) } as Column);

function unpackBits(packed: Buffer, start: number, end: number): Uint8Array {
  const bits = new Uint8Array(end - start);
  for (let row = start; row < end; row++) bits[row - start] = (packed[row >> 3] >> (7 - (row & 7))) & 1;
  return bits;
}

class BlockReader {
  position = 0;

  constructor(
    private readonly bytes: Buffer,
    private readonly maxRows: number,
  ) {}

  take(length: number): Buffer {
    if (length > this.bytes.length - this.position)
      throw damaged(`it ends early, after ${this.bytes.length} bytes`);
    return this.bytes.subarray(this.position, (this.position += length));
  }

  count(): number {
    const count = this.take(4).readInt32BE();
    if (count < 0) throw damaged(`it holds the negative count ${count}`);
    return count;
  }

  *column(
    type: ColumnType,
    encoding: number,
    rows: number,
    pages?: Pages,
    depth = 0,
  ): Generator<void, Column> {
    const plain = encoding === PLAIN_ENCODINGS[type];
    const hasNulls = plain && this.take(1)[0] !== 0;
    if (plain && !hasNulls && type !== 'BOOLEAN' && type !== 'TEXT') {
      const column = columnIn(pages, type, rows);
      if (rows <= ROWS_PER_STEP) this.readNumbers(column, 0, rows);
      else yield* inSteps(rows, (start, end) => this.readNumbers(column, start, end));
      return column;
    }
    const next = plain ? this.plain(type, rows, hasNulls) : yield* this.wrapped(type, encoding, rows, depth);
    if (rows <= ROWS_PER_STEP) return next(0, rows);
    const column = columnIn(pages, type, rows);
    yield* inSteps(rows, (start, end) => {
      const { values, nulls } = next(start, end);
      if (Array.isArray(values)) values.forEach((text, row) => (column.values[start + row] = text));
      else (column.values as Float64Array).set(values as Float64Array, start);
      if (nulls) (column.nulls ??= arrayIn(pages, Uint8Array, rows)).set(nulls, start);
    });
    return column;
  }

  private *wrapped(
    type: ColumnType,
    encoding: number,
    rows: number,
    depth: number,
  ): Generator<void, Stretches> {
    if (depth >= MAX_WRAPPING || (encoding !== Encoding.run && encoding !== Encoding.dictionary))
      throw damaged(`a column of type ${type} has the encoding ${encoding}`);
    const inner = this.take(1)[0];
    const size = encoding === Encoding.run ? 1 : this.count();
    if (size > this.maxRows) throw damaged(`it has a dictionary of ${size} entries`);
    const entries = yield* this.column(type, inner, size, undefined, depth + 1);
    if (encoding === Encoding.run) return (start, end) => pickRows(entries, new Int32Array(end - start));
    const allIds = this.take(4 * this.count());
    return (start, end) => {
      const ids = new Int32Array(end - start);
      const found = allIds.subarray(4 * start, 4 * end).copy(bytesOf(ids));
      swapBytes(bytesOf(ids), 4);
      if (found < ids.byteLength || ids.some((id) => id < 0 || id >= size))
        throw damaged('a row has no dictionary entry');
      return pickRows(entries, ids);
    };
  }

  private plain(type: ColumnType, rows: number, hasNulls: boolean): Stretches {
    const packedNulls = hasNulls ? this.take(Math.ceil(rows / 8)) : undefined;
    const packed = type === 'BOOLEAN' ? this.take(Math.ceil(rows / 8)) : undefined;
    return (start, end) => {
      const nulls = packedNulls && unpackBits(packedNulls, start, end);
      if (packed) return { type: 'BOOLEAN', values: unpackBits(packed, start, end), ...(nulls && { nulls }) };
      if (!nulls) return this.values(type, end - start);
      const sources = new Int32Array(nulls.length);
      let present = 0;
      for (let row = 0; row < nulls.length; row++) sources[row] = nulls[row] ? -1 : present++;
      return pickRows(this.values(type, present), sources);
    };
  }

  private values(type: ColumnType, count: number): Column {
    if (type === 'TEXT') {
      const values: string[] = [];
      while (values.length < count) values.push(this.take(this.count()).toString());
      return { type, values };
    }
    const column = emptyColumn(type, count);
    this.readNumbers(column, 0, count);
    return column;
  }

  private readNumbers({ values }: Column, start: number, end: number): void {
    const { buffer, byteOffset, BYTES_PER_ELEMENT: width } = values as Float64Array;
    const target = Buffer.from(buffer, byteOffset + start * width, (end - start) * width);
    this.take(target.length).copy(target);
    swapBytes(target, width);
  }
}

function checkSize(rows: number, columns: number, limits: BlockLimits): void {
  const refuse = (found: string, limit: number, setting: string): never => {
    throw new AinodeError(
      'limit_exceeded',
      `The input has ${found}, and the limit is ${limit}. Select less, or raise ${setting}.`,
    );
  };
  if (rows > limits.rows) refuse(`${rows} rows`, limits.rows, 'ain_max_rows');
  if (columns > limits.columns) refuse(`${columns} columns`, limits.columns, 'ain_max_columns');
  // Runs and nulls take next to no bytes, so the frame's size alone does not bound the values.
  const maxValues = Math.floor(limits.frameBytes / 4);
  if (rows * columns > maxValues) refuse(`${rows * columns} values`, maxValues, 'ain_max_frame_mb');
}

interface Header {
  reader: BlockReader;
  rows: number;
  columns: PendingFrame['columns'];
  /** Of the times, then of each column. */
  encodings: Buffer;
}

function readHeader(bytes: Buffer, limits: BlockLimits): Header {
  const reader = new BlockReader(bytes, limits.rows);
  const codes = reader.take(reader.count());
  const rows = reader.count();
  checkSize(rows, codes.length, limits);
  const encodings = reader.take(codes.length + 1);
  const columns: Header['columns'] = [];
  for (let position = 0; position < codes.length; position++) {
    const type = TYPES_BY_CODE[codes[position]];
    if (!type) throw damaged(`column ${position + 1} has the unknown type ${codes[position]}`);
    columns.push({ type, position });
  }
  return { reader, rows, columns, encodings };
}

function* decoding({ reader, rows, columns, encodings }: Header, pages?: Pages): Generator<void, Frame> {
  const times = (yield* reader.column('INT64', encodings[0], rows, pages)).values as BigInt64Array;
  const decoded: Column[] = [];
  for (const { type, position } of columns) {
    if (position > 0) yield;
    decoded.push(yield* reader.column(type, encodings[position + 1], rows, pages));
  }
  return { times, columns: decoded };
}

export const decodeTsBlock = (bytes: Buffer, limits: BlockLimits = DEFAULT_LIMITS): Frame =>
  atOnce(decoding(readHeader(bytes, limits)));

export const decodeTsBlockInTurns = async (bytes: Buffer, limits: BlockLimits): Promise<Frame> =>
  inTurns(decoding(readHeader(bytes, limits)));

/** Reads only the block's header for now. `onRead` hears when its bytes are no longer needed. */
export function pendingTsBlock(bytes: Buffer, limits: BlockLimits, onRead?: () => unknown): PendingFrame {
  const header = readHeader(bytes, limits);
  const { reader, rows, columns, encodings } = header;
  const firstTime = reader.position + 1;
  const plainTimes =
    encodings[0] === Encoding.eightBytes &&
    bytes[reader.position] === 0 &&
    firstTime + 8 * rows <= bytes.length;
  const textBytes = columns.some(({ type }) => type === 'TEXT') ? 2 * bytes.length : 0;
  return {
    times: { length: rows },
    columns,
    bytes: bytesOfRows(rows, columns) + textBytes,
    timeAt: (row) => (plainTimes ? Number(bytes.readBigInt64BE(firstTime + 8 * row)) : NaN),
    async read(pages, signal) {
      const frame = await inTurns(decoding(header, pages), signal);
      await onRead?.();
      return frame;
    },
  };
}
