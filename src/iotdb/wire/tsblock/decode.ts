import { emptyColumn, pickRows } from '../../../series/columns.js';
import { AinodeError } from '../../../base/errors.js';
import type { Column, ColumnType, Frame } from '../../../series/frame.js';
import { DEFAULT_LIMITS, type Limits } from '../../../base/limits.js';
import { atOnce, inTurns } from '../../../base/turns.js';
import { bytesOf, Encoding, PLAIN_ENCODINGS, swapBytes, TYPES_BY_CODE } from './layout.js';

type BlockLimits = Pick<Limits, 'rows' | 'columns' | 'frameBytes'>;

/** A run may hold a dictionary or the reverse; nothing that IoTDB writes goes deeper. */
const MAX_WRAPPING = 3;

const damaged = (problem: string): AinodeError =>
  new AinodeError('invalid_input', `The data block is damaged: ${problem}. Send the request again.`);

class BlockReader {
  private position = 0;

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

  column(type: ColumnType, encoding: number, rows: number, depth = 0): Column {
    if (encoding === PLAIN_ENCODINGS[type]) return this.plainColumn(type, rows);
    if (depth < MAX_WRAPPING && encoding === Encoding.run) {
      return pickRows(this.column(type, this.take(1)[0], 1, depth + 1), new Int32Array(rows));
    }
    if (depth < MAX_WRAPPING && encoding === Encoding.dictionary)
      return this.dictionaryColumn(type, rows, depth);
    throw damaged(`a column of type ${type} has the encoding ${encoding}`);
  }

  private dictionaryColumn(type: ColumnType, rows: number, depth: number): Column {
    const encoding = this.take(1)[0];
    const size = this.count();
    if (size > this.maxRows) throw damaged(`it has a dictionary of ${size} entries`);
    const dictionary = this.column(type, encoding, size, depth + 1);
    const ids = (this.values('INT32', this.count()).values as Int32Array).subarray(0, rows);
    if (ids.length < rows || ids.some((id) => id < 0 || id >= size))
      throw damaged('a row has no dictionary entry');
    return pickRows(dictionary, ids);
  }

  private plainColumn(type: ColumnType, rows: number): Column {
    if (this.take(1)[0] === 0) return this.values(type, rows);
    const nulls = this.bits(rows);
    if (type === 'BOOLEAN') return { type, values: this.bits(rows), nulls };
    const sources = new Int32Array(rows);
    let present = 0;
    for (let row = 0; row < rows; row++) sources[row] = nulls[row] ? -1 : present++;
    return pickRows(this.values(type, present), sources);
  }

  private values(type: ColumnType, count: number): Column {
    if (type === 'BOOLEAN') return { type, values: this.bits(count) };
    if (type === 'TEXT') {
      const values: string[] = [];
      while (values.length < count) values.push(this.take(this.count()).toString());
      return { type, values };
    }
    const width = PLAIN_ENCODINGS[type] === Encoding.fourBytes ? 4 : 8;
    const source = this.take(count * width);
    const column = emptyColumn(type, count);
    const target = bytesOf(column.values as ArrayBufferView);
    source.copy(target);
    swapBytes(target, width);
    return column;
  }

  private bits(count: number): Uint8Array {
    const packed = this.take(Math.ceil(count / 8));
    const bits = new Uint8Array(count);
    for (let row = 0; row < count; row++) bits[row] = (packed[row >> 3] >> (7 - (row & 7))) & 1;
    return bits;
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

function* decoding(bytes: Buffer, limits: BlockLimits): Generator<void, Frame> {
  const reader = new BlockReader(bytes, limits.rows);
  const codes = reader.take(reader.count());
  const rows = reader.count();
  checkSize(rows, codes.length, limits);
  const encodings = reader.take(codes.length + 1);
  const times = reader.column('INT64', encodings[0], rows).values as BigInt64Array;
  const columns: Column[] = [];
  for (const [index, code] of codes.entries()) {
    const type = TYPES_BY_CODE[code];
    if (!type) throw damaged(`column ${index + 1} has the unknown type ${code}`);
    yield;
    columns.push(reader.column(type, encodings[index + 1], rows));
  }
  return { times, columns };
}

export const decodeTsBlock = (bytes: Buffer, limits: BlockLimits = DEFAULT_LIMITS): Frame =>
  atOnce(decoding(bytes, limits));

export const decodeTsBlockInTurns = (bytes: Buffer, limits: BlockLimits): Promise<Frame> =>
  inTurns(decoding(bytes, limits));
