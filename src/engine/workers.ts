import { availableParallelism } from 'node:os';
import { buffersToHandOver } from '../series/columns.js';
import { AinodeError } from '../base/errors.js';
import { type Frame, sliceFrame } from '../series/frame.js';
import { type Limits, MEGABYTE } from '../base/limits.js';
import type { Log } from '../base/log.js';
import type { Shape } from '../model/config.js';
import type { LoadSettings, ModelFiles } from '../model/format.js';
import type { ModelSpec } from '../model/spec.js';
import { formatNamed } from '../catalog.js';
import type { Inspection } from '../registry/inspector.js';
import { Admission } from './admission/admission.js';
import { PROCESS_BYTES } from './admission/cost.js';
import { ModelSizes } from './admission/model-sizes.js';
import { ProcessWatch } from './admission/process-watch.js';
import type { Inference, InferenceResult } from './inference.js';
import { MemoryBudget } from './pool/memory-budget.js';
import { Paces } from './pool/paces.js';
import { Pool, type Reply, type TaskOptions } from './pool/pool.js';
import { processes, threads } from './pool/runners.js';
import type { WorkerSetup } from './worker/context.js';

export interface WorkerOptions {
  count: number;
  heapMb: number;
  /** For all the node's processes together. */
  memoryBytes: number;
  cacheBytes: number;
  device: string;
  precision: LoadSettings['precision'];
  strictParameters: boolean;
  limits: Limits;
  log: Log;
}

export type WorkerReadings = Record<
  'queued' | 'running' | 'pausedMessages' | 'loadedBytes' | 'claimedBytes' | 'residentBytes' | 'limitBytes',
  number
>;

export interface PartOptions extends Pick<
  TaskOptions,
  'signal' | 'background' | 'since' | 'copies' | 'claimedBytes'
> {
  /** Whether it is to run in a process that ends soon afterwards. */
  large?: boolean;
  /** Whether its input shares memory with something else, so that a thread must get a copy. */
  borrowed?: boolean;
  /** Whether it may wait even if the queue is full, as the later parts of a call do. */
  queues?: boolean;
}

/** Requests that the foundation thread holds at once, and so can batch. */
const BATCHED_REQUESTS = 64;
const IDLE_THREAD_MS = 15_000;
const IDLE_HELPER_MS = 3000;
const MIN_PREPARATION_MS = 300_000;
/** The main thread with its garbage and libraries, and one thread that has run some models. */
const NODE_BYTES = 112 * MEGABYTE;
const THREAD_BYTES = 16 * MEGABYTE;

const handOver = (inference: Inference): [Inference, ArrayBuffer[]] => [
  inference,
  buffersToHandOver(inference.input),
];

const copyAndHandOver = (inference: Inference): [Inference, ArrayBuffer[]] =>
  handOver({ ...inference, input: sliceFrame(inference.input, 0, Infinity) });

/** Sends each kind of work to its own pool, so that one kind cannot hold up another. */
export class Workers {
  readonly admission: Admission;
  readonly watch: ProcessWatch;
  readonly budget: MemoryBudget;
  readonly limits: Limits;
  private readonly sizes: ModelSizes;
  private readonly paces = new Paces();
  /** Statistical models and users' networks: one thread per core. */
  private readonly quick: Pool;
  /** The same on large inputs, in processes that take their memory with them. */
  private readonly large: Pool;
  /** One thread that holds each foundation model once, and computes on all cores. */
  private readonly foundation: Pool;
  /** Processes, for networks on trial and those that may have to be stopped in mid-run. */
  private readonly isolated: Pool;
  /** Reading and hashing files. */
  private readonly files: Pool;
  private readonly pools: Pool[];
  /** The time for making a model ready, which a short limit on requests must not forbid. */
  private readonly preparationMs: number;

  constructor(private readonly options: WorkerOptions) {
    const { count, memoryBytes: limit, device, precision, strictParameters, limits, log } = options;
    const heapMb = Math.min(options.heapMb, Math.ceil(limit / MEGABYTE));
    const setup = (threadCount: number): WorkerSetup => ({
      limits,
      strictParameters,
      precision,
      session: { device, threads: threadCount },
    });
    this.limits = limits;
    this.sizes = new ModelSizes(precision);
    this.budget = new MemoryBudget(options.cacheBytes, (key, bytes) => this.sizes.note(key, bytes));
    this.admission = new Admission({
      limit,
      idleBytes: NODE_BYTES + Math.min(count * THREAD_BYTES, limit / 8),
      makeRoom: (freeBytes, inUse) => this.makeRoom(freeBytes, inUse),
    });
    this.watch = new ProcessWatch({ limit, onUnclaimed: (bytes) => this.admission.setUnclaimed(bytes) });
    const { budget, watch } = this;
    const usual = { slots: count, idleMs: IDLE_HELPER_MS, timeoutMs: limits.requestMs, budget, watch, log };
    const single = threads(setup(1), heapMb);
    const wide = threads(setup(Math.min(count, availableParallelism())), heapMb);
    const apart = processes(setup(1), heapMb);
    this.preparationMs = Math.max(limits.requestMs, MIN_PREPARATION_MS);
    const rehearsing = threads({ ...setup(1), rehearses: true }, heapMb);
    this.quick = new Pool({ ...usual, start: rehearsing, warm: true, idleMs: IDLE_THREAD_MS });
    this.large = new Pool({ ...usual, start: apart, passing: true });
    this.foundation = new Pool({ ...usual, start: wide, shared: true, slots: BATCHED_REQUESTS });
    this.isolated = new Pool({ ...usual, start: apart });
    this.files = new Pool({
      ...usual,
      start: single,
      shared: true,
      slots: Infinity,
      timeoutMs: this.preparationMs,
    });
    this.pools = [this.quick, this.large, this.foundation, this.isolated, this.files];
  }

  /** The tasks that wait for memory or for a worker. */
  get queued(): number {
    return this.pools.reduce((count, pool) => count + pool.queued, this.admission.waitingCalls);
  }

  get running(): number {
    return this.pools.reduce((count, pool) => count + pool.running, 0);
  }

  get readings(): WorkerReadings {
    const { admission, queued, running } = this;
    return {
      queued,
      running,
      pausedMessages: admission.pausedMessages,
      loadedBytes: this.budget.bytes,
      claimedBytes: admission.claimedBytes,
      residentBytes: this.watch.residentBytes,
      limitBytes: this.options.memoryBytes,
    };
  }

  get queueIsFull(): boolean {
    const waiting = this.pools.reduce(
      (count, pool) => count + pool.queuedForUsers,
      this.admission.waitingCalls,
    );
    return waiting >= this.limits.queue;
  }

  busy(): AinodeError {
    return new AinodeError(
      'limit_exceeded',
      `The node is busy: its queue of ${this.limits.queue} requests is full. Try again later, or raise ain_workers or ain_max_queue.`,
    );
  }

  /** The number of workers that can share one request to this model. */
  sharersFor({ pool }: ModelSpec): number {
    return pool === 'foundation' ? 1 : this.options.count;
  }

  /** The memory of one worker's copy of a model in files. */
  async bytesOfCopy({ files, pool }: ModelSpec): Promise<number> {
    return (files ? await this.sizes.of(files) : 0) + (pool === 'isolated' ? PROCESS_BYTES : 0);
  }

  /** Runs one part of a call that has been admitted. */
  runPart(part: Inference, options: PartOptions): Promise<Reply<InferenceResult>> {
    const { signal, background, since, copies, claimedBytes, large, borrowed, queues } = options;
    const { pool, files, native } = part.spec;
    const pack = borrowed ? copyAndHandOver : handOver;
    const pace = this.paces.of(part);
    return (large ? this.large : this[pool]).submit(
      'infer',
      part,
      { key: files?.key, native, signal, background, since, copies, claimedBytes, pack, pace },
      !queues && !background && this.queueIsFull ? this.busy() : undefined,
    );
  }

  /** Loads a model whose memory has been admitted. */
  load(spec: ModelSpec, claimedBytes: number): Promise<void> {
    return this[spec.pool].run('load', spec, {
      key: spec.files?.key,
      native: spec.native,
      copies: 1,
      claimedBytes,
    });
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

  /** Idle processes go before models, which take longer to bring back. */
  private makeRoom(freeBytes: number, inUse: ReadonlyMap<string, unknown>): void {
    const left = freeBytes - this.budget.shrinkTo(freeBytes, inUse);
    const spare = Math.floor(left / PROCESS_BYTES);
    // The claim that has just been made pays for one of these.
    this.large.stopIdle(1 + spare, inUse);
    this.isolated.stopIdle(spare, inUse);
  }
}
