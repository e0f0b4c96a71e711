import { emptyColumn } from '../../series/columns.js';
import { AinodeError } from '../../base/errors.js';
import { type Column, type ColumnType, type Frame, sliceFrame } from '../../series/frame.js';
import type { Shape, Signature } from '../../model/config.js';
import type { Tensor, TransformModel } from '../../model/transform.js';
import { timesOf } from '../../series/grid.js';
import { inverseOrder, reorder, risingOrder } from '../../series/order.js';
import { rowGrid } from '../../series/row-grid.js';
import type { Inference } from '../inference.js';
import { castColumn } from './cast.js';

function typeOf({ data }: Tensor): ColumnType {
  if (data instanceof Float32Array) return 'FLOAT';
  if (data instanceof Float64Array) return 'DOUBLE';
  if (data instanceof BigInt64Array) return 'INT64';
  return Array.isArray(data) ? 'TEXT' : 'INT32';
}

/** Axes of length one do not change the order of the values, so they may come and go. */
function columnsOf(tensor: Tensor, [rows, count]: Shape): Column[] {
  const longAxes = (dims: readonly number[]): string => dims.filter((size) => size !== 1).join();
  if (longAxes(tensor.dims) !== longAxes([rows, count])) {
    throw new AinodeError(
      'invalid_model',
      `The model gives the shape [${tensor.dims.join(', ')}], but output_shape in config.yaml is ` +
        `[${rows}, ${count}]. Correct the one or the other.`,
    );
  }
  return Array.from({ length: count }, (_, index) => {
    const column = emptyColumn(typeOf(tensor), rows);
    for (let row = 0; row < rows; row++) column.values[row] = tensor.data[row * count + index];
    return column;
  });
}

function fitInput(
  window: Frame,
  [rows, columns]: Shape,
  inference: Pick<Inference, 'name' | 'takeLastRows'>,
): Frame {
  const givenRows = window.times.length;
  const givenColumns = window.columns.length;
  if (givenColumns === columns && givenRows === rows) return window;
  if (givenColumns === columns && givenRows > rows && inference.takeLastRows) {
    return sliceFrame(window, givenRows - rows, givenRows);
  }
  const remedy =
    givenColumns !== columns
      ? `Select ${columns} columns.`
      : givenRows < rows
        ? `Select ${rows} rows.`
        : `Choose the rows with limit or where, or before IoTDB 2.0.8 with window=tail(${rows}).`;
  throw new AinodeError(
    'invalid_input',
    `Model ${inference.name} takes the shape [${rows}, ${columns}] (rows, columns), but got ` +
      `[${givenRows}, ${givenColumns}]. ${remedy}`,
  );
}

/**
 * Runs a user's network on one window, oldest row first, with the declared types on both sides. A result with a
 * row for each row of the window goes back in the window's order.
 */
export async function runNetwork(
  network: TransformModel,
  signature: Signature,
  window: Frame,
  inference: Pick<Inference, 'name' | 'takeLastRows'>,
): Promise<Frame> {
  const { inputShape, outputShape, inputTypes, outputTypes } = signature;
  const order = risingOrder(window.times);
  const { times, columns } = fitInput(order ? reorder(window, order) : window, inputShape, inference);
  const tensor = await network.run(columns.map((column, index) => castColumn(column, inputTypes[index])));
  const result = {
    times: timesOf(rowGrid(times), times.length, outputShape[0]),
    columns: columnsOf(tensor, outputShape).map((column, index) => castColumn(column, outputTypes[index])),
  };
  return order?.length === outputShape[0] ? reorder(result, inverseOrder(order)) : result;
}
