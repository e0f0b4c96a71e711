import { setMaxListeners } from 'node:events';
import { availableParallelism } from 'node:os';
import { buffersToHandOver } from '../series/columns.js';
import { AinodeError } from '../base/errors.js';
import type { Frame } from '../series/frame.js';
import type { Limits } from '../base/limits.js';
import type { Log } from '../base/log.js';
import type { Shape } from '../model/config.js';
import type { LoadSettings, ModelFiles } from '../model/format.js';
import type { ModelSpec } from '../model/spec.js';
import { formatNamed } from '../catalog.js';
import type { Inspection } from '../registry/inspector.js';
import type { Inference, InferenceResult } from './inference.js';
import { MemoryBudget } from './pool/memory-budget.js';
import { Pool, type TaskOptions } from './pool/pool.js';
import { processes, threads } from './pool/runners.js';
import type { WorkerSetup } from './worker/context.js';

export interface WorkerOptions {
  count: number;
  heapMb: number;
  cacheBytes: number;
  device: string;
  precision: LoadSettings['precision'];
  strictParameters: boolean;
  limits: Limits;
  log: Log;
}

/** Requests that the foundation thread holds at once, and so can batch. */
const BATCHED_REQUESTS = 64;
const IDLE_THREAD_MS = 300_000;
const IDLE_HELPER_MS = 3000;
const MIN_PREPARATION_MS = 300_000;

const taskOptionsFor = ({ files, native }: ModelSpec): TaskOptions => ({ key: files?.key, native });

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
  private readonly files: Pool;
  /** The time for making a model ready, which a short limit on requests must not forbid. */
  private readonly preparationMs: number;

  constructor(private readonly options: WorkerOptions) {
    const { count, heapMb, device, precision, strictParameters, limits, log } = options;
    const setup = (threadCount: number): WorkerSetup => ({
      limits,
      strictParameters,
      precision,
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
    this.files = new Pool({
      ...usual,
      start: single,
      size: 1,
      tasksPerWorker: Infinity,
      timeoutMs: this.preparationMs,
    });
  }

  private get pools(): Pool[] {
    return [this.quick, this.foundation, this.isolated, this.files];
  }

  get queued(): number {
    return this.pools.reduce((count, pool) => count + pool.queued, 0);
  }

  get running(): number {
    return this.pools.reduce((count, pool) => count + pool.running, 0);
  }

  /** The number of workers that can share one request to this model. */
  sharersFor({ pool }: ModelSpec): number {
    return pool === 'foundation' ? 1 : this.options.count;
  }

  /** Runs the shares of one request. Their inputs are handed over and cannot be used afterwards. */
  async infer(shares: Inference[], signal?: AbortSignal): Promise<InferenceResult[]> {
    const [{ spec }] = shares;
    const pool = this[spec.pool];
    const { queue } = this.options.limits;
    if (pool.queued >= queue && !pool.hasRoom) {
      throw new AinodeError(
        'limit_exceeded',
        `The node is busy: its queue of ${queue} requests is full. Try again later, or raise ain_workers or ain_max_queue.`,
      );
    }
    const options = taskOptionsFor(spec);
    const runAll = (signal?: AbortSignal): Promise<InferenceResult[]> =>
      Promise.all(
        shares.map((inference) =>
          pool.run('infer', inference, { ...options, signal, handOver: buffersToHandOver(inference.input) }),
        ),
      );
    return shares.length === 1 ? runAll(signal) : stoppingAtFailure(runAll, signal);
  }

  load(spec: ModelSpec): Promise<void> {
    return this[spec.pool].run('load', spec, taskOptionsFor(spec));
  }

  /** A network is run as well, and so where it can be stopped. */
  inspect(files: ModelFiles, signal?: AbortSignal): Promise<Inspection> {
    const pool = formatNamed(files.format).task === 'transform' ? this.isolated : this.files;
    return pool.run('inspect', files, {
      signal: pool === this.files ? undefined : signal,
      timeoutMs: this.preparationMs,
    });
  }

  checkDevice(): Promise<void> {
    return this.isolated.run('checkDevice', this.options.device, { timeoutMs: this.preparationMs });
  }

  companions(files: ModelFiles): Promise<string[]> {
    return this.files.run('companions', files);
  }

  sampleInput(shape: Shape): Promise<Frame> {
    return this.files.run('sampleInput', shape);
  }

  digestFile(file: string): Promise<string> {
    return this.files.run('digestFile', file);
  }

  /** Gives false if a thread could not be stopped. */
  async close(): Promise<boolean> {
    return (await Promise.all(this.pools.map((pool) => pool.close()))).every(Boolean);
  }
}
