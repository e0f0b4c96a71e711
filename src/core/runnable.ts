import type { Signature } from './model-config.js';

interface Files {
  /** Changes whenever the files do, so it can name a loaded copy. */
  key: string;
  folder: string;
}

export interface NetworkFiles extends Files {
  format: 'onnx' | 'torchscript';
  signature: Signature;
  /** Slow or looping, so it runs in a process, which can be stopped in mid-run as a thread cannot. */
  isolated: boolean;
}

export interface PretrainedFiles extends Files {
  format: 'foundation' | 'linear';
}

export type ModelFiles = NetworkFiles | PretrainedFiles;

/** All that a worker needs to run a model. */
export type Runnable = { format: 'builtin'; id: string } | ModelFiles;

export const isNetwork = (runnable: Runnable): runnable is NetworkFiles =>
  runnable.format === 'onnx' || runnable.format === 'torchscript';

export const FILE_NAMES = {
  config: 'config.yaml',
  onnx: 'model.onnx',
  torchscript: 'model.pt',
  checkpointConfig: 'config.json',
  checkpointWeights: 'model.safetensors',
  converted: 'converted',
} as const;

export const CHECKPOINT_FILES = [FILE_NAMES.checkpointConfig, FILE_NAMES.checkpointWeights];
