import { AinodeError, messageOf } from '../../base/errors.js';
import type { Log } from '../../base/log.js';
import type { Pages } from '../../base/pages.js';
import { cancelled, settlesWithin } from '../../base/waiting.js';
import type { ProcessWatch } from '../admission/process-watch.js';
import type { TaskInput, TaskName, TaskOutput } from '../worker/tasks.js';
import { EXTRA_SLOTS, laneOf, nextToStart, type Paced } from './lanes.js';
import type { Holder, MemoryBudget } from './memory-budget.js';
import type { FromWorker } from './messages.js';
import type { Runner, StartRunner } from './runners.js';

// Written here because the usual pools stop a thread wherever it is, which ends the process if that is
// inside ONNX Runtime, and cannot tell one worker to unload a model.

export interface PoolOptions {
  start: StartRunner;
  /** The tasks that run at once. A few shorter ones may run beside them. */
  slots: number;
  /** Whether one worker takes all tasks. Otherwise each task has a worker to itself. */
  shared?: boolean;
  /** Whether a worker is always kept ready for the next task. */
  warm?: boolean;
  /** Whether an idle worker is stopped even though it holds a model. */
  passing?: boolean;
  /** How long a worker that is not needed may be idle. */
  idleMs: number;
  timeoutMs: number;
  budget: MemoryBudget;
  watch?: ProcessWatch;
  log: Log;
}

export interface TaskOptions<Input = unknown> extends Omit<Paced, 'startedAt'> {
  /** Whether the task may be inside ONNX Runtime. */
  native?: boolean;
  /** The loaded model that it needs, and the most workers that may hold that. */
  key?: string;
  copies?: number;
  /** The memory that is set aside for its worker, if that is a process. */
  claimedBytes?: number;
  /** Makes the input ready for a thread, when one takes it. */
  pack?(input: Input): [input: Input, handOver: ArrayBuffer[]];
  signal?: AbortSignal;
  timeoutMs?: number;
  /** When its time began, if not now. That of a task in the background begins when it runs. */
  since?: number;
}

export interface Reply<Output> {
  output: Output;
  /** Hold the arrays of a large output, and are the receiver's to free. */
  pages?: Pages;
}

interface Task extends Paced {
  id: number;
  name: TaskName;
  input: unknown;
  options: TaskOptions;
  worker?: PoolWorker;
  timer?: NodeJS.Timeout;
  /** False if it had been settled before. */
  settle(outcome: AinodeError | Reply<unknown>): boolean;
}

interface PoolWorker extends Holder {
  runner: Runner;
  tasks: Map<number, Task>;
  idleSince: number;
  unwatch?(): void;
}

/** An abandoned task may finish in this time, which is cheaper than replacing its thread. */
const ABANDONED_GRACE_MS = 500;
const UPKEEP_MS = 1000;
/** How often waiting tasks look whether a running one has outrun its lane. */
const RECHECK_MS = 10;
/** A task from this lane on is long enough to start a spare worker for. */
const LONG_LANE = 2;
/** How long a stop waits for a thread to leave native code. */
const NATIVE_PATIENCE_MS = 15_000;

export class Pool {
  private readonly workers = new Set<PoolWorker>();
  private readonly queue = new Set<Task>();
  private tasks: Task[] = [];
  private backgroundQueued = 0;
  private readonly upkeep = setInterval(() => this.resize(), UPKEEP_MS).unref();
  private recheck?: NodeJS.Timeout;
  private nextId = 0;
  private closed = false;
  private onAllStoppable?: () => void;

  constructor(private readonly options: PoolOptions) {
    this.resize();
  }

  get queued(): number {
    return this.queue.size;
  }

  /** Without those in the background. */
  get queuedForUsers(): number {
    return this.queue.size - this.backgroundQueued;
  }

  get running(): number {
    return this.tasks.length;
  }

  async run<Name extends TaskName>(
    name: Name,
    input: TaskInput<Name>,
    options?: TaskOptions<TaskInput<Name>>,
  ): Promise<TaskOutput<Name>> {
    // Only a result is large enough for pages, and those come through `submit`.
    return (await this.submit(name, input, options)).output;
  }

  /** With `ifWaiting`, a task that cannot start at once fails with that error. */
  submit<Name extends TaskName>(
    name: Name,
    input: TaskInput<Name>,
    options: TaskOptions<TaskInput<Name>> = {},
    ifWaiting?: AinodeError,
  ): Promise<Reply<TaskOutput<Name>>> {
    return new Promise((resolve, reject) => {
      const { signal, pace, background, since } = options;
      if (this.closed) throw stopping();
      if (signal?.aborted) throw cancelled();
      const cancel = (): void => this.abandon(task, cancelled(), ABANDONED_GRACE_MS);
      let open = true;
      const settle: Task['settle'] = (outcome) => {
        if (!open) return false;
        open = false;
        clearTimeout(task.timer);
        signal?.removeEventListener('abort', cancel);
        if (outcome instanceof AinodeError) reject(outcome);
        else resolve(outcome as Reply<TaskOutput<Name>>);
        return true;
      };
      const task: Task = { id: this.nextId++, name, input, options, pace, background, settle };
      this.queue.add(task);
      if (background) this.backgroundQueued++;
      this.dispatch();
      if (!open) return;
      if (ifWaiting && !task.worker) return this.abandon(task, ifWaiting, 0);
      // After the task has left, so that the worker does not wait for this.
      if (!background) this.startClock(task, since);
      signal?.addEventListener('abort', cancel);
    });
  }

  /** Stops the idle workers that hold no model in use, but for `keep` of them. */
  stopIdle(keep: number, inUse: ReadonlyMap<string, unknown>): void {
    const unneeded = [...this.workers].filter(
      ({ tasks, held }) =>
        tasks.size === 0 &&
        (this.options.passing || held.size === 0) &&
        ![...held.keys()].some((key) => inUse.has(key)),
    );
    for (const worker of unneeded.slice(keep)) void this.retire(worker);
  }

  /** Fails what is left. Gives false if a thread did not leave native code, and so could not be stopped. */
  async close(): Promise<boolean> {
    this.closed = true;
    clearInterval(this.upkeep);
    clearTimeout(this.recheck);
    for (const task of [...this.queue, ...this.tasks]) {
      task.settle(stopping());
      task.worker?.runner.send({ kind: 'cancel', id: task.id });
    }
    this.queue.clear();
    if (![...this.workers].every(canStop))
      await settlesWithin(
        new Promise<void>((resolve) => (this.onAllStoppable = resolve)),
        NATIVE_PATIENCE_MS,
      );
    await Promise.all([...this.workers].filter(canStop).map((worker) => this.retire(worker)));
    return this.workers.size === 0;
  }

  private startClock(task: Task, since?: number): void {
    const { timeoutMs = this.options.timeoutMs } = task.options;
    // Whole milliseconds, since Node keeps a list of timers for each duration.
    const spent = since === undefined ? 0 : Math.floor(performance.now() - since);
    task.timer = setTimeout(
      () => this.abandon(task, timedOut(timeoutMs, task), 0),
      Math.max(1, timeoutMs - spent),
    );
  }

  private dispatch(): void {
    while (this.queue.size > 0) {
      const now = performance.now();
      const slots = { count: this.options.slots, running: this.tasks, now, canPlace: this.canPlace };
      const task = nextToStart(this.queue, slots);
      if (!task) break;
      this.dequeue(task);
      try {
        this.assign(task, this.freeWorkerFor(task) ?? this.addWorker(), now);
      } catch (error) {
        task.settle(noWorker(error));
      }
    }
    if (this.queuedForUsers === 0 || this.recheck) return;
    this.recheck = setTimeout(() => {
      this.recheck = undefined;
      this.dispatch();
    }, RECHECK_MS).unref();
  }

  private dequeue(task: Task): void {
    if (this.queue.delete(task) && task.background) this.backgroundQueued--;
  }

  private readonly canPlace = ({ options: { key, copies = Infinity } }: Task): boolean => {
    if (key === undefined || this.options.shared || copies > this.workers.size) return true;
    const holders = [...this.workers].filter(({ held }) => held.has(key));
    return holders.length < copies || holders.some(({ tasks }) => tasks.size === 0);
  };

  /** The oldest, whose code is the warmest, unless another holds the model. */
  private freeWorkerFor({ options: { key } }: Task): PoolWorker | undefined {
    let first: PoolWorker | undefined;
    for (const worker of this.workers) {
      if (worker.tasks.size > 0 && !this.options.shared) continue;
      if (key === undefined || worker.held.has(key)) return worker;
      first ??= worker;
    }
    return first;
  }

  private assign(task: Task, worker: PoolWorker, now: number): void {
    const { id, name, options } = task;
    const { runner } = worker;
    const [input, handOver] =
      options.pack && runner.pid === undefined ? options.pack(task.input) : [task.input];
    runner.send({ kind: 'task', id, name, input }, handOver);
    task.input = undefined;
    task.worker = worker;
    task.startedAt = now;
    worker.tasks.set(id, task);
    this.tasks.push(task);
    // From now on, so that a model which is dropped while it loads is let go too.
    const { key } = options;
    if (key !== undefined) this.options.budget.noteUse(worker, key, worker.held.get(key) ?? 0);
    if (task.background) this.startClock(task);
    if (worker.unwatch) this.options.watch?.wake();
    if (laneOf(task.pace?.milliseconds ?? 0) >= LONG_LANE) this.keepSpare();
  }

  private addWorker(): PoolWorker {
    const runner = this.options.start({
      onMessage: (message, pages) => this.onReply(worker, message, pages),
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
    if (runner.pid !== undefined) {
      worker.unwatch = this.options.watch?.add({
        pid: runner.pid,
        claimedBytes: () => [...worker.tasks.values()].map(({ options }) => options.claimedBytes ?? 0).at(0),
        stop: (error) => this.fail(worker, error),
      });
    }
    this.workers.add(worker);
    return worker;
  }

  private onReply(worker: PoolWorker, { id, output, failure, used }: FromWorker, pages?: Pages): void {
    const task = this.workers.has(worker) ? worker.tasks.get(id) : undefined;
    if (!task) return void pages?.free();
    worker.tasks.delete(id);
    this.tasks.splice(this.tasks.indexOf(task), 1);
    worker.idleSince = performance.now();
    if (!failure) task.pace?.note(worker.idleSince - (task.startedAt ?? 0));
    const { budget, log } = this.options;
    const { key } = task.options;
    for (const [usedKey, bytes] of used) if (worker.held.has(usedKey)) budget.noteUse(worker, usedKey, bytes);
    if (key !== undefined && failedToLoad(worker, key)) budget.forget(worker, key);
    if (failure?.stack) log.error({ stack: failure.stack }, failure.message);
    if (!task.settle(failure ? new AinodeError(failure.code, failure.message) : { output, pages }))
      void pages?.free();
    if (this.closed && [...this.workers].every(canStop)) this.onAllStoppable?.();
    this.dispatch();
  }

  private onDeath(worker: PoolWorker, cause: string): void {
    if (!this.workers.has(worker)) return;
    this.options.log.error(`A worker ${cause}. It is replaced.`);
    this.fail(
      worker,
      new AinodeError('internal', `The worker that ran this request ${cause}. The node keeps serving.`),
    );
  }

  private fail(worker: PoolWorker, error: AinodeError): void {
    void this.retire(worker);
    for (const task of worker.tasks.values()) task.settle(error);
    this.dispatch();
  }

  /** Answers at once, then stops the work: by asking, and after `graceMs` by force where that is safe. */
  private abandon(task: Task, error: AinodeError, graceMs: number): void {
    task.settle(error);
    const { worker, id } = task;
    if (!worker) return this.dequeue(task);
    // Its memory is given to others now, and its input may be freed while it is still being sent.
    if (worker.runner.stopsAnywhere) return this.fail(worker, error);
    worker.runner.send({ kind: 'cancel', id });
    const force = (): void => {
      if (worker.tasks.has(id) && worker.tasks.size === 1 && canStop(worker)) this.fail(worker, error);
    };
    setTimeout(force, graceMs).unref();
  }

  private retire(worker: PoolWorker): Promise<void> {
    this.workers.delete(worker);
    this.tasks = this.tasks.filter((task) => task.worker !== worker);
    this.options.budget.forgetHolder(worker);
    worker.unwatch?.();
    return worker.runner.stop();
  }

  /** A thread takes some 50 ms to start, which a short task beside long ones is not to wait for. */
  private keepSpare(): void {
    const { warm, slots, log } = this.options;
    if (!warm || this.tasks.length < this.workers.size || this.workers.size >= slots + EXTRA_SLOTS) return;
    try {
      this.addWorker();
    } catch (error) {
      log.error(noWorker(error).message);
    }
  }

  private resize(): void {
    const { warm, passing, idleMs } = this.options;
    const now = performance.now();
    for (const worker of [...this.workers].reverse()) {
      const idle =
        worker.tasks.size === 0 && (passing || worker.held.size === 0) && now - worker.idleSince > idleMs;
      if (idle && !(warm && this.workers.size === this.tasks.length + 1)) void this.retire(worker);
    }
    if (this.tasks.every(({ startedAt = now }) => laneOf(now - startedAt) > 0)) this.keepSpare();
  }
}

const canStop = ({ runner, tasks }: PoolWorker): boolean =>
  runner.stopsAnywhere || ![...tasks.values()].some(({ options }) => options.native);

const failedToLoad = ({ held, tasks }: PoolWorker, key: string): boolean =>
  held.get(key) === 0 && ![...tasks.values()].some(({ options }) => options.key === key);

const noWorker = (cause: unknown): AinodeError =>
  new AinodeError(
    'unavailable',
    `Cannot start a worker (${messageOf(cause)}). Check the free memory and the limits on processes and open files.`,
  );

const stopping = (): AinodeError => new AinodeError('unavailable', 'The AINode is stopping. Try again.');

const timedOut = (timeoutMs: number, { worker }: Task): AinodeError =>
  new AinodeError(
    'timeout',
    `The request timed out after ${timeoutMs / 1000} s ` +
      (worker
        ? 'and was stopped. Select less, or raise ain_request_timeout_s.'
        : 'while it waited for a worker. Try again later, or raise ain_workers or ain_request_timeout_s.'),
  );
