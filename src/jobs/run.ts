import { setMaxListeners } from 'node:events';
import { AinodeError, toAinodeError } from '../base/errors.js';
import { type Accuracy, addAccuracy, NO_ACCURACY } from './accuracy.js';
import { Receiver } from './alerts/receiver.js';
import { Batch, endsRun, type Problem, type RunContext } from './batch.js';
import { earliest } from './clock.js';
import type { Fleet, Member } from './fleet/fleet.js';
import { type JobServices, openSession, type Plan, type Session } from './plan.js';
import { oneRunBefore } from './schedule.js';
import { inShard, type Shard } from './shard.js';

export interface RunOptions {
  /** The time of the run, in epoch milliseconds. */
  at: number;
  shard: Shard;
  /** The time of an earlier run that may have written nothing. Series without results begin where it would have. */
  firstAt?: number;
  hindsight?: boolean;
  withoutAlerts?: boolean;
  signal?: AbortSignal;
  onProblem?(series: string, problem: Problem): void;
  onProgress?(fraction: number): void;
}

/** Grows while a run goes on, so it also tells what a run did before it failed. */
export class Tally {
  done = 0;
  idle = 0;
  failed = 0;
  rowsWritten = 0;
  alertsSent = 0;
  alertsFailed = 0;
  accuracy: Accuracy = NO_ACCURACY;
}

/** While one session waits for IoTDB, the other's series keep the workers busy. */
const SESSIONS = 2;
const FIRST_BATCH = 16;
const LARGEST_BATCH = 250;
const BATCH_VALUES = 500_000;

/**
 * A first run judges the last `every`. If it was cut short, the series that it did not reach must begin there too,
 * so in a job that is younger than its history they begin with the oldest result of the `sample`.
 */
async function firstStartOf(
  { job, task }: Plan,
  run: RunContext,
  fleet: Fleet,
  sample: Member[],
  firstAt: number,
): Promise<bigint> {
  const { clock, end } = run;
  const own = clock.ticks(oneRunBefore(job.schedule, firstAt - job.delayMs));
  const locations = sample.map((member) => fleet.resultsOf(member, task.outputs[0].names.slice(0, 1)));
  const extents = await fleet.results.extents(locations, { to: end }).catch((error: unknown) => {
    if (endsRun(error)) throw error;
    return [];
  });
  const oldest = earliest([own, ...extents.flatMap((extent) => extent?.first ?? [])]);
  return oldest >= end - clock.ticks(job.historyMs) ? oldest : own;
}

class Run {
  private next = 0;
  private batchSize = FIRST_BATCH;

  constructor(
    private readonly plan: Plan,
    private readonly members: Member[],
    private readonly context: RunContext,
    private readonly options: RunOptions,
    private readonly tally: Tally,
  ) {}

  get hasMore(): boolean {
    return this.next < this.members.length;
  }

  async serve({ fleet }: Session): Promise<void> {
    while (this.hasMore) {
      const members = this.members.slice(this.next, (this.next += this.batchSize));
      for (const member of members)
        if (member.problem) this.count(member, { state: 'failed', reason: member.problem });
      await this.runBatch(
        members.filter(({ problem }) => !problem),
        fleet,
      );
      const { done, idle, failed } = this.tally;
      this.options.onProgress?.((done + idle + failed) / this.members.length);
    }
  }

  /** A query that fails is repeated on halves, until one series is to blame. */
  private async runBatch(members: Member[], fleet: Fleet): Promise<void> {
    if (members.length === 0) return;
    const { tally, context } = this;
    const batch = new Batch(members, fleet, context);
    try {
      await this.plan.task.run(batch);
    } catch (error) {
      context.signal.throwIfAborted();
      if (endsRun(error)) throw error;
      if (members.length > 1) {
        await this.runBatch(members.slice(0, members.length >> 1), fleet);
        return await this.runBatch(members.slice(members.length >> 1), fleet);
      }
      const { code, message } = toAinodeError(error);
      batch.fail(
        members[0],
        code === 'refused' ? `Cannot read it or its results. IoTDB answered ${message}` : message,
      );
    } finally {
      tally.rowsWritten += batch.rowsWritten;
    }
    for (const member of members) this.count(member, batch.problems.get(member));
    tally.accuracy = addAccuracy(tally.accuracy, batch.accuracy);
    this.batchSize = Math.min(LARGEST_BATCH, Math.ceil(BATCH_VALUES / Math.max(1, batch.largest)));
  }

  private count({ name }: Member, problem?: Problem): void {
    this.tally[problem?.state ?? 'done']++;
    if (problem) this.options.onProblem?.(name, problem);
  }
}

/** One run over one shard. It throws only where the whole run cannot go on. */
export async function runJob(
  plan: Plan,
  services: JobServices,
  options: RunOptions,
  tally: Tally,
): Promise<void> {
  const { job } = plan;
  const stop = new AbortController();
  const cancel = (): void => stop.abort(new AinodeError('cancelled', 'The run was stopped.'));
  const { signal } = stop;
  const sessions: Session[] = [];
  const receiver = job.alert && !options.withoutAlerts ? new Receiver(job, job.alert) : undefined;
  const close = (): void => [receiver, ...sessions].forEach((open) => open?.close());
  const open = async (): Promise<Session> => {
    const session = await openSession(job, services);
    sessions.push(session);
    signal.throwIfAborted();
    return session;
  };
  setMaxListeners(0, signal);
  signal.addEventListener('abort', close);
  options.signal?.addEventListener('abort', cancel);
  try {
    if (options.signal?.aborted) cancel();
    const first = await open();
    const { clock } = first;
    const { members } = await first.fleet.list((name) => inShard(name, options.shard));
    let firstStart: Promise<bigint> | undefined;
    const context: RunContext = {
      clock,
      end: clock.ticks(options.at - job.delayMs),
      firstStart: (fleet) =>
        (firstStart ??= firstStartOf(
          plan,
          context,
          fleet,
          members.slice(0, LARGEST_BATCH),
          options.firstAt ?? options.at,
        )),
      hindsight: options.hindsight ?? false,
      infer: (call) => plan.infer(call, clock.unit, signal),
      calls: plan.calls,
      receiver,
      signal,
    };
    const run = new Run(plan, members, context, options, tally);
    const lanes = Array.from({ length: SESSIONS }, async (_, index) => {
      if (run.hasMore) await run.serve(index === 0 ? first : await open());
    });
    await Promise.all(lanes.map((lane) => lane.catch((error: unknown) => stop.abort(error))));
    signal.throwIfAborted();
  } catch (error) {
    throw signal.aborted ? signal.reason : error;
  } finally {
    options.signal?.removeEventListener('abort', cancel);
    close();
    tally.alertsSent += receiver?.sent ?? 0;
    tally.alertsFailed += receiver?.failed ?? 0;
  }
}
