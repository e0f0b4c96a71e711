import { AinodeError, messageOf } from '../../base/errors.js';
import type { Log } from '../../base/log.js';
import type { TaskInput, TaskName, TaskOutput } from '../worker/tasks.js';
import type { Holder, MemoryBudget } from './memory-budget.js';
import type { FromWorker } from './messages.js';
import type { Runner, StartRunner } from './runners.js';

// Written here because the usual pools stop a thread wherever it is, which ends the process if that is
// inside ONNX Runtime, and cannot tell one worker to unload a model.

export interface PoolOptions {
  start: StartRunner;
  size: number;
  /** Workers that are kept running even when idle. */
  warm: number;
  tasksPerWorker: number;
  /** How long a further worker that holds no model may be idle. */
  idleMs: number;
  timeoutMs: number;
  budget: MemoryBudget;
  log: Log;
}

export interface TaskOptions {
  /** Whether the task may be inside ONNX Runtime. */
  native?: boolean;
  /** The loaded model that it needs. */
  key?: string;
  handOver?: ArrayBuffer[];
  signal?: AbortSignal;
  timeoutMs?: number;
}

interface Task extends TaskOptions {
  id: number;
  name: TaskName;
  input: unknown;
  worker?: PoolWorker;
  settle(error?: AinodeError, output?: unknown): void;
}

interface PoolWorker extends Holder {
  runner: Runner;
  tasks: Map<number, Task>;
  idleSince: number;
}

/** An abandoned task may finish in this time, which is cheaper than replacing its worker. */
const ABANDONED_GRACE_MS = 500;
const UPKEEP_MS = 1000;

export class Pool {
  private readonly workers = new Set<PoolWorker>();
  private readonly queue = new Set<Task>();
  private readonly upkeep = setInterval(() => this.resize(), UPKEEP_MS).unref();
  private nextId = 0;
  private closed = false;

  constructor(private readonly options: PoolOptions) {
    this.resize();
  }

  get queued(): number {
    return this.queue.size;
  }

  get running(): number {
    return [...this.workers].reduce((count, { tasks }) => count + tasks.size, 0);
  }

  get hasRoom(): boolean {
    return this.running < this.options.size * this.options.tasksPerWorker;
  }

  run<Name extends TaskName>(
    name: Name,
    input: TaskInput<Name>,
    options: TaskOptions = {},
  ): Promise<TaskOutput<Name>> {
    return new Promise((resolve, reject) => {
      const { signal, timeoutMs = this.options.timeoutMs } = options;
      const timer = setTimeout(() => this.abandon(task, timedOut(timeoutMs), 0), timeoutMs);
      const cancel = (): void => this.abandon(task, cancelled(), ABANDONED_GRACE_MS);
      const settle: Task['settle'] = (error, output) => {
        clearTimeout(timer);
        signal?.removeEventListener('abort', cancel);
        if (error) reject(error);
        else resolve(output as TaskOutput<Name>);
      };
      const task: Task = { ...options, id: this.nextId++, name, input, settle };
      if (this.closed || signal?.aborted) return settle(cancelled());
      signal?.addEventListener('abort', cancel);
      this.queue.add(task);
      this.dispatch();
    });
  }

  /** Fails what is left. Gives false if a thread is still in native code, and so could not be stopped. */
  async close(): Promise<boolean> {
    this.closed = true;
    clearInterval(this.upkeep);
    const tasks = [...this.queue, ...[...this.workers].flatMap((worker) => [...worker.tasks.values()])];
    this.queue.clear();
    for (const task of tasks)
      task.settle(new AinodeError('unavailable', 'The AINode is stopping. Try again.'));
    await Promise.all([...this.workers].filter(canStop).map((worker) => this.retire(worker)));
    return this.workers.size === 0;
  }

  private dispatch(): void {
    for (const task of this.queue) {
      try {
        const worker = this.workerFor(task);
        if (!worker) return;
        this.assign(task, worker);
      } catch (error) {
        task.settle(noWorker(error));
      }
      this.queue.delete(task);
    }
  }

  private assign(task: Task, worker: PoolWorker): void {
    const { id, name, input, handOver, key } = task;
    worker.runner.send({ kind: 'task', id, name, input }, handOver);
    Object.assign(task, { worker, input: undefined, handOver: undefined });
    worker.tasks.set(id, task);
    // From now on, so that a model which is dropped while it loads is let go too.
    if (key !== undefined) this.options.budget.noteUse(worker, key, worker.held.get(key) ?? 0);
  }

  private workerFor({ key }: Task): PoolWorker | undefined {
    const free = [...this.workers].filter(({ tasks }) => tasks.size < this.options.tasksPerWorker);
    const chosen = free.find(({ held }) => key !== undefined && held.has(key)) ?? free.at(0);
    return chosen ?? (this.workers.size < this.options.size ? this.addWorker() : undefined);
  }

  private addWorker(): PoolWorker {
    const runner = this.options.start({
      onMessage: (message) => this.onReply(worker, message),
      onDeath: (cause) => this.onDeath(worker, cause),
    });
    const evict = (key: string): void => {
      // Releasing is native work, in which an idle thread must not be stopped.
      worker.idleSince = performance.now();
      runner.send({ kind: 'evict', key });
    };
    const worker: PoolWorker = {
      runner,
      evict,
      tasks: new Map(),
      held: new Map(),
      idleSince: performance.now(),
    };
    this.workers.add(worker);
    return worker;
  }

  private onReply(worker: PoolWorker, { id, output, failure, used }: FromWorker): void {
    if (!this.workers.has(worker)) return;
    const task = worker.tasks.get(id);
    worker.tasks.delete(id);
    worker.idleSince = performance.now();
    const { budget } = this.options;
    for (const [key, bytes] of used) if (worker.held.has(key)) budget.noteUse(worker, key, bytes);
    if (task?.key !== undefined && failedToLoad(worker, task.key)) budget.forget(worker, task.key);
    if (failure?.stack) this.options.log.error({ stack: failure.stack }, failure.message);
    task?.settle(failure && new AinodeError(failure.code, failure.message), output);
    this.dispatch();
  }

  private onDeath(worker: PoolWorker, cause: string): void {
    if (!this.workers.has(worker)) return;
    this.options.log.error(`A worker ${cause}. It is replaced.`);
    void this.retire(worker);
    const error = new AinodeError(
      'internal',
      `The worker that ran this request ${cause}. The node keeps serving.`,
    );
    for (const task of worker.tasks.values()) task.settle(error);
    this.dispatch();
  }

  /** Answers at once, then stops the work: by asking, and after `graceMs` by force where that is safe. */
  private abandon(task: Task, error: AinodeError, graceMs: number): void {
    task.settle(error);
    const { worker, id } = task;
    if (!worker) return void this.queue.delete(task);
    worker.runner.send({ kind: 'cancel', id });
    const force = (): void => {
      if (!worker.tasks.has(id) || worker.tasks.size > 1 || !canStop(worker)) return;
      void this.retire(worker);
      this.dispatch();
    };
    setTimeout(force, graceMs).unref();
  }

  private retire(worker: PoolWorker): Promise<void> {
    this.workers.delete(worker);
    this.options.budget.forgetHolder(worker);
    return worker.runner.stop();
  }

  private resize(): void {
    const { warm, idleMs } = this.options;
    for (const worker of this.workers) {
      const idle =
        worker.tasks.size + worker.held.size === 0 && performance.now() - worker.idleSince > idleMs;
      if (idle && this.workers.size > warm) void this.retire(worker);
    }
    try {
      while (this.workers.size < warm) this.addWorker();
    } catch (error) {
      this.options.log.error(noWorker(error).message);
    }
  }
}

const canStop = ({ runner, tasks }: PoolWorker): boolean =>
  runner.stopsAnywhere || ![...tasks.values()].some(({ native }) => native);

const failedToLoad = ({ held, tasks }: PoolWorker, key: string): boolean =>
  held.get(key) === 0 && ![...tasks.values()].some((task) => task.key === key);

const noWorker = (cause: unknown): AinodeError =>
  new AinodeError(
    'unavailable',
    `Cannot start a worker (${messageOf(cause)}). Check the free memory and the limits on processes and open files.`,
  );

const cancelled = (): AinodeError => new AinodeError('cancelled', 'The request was cancelled.');

const timedOut = (timeoutMs: number): AinodeError =>
  new AinodeError(
    'timeout',
    `The request timed out after ${timeoutMs / 1000} s and was stopped. Select less, or raise ain_request_timeout_s.`,
  );
