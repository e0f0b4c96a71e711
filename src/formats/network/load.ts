import { AinodeError } from '../../base/errors.js';
import type { Shape, Signature } from '../../model/config.js';
import {
  countOf,
  type Layout,
  longAxes,
  type ResultLayout,
  ROWS_FIRST,
  stridesOf,
} from '../../model/layout.js';
import type { Network } from '../../model/model.js';
import type { NetworkFile, Tensor } from '../../model/transform.js';

export function plainLayout(file: NetworkFile, { inputShape, outputShape }: Signature): Layout | undefined {
  const feed = file.plainFeed(inputShape);
  return feed && { feeds: [feed], result: { index: 0, dims: longAxes(outputShape), order: ROWS_FIRST } };
}

/** One entry of an output's batch, as [rows, columns]. */
export function arranged(
  { dims, data }: Tensor,
  layout: ResultLayout,
  [rows, columns]: Shape,
  copy = 0,
): Tensor {
  if (longAxes(dims).join() !== layout.dims.join()) {
    throw new AinodeError(
      'invalid_model',
      `The model gives the shape [${dims.join(', ')}], but output_shape in config.yaml is ` +
        `[${rows}, ${columns}]. Correct the one or the other.`,
    );
  }
  const strides = stridesOf(layout.order, countOf(dims), rows, columns);
  if (strides.copies === 1 && strides.rows === columns) return { dims: [rows, columns], data };
  const values = data.slice(0, rows * columns);
  for (let row = 0; row < rows; row++) {
    const start = copy * strides.batch + row * strides.rows;
    for (let column = 0; column < columns; column++)
      values[row * columns + column] = data[start + column * strides.columns];
  }
  return { dims: [rows, columns], data: values };
}

/** The network, giving [rows, columns]. It takes over the file. */
export async function loadNetwork(file: NetworkFile, signature: Signature): Promise<Network> {
  try {
    const layout = signature.layout ?? plainLayout(file, signature);
    const connection = layout && (await file.connect(layout.feeds, layout.result.index));
    if (!connection) {
      throw new AinodeError(
        'invalid_model',
        "The model's file does not fit its stored shapes. Drop the model and create it again.",
      );
    }
    return {
      task: 'transform',
      get memoryBytes() {
        return connection.memoryBytes;
      },
      run: async (columns) => arranged(await connection.run(columns), layout.result, signature.outputShape),
      release: () => connection.release().then(() => file.release()),
    };
  } catch (error) {
    await file.release();
    throw error;
  }
}
