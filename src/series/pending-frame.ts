import type { Pages } from '../base/pages.js';
import type { ColumnType, Frame } from './frame.js';

/** A frame that is still encoded. Its size is known, so memory can be set aside before it is read. */
export interface PendingFrame {
  times: { length: number };
  /** May be reordered. `position` is the column's place in what `read` gives. */
  columns: { type: ColumnType; position: number }[];
  /** What `read` takes at most. */
  bytes: number;
  /** A row's time, roughly, or NaN where that would need decoding. */
  timeAt(row: number): number;
  /** Can be called once. */
  read(pages?: Pages, signal?: AbortSignal): Promise<Frame>;
}

const VALUE_BYTES = { BOOLEAN: 1, INT32: 4, FLOAT: 4, INT64: 8, DOUBLE: 8, TEXT: 48 };

/** With the times, and a mark for nulls on each value. */
export const bytesOfRows = (rows: number, columns: readonly { type: ColumnType }[]): number =>
  rows * columns.reduce((sum, { type }) => sum + VALUE_BYTES[type] + 1, VALUE_BYTES.INT64);

export async function readPending(
  pending: PendingFrame,
  pages?: Pages,
  signal?: AbortSignal,
): Promise<Frame> {
  const { times, columns } = await pending.read(pages, signal);
  return { times, columns: pending.columns.map(({ position }) => columns[position]) };
}
