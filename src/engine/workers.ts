import { setMaxListeners } from 'node:events';
import { availableParallelism } from 'node:os';
import { buffersToHandOver } from '../core/columns.js';
import { AinodeError } from '../core/errors.js';
import type { Frame } from '../core/frame.js';
import type { Limits } from '../core/limits.js';
import type { Log } from '../core/log.js';
import type { Shape } from '../core/model-config.js';
import { isNetwork, type ModelFiles, type NetworkFiles, type Runnable } from '../core/runnable.js';
import type { CheckpointFacts, NetworkTrial } from '../models/examiner.js';
import type { Job, JobResult } from './job.js';
import { MemoryBudget } from './pool/memory-budget.js';
import { Pool, type TaskOptions } from './pool/pool.js';
import { processes, threads } from './pool/runners.js';
import type { WorkerSetup } from './worker/context.js';

export interface WorkerOptions {
  count: number;
  heapMb: number;
  cacheBytes: number;
  device: string;
  strictParameters: boolean;
  limits: Limits;
  log: Log;
}

/** Requests that the foundation thread holds at once, and so can batch. */
const BATCHED_REQUESTS = 64;
const IDLE_THREAD_MS = 300_000;
const IDLE_HELPER_MS = 3000;
const MIN_PREPARATION_MS = 300_000;

const taskOptionsFor = (runnable: Runnable): TaskOptions =>
  runnable.format === 'builtin' ? {} : { key: runnable.key, native: runnable.format !== 'linear' };

/** Once one share of a request has failed, nobody waits for the others. */
async function stoppingAtFailure<Result>(
  work: (signal: AbortSignal) => Promise<Result>,
  outer?: AbortSignal,
): Promise<Result> {
  const inner = new AbortController();
  const stop = (): void => inner.abort();
  setMaxListeners(0, inner.signal);
  if (outer?.aborted) stop();
  outer?.addEventListener('abort', stop);
  try {
    return await work(inner.signal);
  } finally {
    outer?.removeEventListener('abort', stop);
    stop();
  }
}

/** Sends each kind of work to its own pool, so that one kind cannot hold up another. */
export class Workers {
  readonly budget: MemoryBudget;
  /** Statistical models and users' networks: one thread per core. */
  private readonly quick: Pool;
  /** One thread that holds each foundation model once, and computes on all cores. */
  private readonly foundation: Pool;
  /** Processes, for networks on trial and those that may have to be stopped in mid-run. */
  private readonly isolated: Pool;
  /** Reading and hashing files. */
  private readonly chores: Pool;
  /** The time for making a model ready, which a short limit on requests must not forbid. */
  private readonly preparationMs: number;

  constructor(private readonly options: WorkerOptions) {
    const { count, heapMb, device, strictParameters, limits, log } = options;
    const setup = (threadCount: number): WorkerSetup => ({
      limits,
      strictParameters,
      session: { device, threads: threadCount },
    });
    this.budget = new MemoryBudget(options.cacheBytes);
    const usual = {
      size: count,
      warm: 0,
      tasksPerWorker: 1,
      idleMs: IDLE_HELPER_MS,
      timeoutMs: limits.requestMs,
      budget: this.budget,
      log,
    };
    const single = threads(setup(1), heapMb);
    const wide = threads(setup(Math.min(count, availableParallelism())), heapMb);
    this.quick = new Pool({ ...usual, start: single, warm: 1, idleMs: IDLE_THREAD_MS });
    this.foundation = new Pool({ ...usual, start: wide, size: 1, tasksPerWorker: BATCHED_REQUESTS });
    this.preparationMs = Math.max(limits.requestMs, MIN_PREPARATION_MS);
    this.isolated = new Pool({ ...usual, start: processes(setup(1), heapMb) });
    this.chores = new Pool({
      ...usual,
      start: single,
      size: 1,
      tasksPerWorker: Infinity,
      timeoutMs: this.preparationMs,
    });
  }

  private get pools(): Pool[] {
    return [this.quick, this.foundation, this.isolated, this.chores];
  }

  get queued(): number {
    return this.pools.reduce((count, pool) => count + pool.queued, 0);
  }

  get running(): number {
    return this.pools.reduce((count, pool) => count + pool.running, 0);
  }

  /** The number of workers that can share one request to this model. */
  sharersFor({ format }: Runnable): number {
    return format === 'foundation' ? 1 : this.options.count;
  }

  /** Runs the shares of one request. The jobs' inputs are handed over and cannot be used afterwards. */
  async infer(jobs: Job[], signal?: AbortSignal): Promise<JobResult[]> {
    const [{ runnable }] = jobs;
    const pool = this.poolFor(runnable);
    const { queue } = this.options.limits;
    if (pool.queued >= queue && !pool.hasRoom) {
      throw new AinodeError(
        'limit_exceeded',
        `The node is busy: its queue of ${queue} requests is full. Try again later, or raise ain_workers or ain_max_queue.`,
      );
    }
    const options = taskOptionsFor(runnable);
    const runAll = (signal?: AbortSignal): Promise<JobResult[]> =>
      Promise.all(
        jobs.map((job) =>
          pool.run('infer', job, { ...options, signal, handOver: buffersToHandOver(job.input) }),
        ),
      );
    return jobs.length === 1 ? runAll(signal) : stoppingAtFailure(runAll, signal);
  }

  load(files: ModelFiles): Promise<void> {
    return this.poolFor(files).run('load', files, taskOptionsFor(files));
  }

  tryNetwork(files: NetworkFiles, signal?: AbortSignal): Promise<NetworkTrial> {
    return this.isolated.run('tryNetwork', files, { signal, timeoutMs: this.preparationMs });
  }

  checkDevice(): Promise<void> {
    return this.isolated.run('checkDevice', this.options.device, { timeoutMs: this.preparationMs });
  }

  inspectCheckpoint(folder: string): Promise<CheckpointFacts> {
    return this.chores.run('inspectCheckpoint', folder);
  }

  externalFiles(onnxFile: string): Promise<string[]> {
    return this.chores.run('externalFiles', onnxFile);
  }

  sampleInput(shape: Shape): Promise<Frame> {
    return this.chores.run('sampleInput', shape);
  }

  digestFile(file: string): Promise<string> {
    return this.chores.run('digestFile', file);
  }

  /** Gives false if a thread could not be stopped. */
  async close(): Promise<boolean> {
    return (await Promise.all(this.pools.map((pool) => pool.close()))).every(Boolean);
  }

  private poolFor(runnable: Runnable): Pool {
    if (runnable.format === 'foundation') return this.foundation;
    return isNetwork(runnable) && runnable.isolated ? this.isolated : this.quick;
  }
}
