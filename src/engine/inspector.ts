import { AinodeError } from '../base/errors.js';
import type { Limits } from '../base/limits.js';
import type { Inspector } from '../registry/inspector.js';
import type { ReadyModel } from '../registry/ready-model.js';
import { execute } from './execution.js';
import { planInference } from './plan.js';
import type { Workers } from './workers.js';

const UNDECLARED_SHAPE = [2880, 1] as const;

async function tryModel(
  workers: Workers,
  limits: Limits,
  model: ReadyModel,
  signal?: AbortSignal,
): Promise<void> {
  const { id, signature, preset } = model;
  const input = await workers.sampleInput(signature?.inputShape ?? UNDECLARED_SHAPE);
  const request = {
    modelId: id,
    input,
    parameters: {},
    defaultHorizon: 1,
    takeLastRows: false,
    doublesOnly: true,
  };
  try {
    const { frame } = await execute(workers, planInference(request, model, undefined, limits), { signal });
    const shape = [frame.times.length, frame.columns.length];
    if (!signature || shape.join() === signature.outputShape.join()) return;
    throw new AinodeError(
      'invalid_config',
      `The model gives the shape [${shape.join(', ')}], but output_shape in config.yaml is ` +
        `[${signature.outputShape.join(', ')}]. Correct it.`,
    );
  } catch (error) {
    if (!(error instanceof AinodeError) || !['invalid_input', 'invalid_parameter'].includes(error.code))
      throw error;
    // With no declared shape, it is the sample that may be unfit.
    if (error.code === 'invalid_input' && !signature) return;
    throw new AinodeError(
      preset ? 'invalid_config' : 'invalid_model',
      `The test run failed. ${error.message}`,
    );
  }
}

export const inspectorOf = (workers: Workers, limits: Limits): Inspector => ({
  tryModel: (model, signal) => tryModel(workers, limits, model, signal),
  inspect: (files, signal) => workers.inspect(files, signal),
  companions: (files) => workers.companions(files),
  digestFile: (file) => workers.digestFile(file),
  unload: (key) => workers.budget.evict(key),
});
