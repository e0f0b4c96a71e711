import { AinodeError, type ErrorCode, toAinodeError } from '../base/errors.js';
import type { Limits } from '../base/limits.js';
import type { Log } from '../base/log.js';
import { Parameters } from '../model/parameters.js';
import { inTurns } from '../base/turns.js';
import type { ReadyModel } from '../registry/ready-model.js';
import type { Registry } from '../registry/registry.js';
import type { InferenceResult } from './inference.js';
import { type InferenceRequest, planInference, withPlainKeys } from './plan.js';
import { splitting } from './split.js';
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
  async infer(typed: InferenceRequest, signal?: AbortSignal): Promise<InferenceResult> {
    const { registry } = this.options;
    const request = { ...typed, parameters: withPlainKeys(typed.parameters) };
    const start = performance.now();
    const outcome: Omit<RequestOutcome, 'seconds'> = {};
    const run = (model: ReadyModel, named?: ReadyModel): Promise<InferenceResult> => {
      outcome.modelId = model.id;
      return this.run(request, model, named, signal);
    };
    try {
      return await registry.use(request.modelId, (named) => {
        const runId = named.builtin ? new Parameters(request.parameters).text('run') : undefined;
        return runId === undefined ? run(named) : registry.use(runId, (model) => run(model, named));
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
    return registry.use(id, async ({ spec }) => {
      if (spec.files) await workers.load(spec);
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
    named?: ReadyModel,
    signal?: AbortSignal,
  ): Promise<InferenceResult> {
    const { workers, limits, log } = this.options;
    const inference = planInference(request, model, named, limits);
    if (request.readCovariates) {
      if (!model.spec.usesCovariates) {
        throw new AinodeError(
          'invalid_parameter',
          `Model ${model.id} cannot use covariates. Leave out history_covs and future_covs, or use chronos2.`,
        );
      }
      inference.covariates = await request.readCovariates();
    }
    const { shares, join } = await inTurns(splitting(inference, workers.sharersFor(model.spec)));
    const result = await join(await workers.infer(shares, signal));
    for (const warning of result.warnings.slice(0, 5))
      log.warn(`Model ${model.id}: ${warning} It is ignored.`);
    return result;
  }
}
