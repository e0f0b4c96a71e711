import { AinodeError } from '../../../base/errors.js';
import type { Shape, Signature } from '../../../model/config.js';
import { countOf, longAxes } from '../../../model/layout.js';
import type { InputPort, NetworkFile, OpenSize } from '../../../model/transform.js';
import type { Proposal } from '../../../registry/inspector.js';
import type { ColumnType } from '../../../series/frame.js';
import { showDims } from './axes.js';
import { attemptsFor } from './inputs.js';
import { placeOf } from './readings.js';
import { isLabels } from './outputs.js';
import { runOn, withTrialSignal } from './trial.js';

/** For an open number of rows with no example. */
const USUAL_ROWS = 96;

const lengthOf = (size: number | OpenSize | undefined, open: number): number =>
  typeof size === 'object' ? (size.example ?? open) : (size ?? 1);

/** The likeliest meaning of an input's axes. Windows mostly have more rows than columns. */
function windowOf({ dims = [], timeAxis, isConvolved }: InputPort): Shape {
  const isTable = dims.length < 3 && (typeof dims[0] === 'object' || lengthOf(dims[0], 1) > 1);
  if (isTable) return [lengthOf(dims[0], USUAL_ROWS), lengthOf(dims[1], 1)];
  const [first, second] =
    timeAxis === 0 || (dims.length === 3 && dims[1] === 1 && dims[0] !== 1 && !isConvolved)
      ? [dims[0], dims[2]]
      : dims.slice(dims.length > 3 ? -2 : 1);
  const turned =
    isConvolved ||
    (timeAxis === undefined && typeof first === 'number' && lengthOf(second, USUAL_ROWS) > first);
  return turned
    ? [lengthOf(second, USUAL_ROWS), lengthOf(first, 1)]
    : [lengthOf(first, USUAL_ROWS), lengthOf(second, 1)];
}

const floats = (count: number): ColumnType[] => new Array<ColumnType>(count).fill('FLOAT');

/** The lines of a config.yaml that the graph's shapes suggest. */
async function keysFor(file: NetworkFile, inputs: InputPort[]): Promise<string[]> {
  const windows = inputs.filter(({ isState }) => !isState).map(windowOf);
  const inputShape: Shape = [windows[0][0], windows.reduce((sum, [, columns]) => sum + columns, 0)];
  const signature: Signature = {
    inputShape,
    outputShape: [1, 1],
    inputTypes: floats(inputShape[1]),
    outputTypes: [],
  };
  const [attempt] = attemptsFor(inputs, signature);
  const connection = await file.connect(attempt.feeds, 0);
  if (!connection) return [];
  const result = await withTrialSignal(signature, (signal) => runOn(connection, signature, signal)).finally(
    () => connection.release(),
  );
  const long = longAxes(result.dims);
  if (attempt.copies > 1 && long.includes(attempt.copies)) long.splice(long.indexOf(attempt.copies), 1);
  const turned = inputShape[1] > 1 && placeOf(attempt.reading, 'columns') < placeOf(attempt.reading, 'rows');
  if (turned && long[0] === inputShape[1]) long.reverse();
  // One value for each column, or the classes of a window, make one row.
  const oneRow =
    long.length === 1 && long[0] !== inputShape[0] && result.dims.at(-1) !== 1 && inputShape[1] > 1;
  const [rows, columns] = oneRow ? [1, long[0]] : [long[0] ?? 1, countOf(long.slice(1))];
  const type = Array.isArray(result.data) ? 'text' : 'int64';
  return [
    `input_shape: [${inputShape.join(', ')}]`,
    `output_shape: [${rows}, ${columns}]`,
    ...(isLabels(result) ? [`output_type: [${new Array<string>(columns).fill(type).join(', ')}]`] : []),
    ...(long.length > 2 ? [`output_axes: [rows${', columns'.repeat(long.length - 1)}]`] : []),
  ];
}

export async function propose(file: NetworkFile, tensorElements: number): Promise<Proposal> {
  const { inputs, outputs = [] } = await file.ports();
  const shaped = inputs.filter(({ dims }) => dims);
  const tensors = [
    ...shaped.map(({ name, dims }) => `takes ${JSON.stringify(name)} ${showDims(dims)}`),
    ...outputs.map(({ name, dims }) => `gives ${JSON.stringify(name)} ${dims ? showDims(dims) : ''}`.trim()),
  ];
  const known =
    shaped.length === inputs.length &&
    inputs.some(({ isState }) => !isState) &&
    inputs.every(
      ({ dims = [] }) => countOf(dims.map((size) => lengthOf(size, USUAL_ROWS))) <= tensorElements,
    );
  const keys = known
    ? await keysFor(file, inputs).catch((error: unknown) =>
        error instanceof AinodeError && error.code === 'invalid_model' ? [] : Promise.reject(error),
      )
    : [];
  return { tensors: tensors.slice(0, 24), keys };
}
