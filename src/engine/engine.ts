import { AinodeError, type ErrorCode, toAinodeError } from '../core/errors.js';
import type { Limits } from '../core/limits.js';
import type { Log } from '../core/log.js';
import { Parameters } from '../core/parameters.js';
import { inTurns } from '../core/turns.js';
import type { ReadyModel } from '../models/ready-model.js';
import type { Registry } from '../models/registry.js';
import type { JobResult } from './job.js';
import { checkPair, type InferenceRequest, planJob, withPlainKeys } from './plan.js';
import { spreading } from './spread.js';
import type { Workers } from './workers.js';

export interface RequestOutcome {
  /** Absent where the name is no model's, so that mistyped names do not pile up in metrics. */
  modelId?: string;
  seconds: number;
  error?: ErrorCode;
}

export interface EngineOptions {
  registry: Registry;
  workers: Workers;
  limits: Limits;
  log: Log;
}

/** Takes a request to the model that it names, and that to the workers. */
export class Engine {
  onOutcome?: (outcome: RequestOutcome) => void;

  constructor(private readonly options: EngineOptions) {}

  /** The request's input is handed over and cannot be used afterwards. */
  async infer(typed: InferenceRequest, signal?: AbortSignal): Promise<JobResult> {
    const { registry } = this.options;
    const request = { ...typed, parameters: withPlainKeys(typed.parameters) };
    const start = performance.now();
    const outcome: Omit<RequestOutcome, 'seconds'> = {};
    const run = (model: ReadyModel, host?: ReadyModel): Promise<JobResult> => {
      outcome.modelId = model.id;
      return this.run(request, model, host, signal);
    };
    try {
      return await registry.use(request.modelId, (named) => {
        const guestId = named.builtin ? new Parameters(request.parameters).text('run') : undefined;
        return guestId === undefined ? run(named) : registry.use(guestId, (guest) => run(guest, named));
      });
    } catch (error) {
      outcome.error = toAinodeError(error).code;
      throw error;
    } finally {
      this.onOutcome?.({ ...outcome, seconds: (performance.now() - start) / 1000 });
    }
  }

  /** Statistical models need no loading. */
  load(id: string): Promise<void> {
    const { registry, workers } = this.options;
    return registry.use(id, async ({ runnable }) => {
      if (runnable.format !== 'builtin') await workers.load(runnable);
    });
  }

  async unload(id: string): Promise<void> {
    const { registry, workers } = this.options;
    const info = (await registry.info(id)) ?? registry.refuseUnknown(id);
    const key = (await registry.keys()).get(info.id);
    if (key) workers.budget.evict(key);
  }

  /** The number of loaded copies of each model that has any. */
  async loaded(): Promise<Map<string, number>> {
    const { registry, workers } = this.options;
    const copies = [...(await registry.keys())].map(
      ([id, key]) => [id, workers.budget.copiesOf(key)] as const,
    );
    return new Map(copies.filter(([, count]) => count > 0));
  }

  private async run(
    request: InferenceRequest,
    model: ReadyModel,
    host?: ReadyModel,
    signal?: AbortSignal,
  ): Promise<JobResult> {
    const { workers, limits, log } = this.options;
    if (host) checkPair(host, model, request.input.columns.length);
    const job = planJob(request, model, host, limits);
    if (request.readCovariates) {
      if (!model.usesCovariates) {
        throw new AinodeError(
          'invalid_parameter',
          `Model ${model.id} cannot use covariates. Leave out history_covs and future_covs, or use chronos2.`,
        );
      }
      job.covariates = await request.readCovariates();
    }
    const { jobs, join } = await inTurns(spreading(job, model.task, workers.sharersFor(model.runnable)));
    const result = await join(await workers.infer(jobs, signal));
    for (const warning of result.warnings.slice(0, 5))
      log.warn(`Model ${model.id}: ${warning} It is ignored.`);
    return result;
  }
}
