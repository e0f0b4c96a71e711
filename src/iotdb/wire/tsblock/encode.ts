import { pickRows } from '../../../series/columns.js';
import type { Column, Frame } from '../../../series/frame.js';
import type { Pages } from '../../../base/pages.js';
import { atOnce, inSteps, ROWS_PER_STEP } from '../../../base/turns.js';
import { PLAIN_ENCODINGS, swapBytes, TYPE_CODES } from './layout.js';

const packedBytes = (rows: number): number => Math.ceil(rows / 8);

/** The bytes of a block that are not its rows, with the last bytes of its packed bits. */
export const blockOverhead = (columns: number): number => 10 + 5 * columns;

interface Measured {
  column: Column;
  /** Absent where no row is null. */
  nulls?: Uint8Array;
  bytes: number;
}

function* measuring(column: Column): Generator<void, Measured> {
  const { values, nulls } = column;
  let absent = 0;
  let textBytes = 0;
  if (nulls || Array.isArray(values)) {
    yield* inSteps(values.length, (start, end) => {
      for (let row = start; row < end; row++) {
        if (nulls?.[row]) absent++;
        else if (Array.isArray(values)) textBytes += 4 + Buffer.byteLength(values[row]);
      }
    });
  }
  const valueBytes = Array.isArray(values)
    ? textBytes
    : column.type === 'BOOLEAN'
      ? packedBytes(values.length)
      : (values.length - absent) * values.BYTES_PER_ELEMENT;
  const nullBytes = absent > 0 ? packedBytes(values.length) : 0;
  return { column, nulls: absent > 0 ? nulls : undefined, bytes: 1 + nullBytes + valueBytes };
}

class BlockWriter {
  private position = 0;

  constructor(readonly block: Buffer) {}

  byte(value: number): void {
    this.block[this.position++] = value;
  }

  count(value: number): void {
    this.position = this.block.writeInt32BE(value, this.position);
  }

  *column({ column, nulls }: Measured): Generator<void, void> {
    const rows = column.values.length;
    this.byte(nulls ? 1 : 0);
    if (nulls) yield* inSteps(rows, (start, end) => this.bits(nulls, start, end));
    if (rows <= ROWS_PER_STEP) this.values(column, nulls, 0, rows);
    else yield* inSteps(rows, (start, end) => this.values(column, nulls, start, end));
  }

  private values(column: Column, nulls: Uint8Array | undefined, start: number, end: number): void {
    if (column.type === 'BOOLEAN') return this.bits(column.values, start, end);
    if (nulls) {
      const present: number[] = [];
      for (let row = start; row < end; row++) if (!nulls[row]) present.push(row);
      return this.values(pickRows(column, Int32Array.from(present)), undefined, 0, present.length);
    }
    if (column.type === 'TEXT') {
      for (let row = start; row < end; row++) {
        this.count(Buffer.byteLength(column.values[row]));
        this.position += this.block.write(column.values[row], this.position);
      }
      return;
    }
    const { buffer, byteOffset, BYTES_PER_ELEMENT: width } = column.values;
    const target = this.block.subarray(this.position, (this.position += (end - start) * width));
    target.set(new Uint8Array(buffer, byteOffset + start * width, target.length));
    swapBytes(target, width);
  }

  private bits(bits: Uint8Array, start: number, end: number): void {
    for (let first = start; first < end; first += 8) {
      let byte = 0;
      for (let row = first; row < first + 8 && row < end; row++) if (bits[row]) byte |= 0x80 >> (row & 7);
      this.byte(byte);
    }
  }
}

/** Writes plain encodings only: a DataNode overwrites the times in place, which a run would not survive. */
export function* encoding({ times, columns }: Frame, pages?: Pages): Generator<void, Buffer> {
  const all: Measured[] = [yield* measuring({ type: 'INT64', values: times })];
  for (const column of columns) all.push(yield* measuring(column));
  const size = all.reduce((sum, { bytes }) => sum + 1 + bytes, 8 + columns.length);
  const writer = new BlockWriter(pages?.take(size) ?? Buffer.allocUnsafe(size));
  writer.count(columns.length);
  for (const { type } of columns) writer.byte(TYPE_CODES[type]);
  writer.count(times.length);
  for (const { column } of all) writer.byte(PLAIN_ENCODINGS[column.type]);
  for (const measured of all) {
    yield* writer.column(measured);
    if (size > ROWS_PER_STEP) yield;
  }
  return writer.block;
}

export const encodeTsBlock = (frame: Frame): Buffer => atOnce(encoding(frame));
