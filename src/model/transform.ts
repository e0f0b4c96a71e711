import type { Column } from '../series/frame.js';

/** Row-major values. Booleans are 0 and 1 in a Uint8Array. */
export interface Tensor {
  dims: readonly number[];
  data: Float32Array | Float64Array | Int32Array | BigInt64Array | Uint8Array | string[];
}

/** A user's network, of unknown purpose. It takes a fixed number of rows, oldest first, and no parameters. */
export interface TransformModel {
  readonly task: 'transform';
  run(columns: readonly Column[]): Promise<Tensor>;
}
