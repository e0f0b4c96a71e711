import { emptyColumn } from '../../core/columns.js';
import { AinodeError } from '../../core/errors.js';
import { type Column, type ColumnType, type Frame, sliceFrame } from '../../core/frame.js';
import type { Shape, Signature } from '../../core/model-config.js';
import type { Network, Tensor } from '../../core/model.js';
import type { Job } from '../job.js';
import { castColumn } from './cast.js';
import { timesAfter } from './times.js';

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

function fitInput(window: Frame, [rows, columns]: Shape, job: Pick<Job, 'name' | 'takeLastRows'>): Frame {
  const [givenRows, givenColumns] = [window.times.length, window.columns.length];
  if (givenColumns === columns && givenRows === rows) return window;
  if (givenColumns === columns && givenRows > rows && job.takeLastRows) {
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
    `Model ${job.name} takes the shape [${rows}, ${columns}] (rows, columns), but got ` +
      `[${givenRows}, ${givenColumns}]. ${remedy}`,
  );
}

/** Runs a user's network on one window, in the order of its rows, with the declared types on both sides. */
export async function runNetwork(
  network: Network,
  signature: Signature,
  window: Frame,
  job: Pick<Job, 'name' | 'takeLastRows'>,
): Promise<Frame> {
  const { inputShape, outputShape, inputTypes, outputTypes } = signature;
  const { times, columns } = fitInput(window, inputShape, job);
  const tensor = await network.run(columns.map((column, index) => castColumn(column, inputTypes[index])));
  return {
    times: timesAfter(times, outputShape[0]),
    columns: columnsOf(tensor, outputShape).map((column, index) => castColumn(column, outputTypes[index])),
  };
}
