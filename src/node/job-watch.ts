import type { Registry as MetricRegistry } from 'prom-client';
import { messageOf } from '../base/errors.js';
import type { Log } from '../base/log.js';
import type { Engine } from '../engine/engine.js';
import { findJobFiles, jobsFolderOf } from '../jobs/folder.js';
import type { JobServices } from '../jobs/plan.js';
import type { Scheduler } from '../jobs/scheduler.js';
import type { Registry } from '../registry/registry.js';
import type { Setup } from './setup.js';

/** Events of the file system are lost on network mounts and on Kubernetes' volumes, so the folder is listed. */
const LOOK_MS = 1000;

export function jobServicesOf(
  { settings, ingress, limits, redact }: Setup,
  engine: Engine,
  registry: Registry,
): JobServices {
  const { ain_jobs_username: username, ain_jobs_password: password } = settings;
  const own = username !== undefined || password !== undefined;
  return {
    engine,
    registry,
    login: own
      ? {
          ...ingress,
          username: username ?? ingress.username,
          password: password ?? ingress.password,
          loginSettings: 'ain_jobs',
        }
      : ingress,
    workers: settings.ain_workers,
    mostRows: limits.rows,
    modelsDir: settings.ain_models_dir,
    redact,
  };
}

/** Runs the jobs in the home's `conf/jobs`, and gives what stops them. Their code is loaded with the first file. */
export function watchJobs(
  setup: Setup,
  engine: Engine,
  registry: Registry,
  log: Log,
  metrics?: MetricRegistry,
): () => Promise<void> {
  const folder = jobsFolderOf(setup.home);
  let scheduler: Scheduler | undefined;
  let looking: Promise<void> | undefined;
  let complaint: string | undefined;

  const look = async (): Promise<void> => {
    const files = await findJobFiles(folder);
    if (files.length > 0 && !scheduler) {
      scheduler = new (await import('../jobs/scheduler.js')).Scheduler(
        jobServicesOf(setup, engine, registry),
        log,
      );
      if (metrics) (await import('../jobs/metrics.js')).registerJobMetrics(scheduler, metrics);
    }
    await scheduler?.update(files);
    complaint = undefined;
  };
  const complain = (error: unknown): void => {
    if (complaint !== messageOf(error))
      log.error(`Cannot read the jobs in ${folder}: ${(complaint = messageOf(error))}`);
  };
  const lookOnce = (): void =>
    void (looking ??= look()
      .catch(complain)
      .finally(() => (looking = undefined)));
  const timer = setInterval(lookOnce, LOOK_MS).unref();
  lookOnce();
  return async () => {
    clearInterval(timer);
    await looking;
    await scheduler?.stop();
  };
}
