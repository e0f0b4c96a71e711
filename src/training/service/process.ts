import { fork } from 'node:child_process';
import { constants, getPriority, setPriority } from 'node:os';
import type { SqlOptions } from '../../iotdb/client/sql-client.js';
import { AinodeError, type ErrorCode, messageOf } from '../../base/errors.js';
import type { Limits } from '../../base/limits.js';
import type { ProcessWatch } from '../../engine/admission/process-watch.js';
import type { TrainingProgress, TrainingReport } from '../report.js';
import type { Recipe } from './recipe.js';

/** What training needs of the node's setup. */
export interface TrainingSetup {
  settings: {
    ain_workers: number;
    ain_worker_heap_mb: number;
    ain_device: string;
    ain_strict_parameters: boolean;
  };
  ingress: SqlOptions;
  limits: Limits;
}

export interface TrainingOrder extends Recipe {
  login: SqlOptions;
  limits: Limits;
  device: string;
  outputFolder: string;
}

export type TrainingNews =
  | { progress: TrainingProgress }
  | { report: TrainingReport }
  | { failure: { code: ErrorCode; message: string } };

export interface Watching {
  signal: AbortSignal;
  onProgress?(progress: TrainingProgress): void;
  /** Counts its memory against the node's limit. */
  watch?: ProcessWatch;
}

const ENTRY = new URL('./process-main.js', import.meta.url);

function lowerPriority(pid: number): void {
  const { PRIORITY_BELOW_NORMAL, PRIORITY_LOW } = constants.priority;
  try {
    setPriority(pid, Math.min(PRIORITY_LOW, getPriority() + PRIORITY_BELOW_NORMAL));
  } catch {
    // Some sandboxes forbid it, and the training works at any priority.
  }
}

/**
 * Trains in a process of low priority, which gives way to inference and, unlike a thread, can be stopped inside
 * ONNX Runtime. Settles only when that process has ended, so that nothing writes to the folder afterwards.
 */
export function trainInProcess(
  { settings, ingress, limits }: TrainingSetup,
  recipe: Recipe,
  outputFolder: string,
  { signal, onProgress, watch }: Watching,
): Promise<TrainingReport> {
  return new Promise((resolve, reject) => {
    signal.throwIfAborted();
    const child = fork(ENTRY, {
      execArgv: [`--max-old-space-size=${settings.ain_worker_heap_mb}`],
      stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
      serialization: 'advanced',
      signal,
      killSignal: 'SIGKILL',
    });
    if (child.pid) lowerPriority(child.pid);
    let report: TrainingReport | undefined;
    let failure: AinodeError | undefined;
    const stop = (error: AinodeError): void => {
      failure ??= error;
      child.kill('SIGKILL');
    };
    if (watch && child.pid) child.once('close', watch.add({ pid: child.pid, claimedBytes: () => 0, stop }));
    child.on('message', (news: TrainingNews) => {
      if ('progress' in news) onProgress?.(news.progress);
      else if ('report' in news) report = news.report;
      else failure = new AinodeError(news.failure.code, news.failure.message);
    });
    child.on('error', (error) => {
      failure ??= new AinodeError('unavailable', `The training process failed: ${messageOf(error)}`);
    });
    child.on('close', (code, cause) => {
      if (signal.aborted) return reject(signal.reason);
      if (report) return resolve(report);
      const ending =
        `The training process ended with ${cause ?? `code ${code}`}. If memory ran out, ` +
        'lower input_length, or raise ain_worker_heap_mb and the memory of the machine.';
      reject(failure ?? new AinodeError('unavailable', ending));
    });
    // The password travels here, and not in the arguments, which every user of the machine can see.
    const order = { ...recipe, login: ingress, limits, device: settings.ain_device, outputFolder };
    child.send?.(order satisfies TrainingOrder, () => {});
  });
}
