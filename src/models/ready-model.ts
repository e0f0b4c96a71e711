import type { Task } from '../core/catalog.js';
import type { Preset, Signature } from '../core/model-config.js';
import type { Runnable } from '../core/runnable.js';

/** A model that can take requests. */
export interface ReadyModel {
  id: string;
  runnable: Runnable;
  /** Absent for a user's network, whose purpose is unknown. */
  task?: Task;
  builtin: boolean;
  usesCovariates?: boolean;
  signature?: Signature;
  preset?: Preset;
}
