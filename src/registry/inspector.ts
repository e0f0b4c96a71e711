import type { Signature } from '../model/config.js';
import type { Facts, ModelFiles } from '../model/format.js';
import type { ReadyModel } from './ready-model.js';

/** A config.yaml made from a network's shapes. */
export interface Proposal {
  /** What the file says of its tensors. */
  tensors: string[];
  /** The lines of the section `configs`. Empty where the file shows too little. */
  keys: string[];
}

export interface Inspection extends Facts {
  /** A network's signature as it is stored, with its layout settled. */
  signature?: Signature;
  /** What was settled, in words. */
  notes?: [subject: string, text: string][];
  /** All that a network without a signature gives. */
  proposal?: Proposal;
  /** The time of one call of a network. */
  milliseconds?: number;
}

/** What the model manager needs from the workers, since the main thread never computes. */
export interface Inspector {
  /** The further files that a model's files refer to. */
  companions(files: ModelFiles): Promise<string[]>;
  inspect(files: ModelFiles, signal?: AbortSignal): Promise<Inspection>;
  /** Runs a model that reads a series against its declared shapes. */
  tryModel(model: ReadyModel, signal?: AbortSignal): Promise<void>;
  digestFile(file: string): Promise<string>;
  /** Frees every loaded copy. */
  unload(key: string): void;
}
