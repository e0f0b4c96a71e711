import type { ErrorCode } from '../../base/errors.js';
import type { TaskName } from '../worker/tasks.js';

export type ToWorker =
  | { kind: 'task'; id: number; name: TaskName; input: unknown }
  | { kind: 'cancel'; id: number }
  | { kind: 'evict'; key: string };

export interface Failure {
  code: ErrorCode;
  message: string;
  stack?: string;
}

export interface FromWorker {
  id: number;
  output?: unknown;
  failure?: Failure;
  /** The loaded models that were used since the last message. */
  used: [key: string, bytes: number][];
}
