import type { Column, ColumnType, Frame } from './frame.js';

export function emptyColumn(type: ColumnType, rows: number): Column {
  switch (type) {
    case 'BOOLEAN':
      return { type, values: new Uint8Array(rows) };
    case 'INT32':
      return { type, values: new Int32Array(rows) };
    case 'INT64':
      return { type, values: new BigInt64Array(rows) };
    case 'FLOAT':
      return { type, values: new Float32Array(rows) };
    case 'DOUBLE':
      return { type, values: new Float64Array(rows) };
    case 'TEXT':
      return { type, values: new Array<string>(rows).fill('') };
  }
}

/** A column whose row i is row `rows[i]` of the given one. A negative index gives a null. */
export function pickRows(column: Column, rows: Int32Array): Column {
  const picked = emptyColumn(column.type, rows.length);
  for (let row = 0; row < rows.length; row++) {
    const source = rows[row];
    if (source < 0 || column.nulls?.[source]) (picked.nulls ??= new Uint8Array(rows.length))[row] = 1;
    else picked.values[row] = column.values[source];
  }
  return picked;
}

export const emptyFrameLike = ({ columns }: Frame, rows: number): Frame => ({
  times: new BigInt64Array(rows),
  columns: columns.map(({ type }) => emptyColumn(type, rows)),
});

/** Copies `source` into `target`, which has the same column types, from row `start` on. */
export function writeRows(target: Frame, start: number, source: Frame): void {
  target.times.set(source.times, start);
  source.columns.forEach(({ values, nulls }, index) => {
    const column = target.columns[index];
    if (Array.isArray(values)) values.forEach((text, row) => (column.values[start + row] = text));
    else (column.values as Float64Array).set(values as Float64Array, start);
    if (nulls) (column.nulls ??= new Uint8Array(target.times.length)).set(nulls, start);
  });
}

export function concatFrames(frames: readonly Frame[]): Frame {
  const whole = emptyFrameLike(
    frames[0],
    frames.reduce((rows, { times }) => rows + times.length, 0),
  );
  let start = 0;
  for (const frame of frames) {
    writeRows(whole, start, frame);
    start += frame.times.length;
  }
  return whole;
}

/** Below this size, copying a buffer to another thread is quicker than handing it over. */
const WORTH_HANDING_OVER = 2 ** 13;

/** The frame's buffers that another thread should take rather than copy: all, if they have `leastBytes` together. */
export function buffersToHandOver({ times, columns }: Frame, leastBytes = WORTH_HANDING_OVER): ArrayBuffer[] {
  const views = [times, ...columns.map(({ values }) => values)].filter((view) => ArrayBuffer.isView(view));
  const buffers = [...new Set(views.map(({ buffer }) => buffer as ArrayBuffer))];
  return buffers.reduce((sum, { byteLength }) => sum + byteLength, 0) >= leastBytes ? buffers : [];
}
