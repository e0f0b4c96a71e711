import '../../base/no-telemetry.js';
import { spawn } from 'node:child_process';
import type { Duplex } from 'node:stream';
import { fileURLToPath } from 'node:url';
import { Worker } from 'node:worker_threads';
import { messageOf, systemCodeOf } from '../../base/errors.js';
import type { Pages } from '../../base/pages.js';
import type { WorkerSetup } from '../worker/context.js';
import { CHANNEL_DESCRIPTOR, receiveFrom, sendOver } from './channel.js';
import type { FromWorker, ToWorker } from './messages.js';

export interface Runner {
  /** Whether it can be stopped inside native code. A thread cannot: that would end the whole process. */
  readonly stopsAnywhere: boolean;
  /** Of a process that has started. */
  readonly pid?: number;
  send(message: ToWorker, handOver?: ArrayBuffer[]): void;
  stop(): Promise<void>;
}

export interface RunnerEvents {
  onMessage(message: FromWorker, pages?: Pages): void;
  /** May come more than once. `cause` completes "The worker ...". */
  onDeath(cause: string): void;
}

export type StartRunner = (events: RunnerEvents) => Runner;

// By way of dist/, so that it is also found when this file runs as TypeScript.
const ENTRY = new URL('../../../dist/engine/worker/main.js', import.meta.url);

/** Left to itself, glibc raises this threshold as it goes, and then keeps freed arrays from the system. */
const PROMPT_FREEING = { MALLOC_MMAP_THRESHOLD_: String(2 ** 20), MALLOC_TRIM_THRESHOLD_: String(2 ** 23) };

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
    worker.on('message', (message: FromWorker) => onMessage(message));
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
    const args = [`--max-old-space-size=${heapMb}`, fileURLToPath(entry), JSON.stringify(setup)];
    const child = spawn(process.execPath, args, {
      env: { ...PROMPT_FREEING, ...process.env },
      stdio: ['ignore', 'ignore', 'pipe', 'overlapped'],
      windowsHide: true,
    });
    // A process that could not be started may have no channel, and its death follows.
    const channel = child.stdio?.[CHANNEL_DESCRIPTOR] as Duplex | undefined;
    if (channel) receiveFrom(channel, true, onMessage);
    let heapWasFull = false;
    child.stderr?.on('data', (text: Buffer) => (heapWasFull ||= text.includes('heap out of memory')));
    child.on('error', (error) => onDeath(`failed: ${messageOf(error)}`));
    child.on('close', (code, signal) =>
      onDeath(heapWasFull ? outOfMemory(heapMb) : `ended with ${signal ?? `code ${code}`}`),
    );
    return {
      stopsAnywhere: true,
      pid: child.pid,
      send: (message) => channel && sendOver(channel, message),
      async stop() {
        channel?.destroy();
        child.kill('SIGKILL');
      },
    };
  };
