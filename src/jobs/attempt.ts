import { counted } from '../base/digits.js';
import { toAinodeError } from '../base/errors.js';
import type { Job } from './job.js';
import { type JobServices, planJob } from './plan.js';
import type { RunRecord } from './run-log.js';
import { runJob, type RunOptions, Tally } from './run.js';

const KEPT_FAILURES = 10;

/** When the run is due that has the last whole `every` before `time` to read. */
export const latestDue = ({ schedule, delayMs }: Job, time: number): number =>
  schedule.latest(time - delayMs) + delayMs;

export const nextDue = ({ schedule, delayMs }: Job, time: number): number =>
  schedule.next(time - delayMs) + delayMs;

/** One run with its record, whatever becomes of it. `earlier` is the record before, if it is of the same file. */
export async function attemptRun(
  job: Job,
  services: JobServices,
  options: RunOptions,
  earlier?: RunRecord,
): Promise<{ record: RunRecord; tally: Tally }> {
  const { at, shard } = options;
  const started = performance.now();
  const owedSince = Math.min(earlier?.owedSince ?? at, at);
  const tally = new Tally();
  const failures: RunRecord['failures'] = [];
  const onProblem: RunOptions['onProblem'] = (series, problem) => {
    if (problem.state === 'failed' && failures.length < KEPT_FAILURES) {
      failures.push({ series, reason: services.redact(problem.reason) });
    }
    options.onProblem?.(series, problem);
  };
  let error: string | undefined;
  try {
    const plan = await planJob(job, services, options.signal);
    await runJob(
      plan,
      services,
      { ...options, onProblem, firstAt: Math.max(owedSince, at - job.historyMs) },
      tally,
    );
  } catch (cause) {
    error = services.redact(toAinodeError(cause).message);
  }
  const { done, idle, failed, accuracy, alertsFailed } = tally;
  const succeeded = error === undefined && (failed === 0 || done > 0);
  const endedAt = Date.now();
  const record: RunRecord = {
    formatVersion: 1,
    shard,
    digest: job.origin.digest,
    at,
    endedAt,
    seconds: (performance.now() - started) / 1000,
    error,
    done,
    idle,
    failed,
    failures,
    accuracy,
    lastSuccess: succeeded ? endedAt : earlier?.lastSuccess,
    owedSince: succeeded ? nextDue(job, at) : owedSince,
    setbacks: succeeded && alertsFailed === 0 ? 0 : (earlier?.setbacks ?? 0) + 1,
  };
  return { record, tally };
}

export function describeTally({ done, idle, failed, rowsWritten, alertsSent }: Tally): string {
  return [
    `${done} series done`,
    `${failed} failed`,
    ...(idle > 0 ? [`${idle} without rows`] : []),
    `${counted(rowsWritten, 'row')} written`,
    ...(alertsSent > 0 ? [`${counted(alertsSent, 'alert')} sent`] : []),
  ].join(', ');
}
