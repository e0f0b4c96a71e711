import type { Facts, ModelFiles } from '../model/format.js';
import type { ReadyModel } from './ready-model.js';

export interface Inspection extends Facts {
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
