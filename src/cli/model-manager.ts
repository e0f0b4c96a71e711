import { MEGABYTE } from '../core/limits.js';
import type { Log } from '../core/log.js';
import { examinerOf } from '../engine/examiner.js';
import { Workers } from '../engine/workers.js';
import type { Examiner } from '../models/examiner.js';
import { Lifecycle } from '../models/lifecycle.js';
import { Registry } from '../models/registry.js';
import type { Setup } from './setup.js';

export interface ModelManager {
  workers: Workers;
  examiner: Examiner;
  registry: Registry;
  lifecycle: Lifecycle;
}

/** The models and the workers behind them, for the node and for the commands that work without it. */
export function createModelManager({ home, settings, limits, redact }: Setup, log: Log): ModelManager {
  const workers = new Workers({
    count: settings.ain_workers,
    heapMb: settings.ain_worker_heap_mb,
    cacheBytes: settings.ain_model_cache_mb * MEGABYTE,
    device: settings.ain_device,
    strictParameters: settings.ain_strict_parameters,
    limits,
    log,
  });
  const examiner = examinerOf(workers, limits);
  const modelsDir = settings.ain_models_dir;
  const registry = new Registry(modelsDir, examiner);
  const sources = { home, env: process.env, trustedPattern: settings.ain_trusted_uri_pattern };
  const lifecycle = new Lifecycle({ registry, examiner, modelsDir, sources, limits, log, redact });
  return { workers, examiner, registry, lifecycle };
}

export async function withModelManager<Result>(
  setup: Setup,
  log: Log,
  work: (manager: ModelManager) => Promise<Result>,
): Promise<Result> {
  const manager = createModelManager(setup, log);
  return work(manager).finally(() => manager.workers.close());
}
