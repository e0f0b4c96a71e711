import type { Limits } from '../core/limits.js';
import type { Forecaster, PretrainedModel } from '../core/model.js';
import type { Parameters } from '../core/parameters.js';
import type { TrainingData, TrainingProgress, TrainingReport } from '../core/training.js';
import { architecturesOf, readConfig } from '../foundation/files.js';
import { inspectFoundationModel, loadFoundationModel, type LoadOptions } from '../foundation/index.js';
import { readHyperparameters } from './hyperparameters.js';
import { Job } from './job.js';
import { LINEAR_ARCHITECTURE, loadLinearModel } from './linear-model.js';
import { trainLinear } from './train-linear.js';
import { tuneTimer } from './tune-timer.js';

export { loadLinearModel, readHyperparameters };

export type TrainingBase = { kind: 'linear'; baseline: Forecaster } | { kind: 'timer_xl'; folder: string };

export interface TrainingOptions extends LoadOptions {
  base: TrainingBase;
  parameters: Parameters;
  data: TrainingData;
  outputFolder: string;
  onProgress?: (progress: TrainingProgress) => void;
  signal?: AbortSignal;
}

/** Writes a folder for `create model`, and nothing before its last stage. It computes on the calling thread. */
export async function trainModel(options: TrainingOptions): Promise<TrainingReport> {
  const { base, data, outputFolder } = options;
  const hyperparameters = readHyperparameters(base.kind, options.parameters);
  const job = new Job(options.onProgress, options.signal);
  await job.reached('survey', 0);
  const task = { data, hyperparameters, outputFolder, job };
  const { plan, trainingWindows, comparison } = await (base.kind === 'linear'
    ? trainLinear(base.baseline, task)
    : tuneTimer(base.folder, options, task));
  job.finish();
  return {
    kind: base.kind,
    inputLength: hyperparameters.inputLength,
    predictLength: hyperparameters.predictLength,
    series: plan.series.length,
    rows: plan.rows,
    trainingWindows,
    ...comparison,
    notes: [...plan.notes, ...comparison.notes],
  };
}

const isLinear = async (folder: string): Promise<boolean> =>
  architecturesOf(await readConfig(folder)).includes(LINEAR_ARCHITECTURE);

/** Loads any folder with a `config.json`: a trained linear model or a foundation model. */
export async function loadPretrained(folder: string, options: LoadOptions): Promise<PretrainedModel> {
  return (await isLinear(folder))
    ? loadLinearModel(folder, options.limits)
    : loadFoundationModel(folder, options);
}

/** Makes the checks of `loadPretrained` and tells what it would take, without loading a foundation model. */
export async function inspectPretrained(
  folder: string,
  limits: Limits,
): Promise<{ architecture: string; usesCovariates: boolean; memoryBytes: number }> {
  if (!(await isLinear(folder))) return inspectFoundationModel(folder, limits);
  const { usesCovariates, memoryBytes } = await loadLinearModel(folder, limits);
  return { architecture: 'linear', usesCovariates, memoryBytes };
}
