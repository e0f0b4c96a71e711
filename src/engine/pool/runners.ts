import '../../base/no-telemetry.js';
import { fork } from 'node:child_process';
import { Worker } from 'node:worker_threads';
import { messageOf, systemCodeOf } from '../../base/errors.js';
import type { WorkerSetup } from '../worker/context.js';
import type { FromWorker, ToWorker } from './messages.js';

export interface Runner {
  /** Whether it can be stopped inside native code. A thread cannot: that would end the whole process. */
  readonly stopsAnywhere: boolean;
  send(message: ToWorker, handOver?: ArrayBuffer[]): void;
  stop(): Promise<void>;
}

export interface RunnerEvents {
  onMessage(message: FromWorker): void;
  /** May come more than once. `cause` completes "The worker ...". */
  onDeath(cause: string): void;
}

export type StartRunner = (events: RunnerEvents) => Runner;

// By way of dist/, so that it is also found when this file runs as TypeScript.
const ENTRY = new URL('../../../dist/engine/worker/main.js', import.meta.url);

const outOfMemory = (heapMb: number): string =>
  `ran out of memory. Select less, or raise ain_worker_heap_mb from ${heapMb}`;

export const threads =
  (setup: WorkerSetup, heapMb: number, entry: URL = ENTRY): StartRunner =>
  ({ onMessage, onDeath }) => {
    const worker = new Worker(entry, {
      workerData: setup,
      execArgv: [],
      resourceLimits: { maxOldGenerationSizeMb: heapMb },
    });
    worker.on('message', onMessage);
    worker.on('error', (error) =>
      onDeath(
        systemCodeOf(error) === 'ERR_WORKER_OUT_OF_MEMORY'
          ? outOfMemory(heapMb)
          : `failed: ${messageOf(error)}`,
      ),
    );
    worker.on('exit', (code) => onDeath(`ended with code ${code}`));
    return {
      stopsAnywhere: false,
      send: (message, handOver) => worker.postMessage(message, handOver),
      stop: async () => void (await worker.terminate()),
    };
  };

export const processes =
  (setup: WorkerSetup, heapMb: number, entry: URL = ENTRY): StartRunner =>
  ({ onMessage, onDeath }) => {
    const child = fork(entry, [JSON.stringify(setup)], {
      execArgv: [`--max-old-space-size=${heapMb}`],
      serialization: 'advanced',
      stdio: ['ignore', 'ignore', 'pipe', 'ipc'],
    });
    let heapWasFull = false;
    child.stderr?.on('data', (text: Buffer) => (heapWasFull ||= text.includes('heap out of memory')));
    child.on('message', (message) => onMessage(message as FromWorker));
    child.on('error', (error) => onDeath(`failed: ${messageOf(error)}`));
    child.on('close', (code, signal) =>
      onDeath(heapWasFull ? outOfMemory(heapMb) : `ended with ${signal ?? `code ${code}`}`),
    );
    return {
      stopsAnywhere: true,
      // A process that could not be started has no channel, and its death follows.
      send: (message) => void (child.connected && child.send(message)),
      stop: async () => void child.kill('SIGKILL'),
    };
  };
