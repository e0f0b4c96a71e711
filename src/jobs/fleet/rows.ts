import { AinodeError } from '../../base/errors.js';
import { doubleColumn, type Frame } from '../../series/frame.js';
import { risingOrder } from '../../series/order.js';

/** Rows by rising time, with one array of `values` for each column and NaN for a null. */
export interface Rows {
  times: BigInt64Array;
  values: Float64Array[];
}

/** The number of rows before this time. */
export function rowsBefore(times: BigInt64Array, time: bigint): number {
  let low = 0;
  for (let high = times.length; low < high;) {
    const middle = (low + high) >>> 1;
    if (times[middle] < time) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Shares its memory with the given rows. */
export const rowRange = ({ times, values }: Rows, start: number, end?: number): Rows => ({
  times: times.subarray(start, end),
  values: values.map((column) => column.subarray(start, end)),
});

/** A copy, since the engine takes its input away. */
export const frameOf = ({ times, values }: Rows): Frame => ({
  times: times.slice(),
  columns: values.map((column) => doubleColumn(column.slice())),
});

export const hasValue = (column: Float64Array): boolean => column.some((value) => !Number.isNaN(value));

function pick({ times, values }: Rows, rows: ArrayLike<number>): Rows {
  return {
    times: BigInt64Array.from(rows, (row) => times[row]),
    values: values.map((column) => Float64Array.from(rows, (row) => column[row])),
  };
}

/** Without the rows that are null in every column, which only the table model gives. */
export function withoutEmptyRows(rows: Rows): Rows {
  const isFilled = (row: number): boolean => rows.values.some((column) => !Number.isNaN(column[row]));
  if (!rows.values[0].includes(NaN)) return rows;
  const kept = [...rows.times.keys()].filter(isFilled);
  return kept.length === rows.times.length ? rows : pick(rows, kept);
}

const MOST_SHARED_ROWS = 2_000_000;

/** Gathers the rows of one query's pages, which come in pieces of one device each. */
export class RowCollector {
  private readonly pieces = new Map<number, Rows[]>();
  private count = 0;

  private readonly mostRows: number;

  /** Many series that are too long together are read again in halves. */
  constructor(mostRows: number, locations: number) {
    this.mostRows = locations > 1 ? Math.min(mostRows, MOST_SHARED_ROWS) : mostRows;
  }

  add(index: number, piece: Rows): void {
    this.count += piece.times.length;
    if (this.count > this.mostRows) {
      throw new AinodeError(
        'limit_exceeded',
        `It has more than ${this.mostRows} rows to read. Shorten history, or raise ain_max_rows.`,
      );
    }
    const pieces = this.pieces.get(index);
    if (pieces) pieces.push(piece);
    else this.pieces.set(index, [piece]);
  }

  rowsOf(index: number, columns: number): Rows {
    const pieces = this.pieces.get(index) ?? [];
    const length = pieces.reduce((sum, { times }) => sum + times.length, 0);
    const rows = {
      times: new BigInt64Array(length),
      values: Array.from({ length: columns }, () => new Float64Array(length)),
    };
    let start = 0;
    for (const { times, values } of pieces) {
      rows.times.set(times, start);
      values.forEach((column, at) => rows.values[at].set(column, start));
      start += times.length;
    }
    const order = risingOrder(rows.times);
    return withoutEmptyRows(order ? pick(rows, order) : rows);
  }
}
