import { AinodeError, type ErrorCode, toAinodeError } from '../base/errors.js';
import type { Limits } from '../base/limits.js';
import type { Log } from '../base/log.js';
import { Parameters } from '../model/parameters.js';
import type { ReadyModel } from '../registry/ready-model.js';
import type { Registry } from '../registry/registry.js';
import type { Admission } from './admission/admission.js';
import { type Call, execute, executeInParts, type Keep, loadModel } from './execution.js';
import type { Inference, InferenceResult, Input } from './inference.js';
import { type InferenceRequest, planInference, withPlainKeys } from './plan.js';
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

  /** Decides which calls may take memory. A caller with a large message asks it before reading that. */
  get admission(): Admission {
    return this.options.workers.admission;
  }

  /** The request's input is handed over and cannot be used afterwards. */
  infer(request: InferenceRequest<Input>, signal?: AbortSignal): Promise<InferenceResult> {
    return this.serve(request, signal, async (inference, call) => {
      const result = await execute(this.options.workers, inference, call);
      this.warnOf(inference, result);
      return result;
    });
  }

  /** The same for a result that need never be in one piece. Gives what `keep` made of each part, in their order. */
  inferInParts<Kept>(
    request: InferenceRequest<Input>,
    keep: Keep<Kept>,
    signal?: AbortSignal,
  ): Promise<Kept[]> {
    let parts = 0;
    return this.serve(request, signal, (inference, call) =>
      executeInParts(this.options.workers, inference, call, (part, windows) => {
        if (parts++ === 0) this.warnOf(inference, part);
        return keep(part, windows);
      }),
    );
  }

  /** Statistical models need no loading. */
  load(id: string): Promise<void> {
    const { registry, workers } = this.options;
    return registry.use(id, async ({ spec }) => {
      if (spec.files) await loadModel(workers, spec);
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

  private async serve<Result>(
    typed: InferenceRequest<Input>,
    signal: AbortSignal | undefined,
    work: (inference: Inference<Input>, call: Call) => Promise<Result>,
  ): Promise<Result> {
    const { registry, limits } = this.options;
    const request = { ...typed, parameters: withPlainKeys(typed.parameters) };
    const { claim, background, readCovariates } = request;
    const start = performance.now();
    const outcome: Omit<RequestOutcome, 'seconds'> = {};
    const run = (model: ReadyModel, named?: ReadyModel): Promise<Result> => {
      outcome.modelId = model.id;
      const inference = planInference(request, model, named, limits);
      if (readCovariates && !model.spec.usesCovariates) {
        throw new AinodeError(
          'invalid_parameter',
          `Model ${model.id} cannot use covariates. Leave out history_covs and future_covs, or use auto_forecaster or chronos2.`,
        );
      }
      return work(inference, { signal, claim, background, readCovariates });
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

  private warnOf({ name }: Inference<Input>, { warnings }: InferenceResult): void {
    for (const warning of warnings.slice(0, 5))
      this.options.log.warn(`Model ${name}: ${warning} It is ignored.`);
  }
}
