import { emptyColumn } from '../../series/columns.js';
import { AinodeError } from '../../base/errors.js';
import { type Column, type ColumnType, type Frame, sliceFrame, toDoubles } from '../../series/frame.js';
import { outputKindOf, type Shape, type Signature } from '../../model/config.js';
import type { Tensor, TransformModel } from '../../model/transform.js';
import { timesOf } from '../../series/grid.js';
import { reorder, risingOrder } from '../../series/order.js';
import { rowGrid } from '../../series/row-grid.js';
import type { Inference } from '../inference.js';
import { castColumn } from './cast.js';
import { agree } from './layout/trial.js';
import { momentsOf, restored, standardised, undoneBy } from './scaling.js';

function typeOf({ data }: Tensor): ColumnType {
  if (data instanceof Float32Array) return 'FLOAT';
  if (data instanceof Float64Array) return 'DOUBLE';
  if (data instanceof BigInt64Array) return 'INT64';
  return Array.isArray(data) ? 'TEXT' : 'INT32';
}

function columnsOf(tensor: Tensor, [rows, count]: Shape): Column[] {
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

/** The network's [rows, columns] for a window, with the declared types and scaling on both sides. */
async function resultOf(
  network: TransformModel,
  signature: Signature,
  columns: readonly Column[],
): Promise<Column[]> {
  const { outputShape, inputTypes, outputTypes, scaling } = signature;
  const moments = scaling?.input === 'window' ? momentsOf(columns) : scaling?.input;
  const inputs = columns.map((column, index) =>
    castColumn(moments ? standardised(column, moments, index) : column, inputTypes[index]),
  );
  const undone = undoneBy(scaling?.output, moments);
  return columnsOf(await network.run(inputs), outputShape).map((column, index) =>
    castColumn(undone ? restored(column, undone, index) : column, outputTypes[index]),
  );
}

function sameValues(a: Column, b: Column): boolean {
  if (a.type === 'TEXT' || b.type === 'TEXT') return a.values.join('\0') === b.values.join('\0');
  return agree({ dims: [], data: toDoubles(a) }, { dims: [], data: toDoubles(b) }, 1e-5);
}

/**
 * Runs a user's network on one window, oldest row first. A forecast comes oldest first too, and a result with a
 * row for each row of the window goes back in the window's order.
 */
export async function runNetwork(
  network: TransformModel,
  signature: Signature,
  window: Frame,
  inference: Pick<Inference, 'name' | 'takeLastRows'>,
): Promise<Frame> {
  const order = risingOrder(window.times);
  const input = fitInput(order ? reorder(window, order) : window, signature.inputShape, inference);
  const { times } = input;
  const columns = await resultOf(network, signature, input.columns);
  const kind = outputKindOf(signature);
  const result = {
    times: kind === 'per_row' ? times : timesOf(rowGrid(times), times.length, signature.outputShape[0]),
    columns,
  };
  if (!order || kind === 'forecast') return result;
  // Of a longer window, the newest rows were taken.
  const kept = order.subarray(order.length - times.length);
  const asQueried = Int32Array.from(kept.keys()).sort((a, b) => kept[a] - kept[b]);
  const turned = reorder(result, asQueried);
  if (kind === 'per_row') return turned;
  // A network that gives the same for the rows as they came leaves no doubt.
  const direct = await resultOf(network, signature, reorder(input, asQueried).columns);
  if (direct.every((column, index) => sameValues(column, turned.columns[index]))) return turned;
  throw new AinodeError(
    'invalid_input',
    `Model ${inference.name} gives as many rows as it takes, and these are not oldest first, so the order of its result is in doubt. ` +
      'Select them by rising time, or create the model with "output_kind: forecast" or "output_kind: per_row" under configs in config.yaml.',
  );
}
