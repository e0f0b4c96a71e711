import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../base/errors.js';
import type { Log } from '../base/log.js';
import { attemptRun, describeTally, latestDue, nextDue } from './attempt.js';
import type { Job } from './job.js';
import { type Lease, takeLease } from './lease.js';
import type { JobServices } from './plan.js';
import { RunLog, type RunRecord, shardName } from './run-log.js';
import type { Tally } from './run.js';
import type { Shard } from './shard.js';

const FIRST_RETRY_MS = 10_000;
const LONGEST_RETRY_MS = 900_000;
/** How soon to look again at a shard that a replica is running. */
const LOOK_AGAIN_MS = 2000;
/** A sleep does not follow changes of the system's clock. */
const LONGEST_SLEEP_MS = 30_000;
const MOST_LOGGED_SERIES = 100;

/** When the next run is wanted, given the last. However many runs were missed, one makes up for them. */
export function wantedAt(job: Job, last: RunRecord | undefined, now: number): number {
  if (!last || last.digest !== job.origin.digest || last.at > nextDue(job, now)) return now;
  const retry = last.endedAt + Math.min(LONGEST_RETRY_MS, FIRST_RETRY_MS * 2 ** (last.setbacks - 1));
  return Math.min(nextDue(job, last.at), last.setbacks > 0 ? retry : Infinity);
}

/** Runs one job when it is due, one shard at a time, and never beside a replica's run of the same shard. */
export class JobTimer {
  readonly runs: RunLog;
  private readonly stopping = new AbortController();
  private readonly stopped: Promise<void>;
  /** What each shard's last run logged, so that a lasting problem is not logged every minute. */
  private readonly logged = new Map<number, Set<string>>();
  private warnedOfFolder = false;

  constructor(
    readonly job: Job,
    private readonly services: JobServices,
    private readonly log: Log,
    private readonly onRun: (record: RunRecord, tally: Tally) => void,
  ) {
    this.runs = new RunLog(services.modelsDir, job.name);
    this.stopped = this.keepTime().catch((error: unknown) =>
      log.error(`Job ${job.name} has stopped: ${messageOf(error)}`),
    );
  }

  stop(): Promise<void> {
    this.stopping.abort();
    return this.stopped;
  }

  private async keepTime(): Promise<void> {
    const { signal } = this.stopping;
    const { shards: count } = this.job;
    while (!signal.aborted) {
      let wake = Date.now() + LONGEST_SLEEP_MS;
      for (let index = 0; index < count && !signal.aborted; index++) {
        wake = Math.min(wake, await this.serve({ index, count }));
      }
      await sleep(Math.max(0, wake - Date.now()), undefined, { signal }).catch(() => {});
    }
  }

  /** Gives the time to come back. */
  private async serve(shard: Shard): Promise<number> {
    const wanted = async (): Promise<number> => wantedAt(this.job, await this.runs.read(shard), Date.now());
    const time = await wanted();
    if (time > Date.now()) return time;
    const lease = await takeLease(join(this.runs.folder, shardName(shard))).catch((error: unknown): Lease => {
      this.warnOfFolder(error);
      return { release: async () => {} };
    });
    if (!lease) return Math.min(Date.now() + LOOK_AGAIN_MS, nextDue(this.job, Date.now()));
    try {
      // A replica may have finished it meanwhile.
      if ((await wanted()) <= Date.now()) await this.run(shard);
    } finally {
      await lease.release();
    }
    return wanted();
  }

  private async run(shard: Shard): Promise<void> {
    const { job, log } = this;
    const { signal } = this.stopping;
    const last = await this.runs.read(shard);
    const earlier = last?.digest === job.origin.digest ? last : undefined;
    // A new job shows what it can at once. After that, runs read up to the time at which they were due.
    const at = earlier ? Math.max(latestDue(job, Date.now()), Math.min(earlier.at, Date.now())) : Date.now();
    const name = `Job ${job.name}${shard.count > 1 ? ` (shard ${shard.index}/${shard.count})` : ''}`;
    const before = this.logged.get(shard.index) ?? new Set();
    const problems = new Set<string>();
    const report = (level: 'warn' | 'error', key: string, text: string): void => {
      if (problems.size >= MOST_LOGGED_SERIES) return;
      log[before.has(key) ? 'debug' : level](text);
      problems.add(key);
    };
    const { record, tally } = await attemptRun(
      job,
      this.services,
      {
        at,
        shard,
        signal,
        onProblem: (series, { state, reason }) =>
          report('warn', `${series} ${state}`, `${name}, ${series}: ${reason}`),
      },
      earlier,
    );
    if (signal.aborted) return;
    if (record.error) problems.clear();
    if (record.error)
      report('error', record.error, `${name} did not finish, and will be tried again: ${record.error}`);
    const isNews = !earlier || tally.alertsSent > 0 || earlier.setbacks > 0;
    if (!record.error)
      log[isNews ? 'info' : 'debug'](`${name}: ${describeTally(tally)}, in ${record.seconds.toFixed(1)} s.`);
    if (Date.now() > nextDue(job, nextDue(job, at)) && !record.error) {
      report(
        'warn',
        'slow',
        `${name} takes longer than its "every", so runs are left out. Lengthen every, or shorten history.`,
      );
    }
    this.logged.set(shard.index, problems);
    await this.runs
      .write({ ...record, lastSuccess: record.lastSuccess ?? last?.lastSuccess })
      .catch((error: unknown) => this.warnOfFolder(error));
    this.onRun(record, tally);
  }

  private warnOfFolder(error: unknown): void {
    if (!this.warnedOfFolder) {
      this.log.warn(
        `Job ${this.job.name} runs, but replicas and "ainode job list" cannot see it: ${messageOf(error)}`,
      );
    }
    this.warnedOfFolder = true;
  }
}
