import type { Column, ColumnType } from './frame.js';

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
