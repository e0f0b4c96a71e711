import { Counter, Gauge, type Registry } from 'prom-client';
import { errorRatio } from './accuracy.js';
import type { RunRecord } from './run-log.js';
import type { JobStatus, Scheduler } from './scheduler.js';

/** Prometheus keeps the label `job` for itself. */
const JOB = 'job_name';

/** The gauges come from the run log, so every replica shows the same. The counters are this node's own. */
export function registerJobMetrics(scheduler: Scheduler, registry: Registry): void {
  const registers = [registry];
  let reading: Promise<JobStatus[]> | undefined;
  const statuses = (): Promise<JobStatus[]> =>
    (reading ??= scheduler.statuses().finally(() => (reading = undefined)));

  /** `read` gives one value, or one for each value of `label`. */
  function gauge(
    name: string,
    help: string,
    read: (status: JobStatus) => number | Record<string, number> | undefined,
    label?: string,
  ): void {
    new Gauge({
      name: `ainode_job_${name}`,
      help,
      labelNames: label ? [JOB, label] : [JOB],
      registers,
      async collect() {
        const all = await statuses();
        this.reset();
        for (const status of all) {
          const values = read(status) ?? {};
          if (typeof values === 'number') this.set({ [JOB]: status.name }, values);
          else
            for (const [key, value] of Object.entries(values))
              this.set({ [JOB]: status.name, [label ?? '']: key }, value);
        }
      },
    });
  }
  const scored = (last?: RunRecord): RunRecord['accuracy'] | undefined =>
    last?.accuracy.points ? last.accuracy : undefined;

  gauge('file_valid', "Is 0 while the job's file has a mistake.", ({ valid }) => Number(valid));
  gauge(
    'last_success_timestamp_seconds',
    'When a run last reached its end, and not every series failed.',
    ({ last }) => (last?.lastSuccess ?? 0) / 1000,
  );
  gauge('duration_seconds', 'How long the last run took.', ({ last }) => last?.seconds);
  gauge(
    'lag_seconds',
    'How long ago the oldest run was due that has not yet succeeded.',
    ({ last }) => last && Math.max(0, Date.now() - last.owedSince) / 1000,
  );
  gauge(
    'series',
    'The series of the last run: done, failed, or idle for want of rows.',
    ({ last }) => last && { done: last.done, failed: last.failed, idle: last.idle },
    'state',
  );
  gauge(
    'forecast_error',
    'The mean absolute error of recent forecasts, and that of repeating the last cycle.',
    ({ last }) => {
      const errors = scored(last);
      return errors && { model: errors.model / errors.points, last_cycle: errors.lastCycle / errors.points };
    },
    'of',
  );
  gauge(
    'forecast_error_ratio',
    'The error of recent forecasts over that of repeating the last cycle. Each series counts the same.',
    ({ last }) => {
      const errors = scored(last);
      return errors && errorRatio(errors);
    },
  );

  const counter = (name: string, help: string, ...labels: string[]): Counter =>
    new Counter({ name: `ainode_job_${name}_total`, help, labelNames: [JOB, ...labels], registers });
  const runs = counter('runs', 'Runs, by whether they reached their end.', 'result');
  const rows = counter('rows_written', 'Rows of results.');
  const sent = counter('alerts_sent', 'Beginnings and ends of findings that the receiver took.');
  const failed = counter('alert_failures', 'Deliveries that the receiver did not take.');
  scheduler.onRun = (name, { error }, tally) => {
    const labels = { [JOB]: name };
    runs.inc({ ...labels, result: 'finished' }, Number(!error));
    runs.inc({ ...labels, result: 'failed' }, Number(Boolean(error)));
    rows.inc(labels, tally.rowsWritten);
    sent.inc(labels, tally.alertsSent);
    failed.inc(labels, tally.alertsFailed);
  };
}
