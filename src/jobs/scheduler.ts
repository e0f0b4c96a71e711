import { messageOf } from '../base/errors.js';
import type { Log } from '../base/log.js';
import type { JobFile } from './folder.js';
import { jobNameOf, readJob } from './job-file.js';
import type { Job } from './job.js';
import type { JobServices } from './plan.js';
import type { RunRecord } from './run-log.js';
import type { Tally } from './run.js';
import { JobTimer } from './timer.js';

export interface JobStatus {
  name: string;
  /** Whether its file, as it is now, can be read. */
  valid: boolean;
  last?: RunRecord;
}

interface Entry {
  stamp: string;
  valid: boolean;
  timer?: JobTimer;
}

/** A file that has only just changed may be half written. */
const SETTLING_MS = 300;

/** Equal for jobs that would overwrite each other's results. */
const resultsKeyOf = ({ source, fields, horizonMs, model }: Job): string =>
  JSON.stringify([
    source,
    source.dialect === 'table' && [...source.where],
    fields,
    horizonMs === undefined && model,
  ]);

/** Keeps a timer running for each job's file. */
export class Scheduler {
  onRun?: (name: string, record: RunRecord, tally: Tally) => void;
  /** By the file's path. */
  private readonly entries = new Map<string, Entry>();

  constructor(
    private readonly services: JobServices,
    private readonly log: Log,
  ) {}

  async update(files: JobFile[]): Promise<void> {
    const chosen = new Map(files.toReversed().map(({ path }) => [jobNameOf(path), path]));
    for (const [path, { timer }] of this.entries) {
      if (files.some((file) => file.path === path) && (!timer || chosen.get(timer.job.name) === path))
        continue;
      this.entries.delete(path);
      await timer?.stop();
      if (timer) this.log.info(`Job ${timer.job.name} has ended. Its results stay.`);
    }
    for (const { path, stamp: own, changedAt } of files) {
      const twin = chosen.get(jobNameOf(path)) === path ? undefined : chosen.get(jobNameOf(path));
      const stamp = `${own} ${twin}`;
      if (this.entries.get(path)?.stamp === stamp || Math.abs(Date.now() - changedAt) < SETTLING_MS) continue;
      if (twin) {
        this.log.error(`${path} is not run, since ${twin} has the same name. Rename one.`);
        this.entries.set(path, { stamp, valid: false });
      } else await this.load(path, stamp);
    }
  }

  async statuses(): Promise<JobStatus[]> {
    const statuses = new Map<string, JobStatus>();
    for (const [path, { valid, timer }] of this.entries) {
      const name = jobNameOf(path);
      const twin = statuses.get(name);
      statuses.set(name, { name, valid: valid && !twin, last: (await timer?.runs.summary()) ?? twin?.last });
    }
    return [...statuses.values()];
  }

  async stop(): Promise<void> {
    await Promise.all([...this.entries.values()].map(({ timer }) => timer?.stop()));
  }

  private async load(path: string, stamp: string): Promise<void> {
    const { services, log } = this;
    const running = this.entries.get(path)?.timer;
    let job: Job;
    try {
      job = await readJob(path, services.login.timeZone);
    } catch (error) {
      log.error(
        `${messageOf(error)} ${running ? 'The job goes on as it was before.' : 'The job is not run.'}`,
      );
      this.entries.set(path, { stamp, valid: false, timer: running });
      return;
    }
    if (running?.job.origin.digest === job.origin.digest) {
      this.entries.set(path, { stamp, valid: true, timer: running });
      return;
    }
    await running?.stop();
    log.info(`Job ${job.name} is ${running ? 'changed' : 'scheduled'}, from ${path}.`);
    for (const { timer } of this.entries.values()) {
      if (!timer || timer === running || resultsKeyOf(timer.job) !== resultsKeyOf(job)) continue;
      log.warn(
        `Jobs ${timer.job.name} and ${job.name} write the same results. Give one of them another "into".`,
      );
    }
    const timer = new JobTimer(job, services, log, (record, tally) => this.onRun?.(job.name, record, tally));
    this.entries.set(path, { stamp, valid: true, timer });
  }
}
