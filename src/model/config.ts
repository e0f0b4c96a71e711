import { AinodeError } from '../base/errors.js';
import type { ColumnType } from '../series/frame.js';

export type Shape = readonly [rows: number, columns: number];

/** The fixed shapes and column types that `config.yaml` declares. */
export interface Signature {
  inputShape: Shape;
  outputShape: Shape;
  inputTypes: ColumnType[];
  outputTypes: ColumnType[];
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
}
