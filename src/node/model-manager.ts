import { MEGABYTE } from '../base/limits.js';
import type { Log } from '../base/log.js';
import { inspectorOf } from '../engine/inspector.js';
import { Workers } from '../engine/workers.js';
import type { Inspector } from '../registry/inspector.js';
import { Lifecycle } from '../registry/lifecycle.js';
import { Registry } from '../registry/registry.js';
import type { Setup } from './setup.js';

export interface ModelManager {
  workers: Workers;
  inspector: Inspector;
  registry: Registry;
  lifecycle: Lifecycle;
}

/** The models and the workers behind them, for the node and for the commands that work without it. */
export function createModelManager({ home, env, settings, limits, redact }: Setup, log: Log): ModelManager {
  const workers = new Workers({
    count: settings.ain_workers,
    heapMb: settings.ain_worker_heap_mb,
    memoryBytes: settings.ain_memory_limit_mb * MEGABYTE,
    cacheBytes: settings.ain_model_cache_mb * MEGABYTE,
    device: settings.ain_device,
    precision: settings.ain_foundation_precision,
    strictParameters: settings.ain_strict_parameters,
    limits,
    log,
  });
  const inspector = inspectorOf(workers, limits);
  const modelsDir = settings.ain_models_dir;
  const registry = new Registry(modelsDir, inspector);
  const sources = { home, env, trustedPattern: settings.ain_trusted_uri_pattern };
  const lifecycle = new Lifecycle({ registry, inspector, modelsDir, sources, limits, log, redact });
  return { workers, inspector, registry, lifecycle };
}

export async function withModelManager<Result>(
  setup: Setup,
  log: Log,
  work: (manager: ModelManager) => Promise<Result>,
): Promise<Result> {
  const manager = createModelManager(setup, log);
  return work(manager).finally(() => manager.workers.close());
}
