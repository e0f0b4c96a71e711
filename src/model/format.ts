import type { Limits } from '../base/limits.js';
import type { ModelConfig, Signature } from './config.js';
import type { Loaded, Model, Task } from './model.js';
import type { NetworkFile } from './transform.js';

export const CONFIG_YAML = 'config.yaml';

/**
 * Where a model runs. `quick`: on any of the threads. `foundation`: on the one thread that holds large models
 * once and batches their calls. `isolated`: in a process, which can be stopped in mid-run.
 */
export type PoolName = 'quick' | 'foundation' | 'isolated';

export interface SessionSettings {
  /** `ain_device`: cpu, or an execution provider such as cuda or cuda:1. */
  device: string;
  /** Threads for one run. */
  threads: number;
}

export interface LoadSettings {
  limits: Limits;
  session: SessionSettings;
  /** `ain_foundation_precision` */
  precision?: 'float32' | 'int8';
}

/** A folder that is to become a model. Its files are fetched only as a format asks for them. */
export interface Candidate {
  /** Where it comes from, for messages. */
  description: string;
  config?: ModelConfig;
  /** Holds the files that have been fetched. */
  folder: string;
  /** The name under which a network's file has been fetched, which tells what its content is. */
  network?: string;
  /** False where the source has no such file. */
  fetch(name: string): Promise<boolean>;
}

export interface ModelFiles {
  /** The `name` of their format. */
  format: string;
  /** Changes whenever the files do, so it can name a loaded copy. */
  key: string;
  folder: string;
  signature?: Signature;
}

/** What a look at a model's files shows. */
export interface Facts {
  /** The id of the built-in model with the same architecture, or another word for it. */
  architecture?: string;
  usesCovariates?: boolean;
  /** Whether a call may go on without end. */
  loops?: boolean;
}

/** A kind of model file. The main thread loads it too, so its module imports heavy code only on first use. */
export interface Format {
  /** Stored with each model, so it never changes. */
  name: string;
  /** The files that a folder of this format always has. */
  files: readonly string[];
  task: Task;
  pool: PoolName;
  /** Whether its models compute inside ONNX Runtime. */
  native: boolean;
  /** Fetches the files that it needs. Runs on the main thread, and so never computes. */
  recognises(candidate: Candidate): Promise<boolean>;
  /** Further files that the fetched ones refer to, each inside the folder. Runs in a worker, as do those below. */
  companions?(folder: string): Promise<string[]>;
  /** Checks the files. For a network it is called after the trial run. */
  inspect(files: ModelFiles, settings: LoadSettings): Promise<Facts>;
  load(files: ModelFiles, settings: LoadSettings): Promise<Model & Loaded>;
  /** Opens a network so that its layout can be settled. */
  open?(files: ModelFiles, settings: LoadSettings): Promise<NetworkFile>;
}
