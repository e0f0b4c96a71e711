import { AinodeError } from '../../../base/errors.js';
import type { Signature } from '../../../model/config.js';
import type { Tensor, TransformModel } from '../../../model/transform.js';
import { sampleFrame, type Signal, WAVE } from '../../sample.js';
import { castColumn } from '../cast.js';

/** A model may rightly refuse some values, as an embedding does an index past its end. */
const TRIAL_SIGNALS: Signal[] = [WAVE, () => 0, () => 1];

/** Relative to the largest value. Wide enough for float16, and for sums in another order. */
const TOLERANCE = 2e-3;

/** Gives what `run` makes of the first signal that the model accepts. */
export async function withTrialSignal<Result>(
  { inputShape }: Signature,
  run: (signal: Signal) => Promise<Result>,
): Promise<Result> {
  let firstFailure: AinodeError | undefined;
  for (const signal of TRIAL_SIGNALS) {
    try {
      return await run(signal);
    } catch (error) {
      if (!(error instanceof AinodeError) || error.code !== 'invalid_input') throw error;
      firstFailure ??= error;
    }
  }
  throw new AinodeError(
    'invalid_model',
    `The test run with input_shape [${inputShape.join(', ')}] failed. ${firstFailure?.message}`,
  );
}

export const runOn = (
  model: TransformModel,
  { inputShape, inputTypes }: Signature,
  signal: Signal,
): Promise<Tensor> =>
  model.run(
    sampleFrame(inputShape, signal).columns.map((column, index) => castColumn(column, inputTypes[index])),
  );

/** Whether two results agree. `tolerance` is a share of their spread. */
export function agree({ data: a }: Tensor, { data: b }: Tensor, tolerance = TOLERANCE): boolean {
  let largest = 0;
  let apart = 0;
  for (let index = 0; index < a.length; index++) {
    if (Number.isFinite(Number(a[index]))) largest = Math.max(largest, Math.abs(Number(a[index])));
    if (Object.is(a[index], b[index])) continue;
    apart = Math.max(
      apart,
      typeof a[index] === 'number' ? Math.abs(Number(a[index]) - Number(b[index])) : Infinity,
    );
  }
  return apart <= tolerance * largest;
}

/** The rows of a [rows, columns] result that `pick` names. */
export function rowsOf(
  { dims: [, columns], data }: Tensor,
  count: number,
  pick: (row: number) => number,
): Tensor {
  const values = data.slice(0, count * columns);
  for (let index = 0; index < values.length; index++)
    values[index] = data[pick(Math.floor(index / columns)) * columns + (index % columns)];
  return { dims: [count, columns], data: values };
}

/** Finds out how a network treats its rows, from its [rows, columns] results for inputs that differ. */
export class Probe {
  constructor(
    private readonly run: (signal: Signal) => Promise<Tensor>,
    private readonly signal: Signal,
    readonly result: Tensor,
    private readonly rows: number,
  ) {}

  /** Whether the result has a row for each row, and follows them into any order. A forecast does not. */
  async followsRows(): Promise<boolean> {
    const { rows, result, signal } = this;
    if (
      rows < 3 ||
      result.dims[0] !== rows ||
      agree(
        result,
        rowsOf(result, rows, () => 0),
      )
    )
      return false;
    // Neither a shift nor a mirror image, both of which a seasonal forecast or a filter would follow too.
    const shuffled = (row: number): number => (row < rows / 2 ? 2 * row : 2 * (rows - row) - 1);
    const other = await this.run((row, column) => signal(shuffled(row), column)).catch(() => undefined);
    return other !== undefined && agree(rowsOf(result, rows, shuffled), other, 1e-5);
  }

  /** Whether each row of the result depends on its own row alone, as when rows are taken for a batch. */
  async keepsRowsApart(): Promise<boolean> {
    const { rows, result, signal } = this;
    if (rows < 2 || result.dims[0] !== rows) return false;
    const changed = (row: number, column: number): number =>
      row % 2 === 0 ? signal(row, column) / 2 : signal(row, column);
    const other = await this.run(changed).catch(() => undefined);
    const odd = (tensor: Tensor): Tensor => rowsOf(tensor, rows >> 1, (row) => 2 * row + 1);
    return other !== undefined && agree(odd(result), odd(other), 1e-6);
  }
}
