import { AinodeError } from '../base/errors.js';

interface ValuesByType {
  BOOLEAN: Uint8Array;
  INT32: Int32Array;
  INT64: BigInt64Array;
  FLOAT: Float32Array;
  DOUBLE: Float64Array;
  TEXT: string[];
}

export type ColumnType = keyof ValuesByType;

/** `values` has an entry for every row. Where `nulls` holds 1, that entry means nothing. */
export type Column = {
  [T in ColumnType]: { type: T; values: ValuesByType[T]; nulls?: Uint8Array };
}[ColumnType];

export interface Frame {
  times: BigInt64Array;
  columns: Column[];
}

export const doubleColumn = (values: Float64Array): Column => ({ type: 'DOUBLE', values });

/** The column as doubles, with NaN for a null. May share memory with the column. */
export function toDoubles(column: Column): Float64Array {
  if (column.type === 'TEXT') {
    throw new AinodeError('invalid_input', 'A TEXT column cannot be a model input. Select numeric series.');
  }
  const { values, nulls } = column;
  if (values instanceof Float64Array && !nulls) return values;
  const doubles =
    values instanceof BigInt64Array ? new Float64Array(values.length) : new Float64Array(values);
  if (values instanceof BigInt64Array) values.forEach((value, row) => (doubles[row] = Number(value)));
  if (nulls) for (let row = 0; row < doubles.length; row++) if (nulls[row]) doubles[row] = NaN;
  return doubles;
}

export function sliceFrame(frame: Frame, start: number, end: number): Frame {
  return {
    times: frame.times.slice(start, end),
    columns: frame.columns.map(
      ({ type, values, nulls }) =>
        ({
          type,
          values: values.slice(start, end),
          ...(nulls && { nulls: nulls.slice(start, end) }),
        }) as Column,
    ),
  };
}
