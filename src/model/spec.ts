import type { ModelFiles, PoolName } from './format.js';
import type { Task } from './model.js';

/** All that the engine knows of a model. It is plain data, from which a worker loads the model. */
export type ModelSpec = {
  task: Task;
  pool: PoolName;
  /** Whether it computes inside ONNX Runtime, where a thread cannot be stopped. */
  native: boolean;
  usesCovariates: boolean;
} & (
  | { files: ModelFiles; method?: undefined }
  | { files?: undefined; /** An id of the catalog. */ method: string }
);
