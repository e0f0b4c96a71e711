import type { Column } from '../series/frame.js';
import type { Shape } from './config.js';
import type { Feed } from './layout.js';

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

/** An axis whose length the file leaves open. */
export interface OpenSize {
  name: string;
  min?: number;
  max?: number;
  /** Its length in the example that the model was exported with. */
  example?: number;
}

export const isNamedBatch = (size: number | OpenSize | undefined): boolean =>
  typeof size === 'object' && /batch/i.test(size.name);

export interface Port {
  name: string;
  /** Absent where the file does not say. */
  dims?: readonly (number | OpenSize)[];
  /** Whether an output is sure to have these. Converters write wrong shapes into ONNX files. */
  isExact?: boolean;
}

/** An input of a network, with what the graph shows of its use. */
export interface InputPort extends Port {
  /** It only starts the state of a recurrent layer. */
  isState?: boolean;
  /** It goes straight into a convolution, which takes axis 1 for the channels. */
  isConvolved?: boolean;
  /** The axis that a recurrent layer steps along. */
  timeAxis?: number;
  /** The model has a value of its own for it. */
  isOptional?: boolean;
}

export interface Ports {
  inputs: InputPort[];
  /** Absent where they are known only once it runs. */
  outputs?: Port[];
}

/** A network's file, before it is known how to feed it. */
export interface NetworkFile {
  ports(): Promise<Ports>;
  /** What a stored model without a layout is fed. Such models exist, so this never changes its answer. */
  plainFeed(shape: Shape): Feed | undefined;
  /** Undefined if there is no such output. It works until it or the file is released. */
  connect(feeds: readonly Feed[], output: number): Promise<Connection | undefined>;
  release(): Promise<void>;
}

/** A network with its inputs fed in one way, and with one of its outputs as the result. */
export interface Connection extends TransformModel {
  readonly memoryBytes: number;
  /** Whether a recurrent layer takes each row for a sequence of one step. */
  readonly splitsRows: boolean;
  release(): Promise<void>;
}
