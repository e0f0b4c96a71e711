import type { Ports } from '../../../model/transform.js';
import { excerpt, Unsupported } from '../errors.js';
import type { Archive } from '../file/archive.js';
import type { Dtype } from '../tensor/dtype.js';
import { type Evaluation, settle } from './branches.js';
import type { TensorRef } from './tensor-ref.js';
import { UNKNOWN, type Value } from './values.js';

export interface EvaluationOptions {
  /** Look into both sides of a branch on the data, even if this route is known to take one. */
  everyBranch: boolean;
  /** How many rounds of a loop on the data go into one graph. */
  loopRounds: number;
  /** Receives what is reached and not supported. */
  unsupported: Set<string>;
}

/** A TorchScript module or an exported program. Its methods need a tape. */
export interface SavedModel {
  readonly archive: Archive;
  ports(): Ports;
  typeOf(input: string): Dtype;
  /** Gives its outputs. The inputs are in the order of the ports. */
  call(inputs: ReadonlyMap<string, TensorRef>, options: EvaluationOptions): Evaluation<Value[]>;
}

/** Notes what is not supported and goes on, so that one refusal can list it all. */
export function* supported(name: string, options: EvaluationOptions, apply: () => Value): Evaluation<Value> {
  try {
    return yield* settle(apply);
  } catch (error) {
    if (!(error instanceof Unsupported)) throw error;
    options.unsupported.add(excerpt(name) + (error.message && ` (${excerpt(error.message, 200)})`));
    return UNKNOWN;
  }
}
