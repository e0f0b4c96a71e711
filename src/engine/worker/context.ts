import type { LoadSettings } from '../../model/format.js';
import type { LoadedModels } from './loaded-models.js';

/** What a worker is started with. */
export interface WorkerSetup extends LoadSettings {
  /** Whether it has its models compiled ahead of their first calls. */
  rehearses?: boolean;
  strictParameters: boolean;
}

export interface TaskContext {
  setup: WorkerSetup;
  models: LoadedModels;
  /** Throws once nobody waits for the task any more. */
  checkDeadline(): void;
}
