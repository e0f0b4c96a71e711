import type { NetworkFiles } from '../core/runnable.js';
import type { ReadyModel } from './ready-model.js';

export interface NetworkTrial {
  /** The time of one call. */
  milliseconds: number;
  loops: boolean;
}

export interface CheckpointFacts {
  architecture: string;
  usesCovariates: boolean;
}

/** What the model manager needs from the workers, since the main thread never computes. */
export interface Examiner {
  tryNetwork(files: NetworkFiles, signal?: AbortSignal): Promise<NetworkTrial>;
  /** Runs a preset or a checkpoint against its declared shapes. */
  tryModel(model: ReadyModel, signal?: AbortSignal): Promise<void>;
  inspectCheckpoint(folder: string): Promise<CheckpointFacts>;
  externalFiles(onnxFile: string): Promise<string[]>;
  digestFile(file: string): Promise<string>;
  /** Frees every loaded copy. */
  unload(key: string): void;
}
