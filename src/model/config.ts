import { AinodeError } from '../base/errors.js';
import type { ColumnType } from '../series/frame.js';
import type { Layout, LayoutChoices } from './layout.js';

export type Shape = readonly [rows: number, columns: number];

/** The network sees `(value - mean) / std`, with an entry for each column. */
export interface Moments {
  mean: number[];
  std: number[];
}

export interface Scaling {
  /** `window`: the moments of each window itself. */
  input?: Moments | 'window';
  /** What is undone in the result: given moments, or for each column those of an input column, from 0. */
  output?: Moments | { columns: number[] };
}

/** Whether the rows of a result follow those of the input in time, or stand for them. */
export type OutputKind = 'forecast' | 'per_row';

/** The fixed shapes and column types that `config.yaml` declares, and how they meet a network's tensors. */
export interface Signature {
  inputShape: Shape;
  outputShape: Shape;
  inputTypes: ColumnType[];
  outputTypes: ColumnType[];
  outputKind?: OutputKind;
  scaling?: Scaling;
  /** Only until the layout is settled. */
  choices?: LayoutChoices;
  /** Absent for the plain one: a single input of [1, rows, columns] or [rows, columns], and the first output. */
  layout?: Layout;
}

/** Undefined where a network gives as many rows as it takes, and nothing says what they are. */
export function outputKindOf(signature: Signature): OutputKind | undefined {
  const { outputKind, inputShape, outputShape, outputTypes } = signature;
  if (outputKind) return outputKind;
  if (outputShape[0] !== inputShape[0]) return 'forecast';
  return outputTypes.every((type) => type === 'BOOLEAN' || type === 'TEXT') ? 'per_row' : undefined;
}

export function requireSignature(signature: Signature | undefined): Signature {
  if (signature) return signature;
  throw new AinodeError(
    'invalid_config',
    'A network needs input_shape and output_shape in config.yaml. Add them.',
  );
}

/** A built-in model with its parameters chosen. */
export interface Preset {
  model: string;
  parameters: Record<string, string>;
  /** Further parameters for each output column of an input column. `[{}]` where none are listed. */
  outputs: Record<string, string>[];
}

/** The content of `config.yaml`. Only a preset may leave out the signature. */
export interface ModelConfig {
  signature?: Signature;
  preset?: Preset;
  attributes: Record<string, string>;
  /** The keys that mean nothing to the node. */
  notes?: string[];
}
