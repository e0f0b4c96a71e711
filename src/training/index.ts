import type { Forecaster } from '../model/forecast.js';
import type { LoadSettings } from '../model/format.js';
import type { Parameters } from '../model/parameters.js';
import type { TrainingData } from '../series/source.js';
import type { TrainingProgress, TrainingReport } from './report.js';
import { readHyperparameters } from './hyperparameters.js';
import { Progress } from './progress.js';
import { trainLinear } from './train-linear.js';
import { tuneTimer } from './tune-timer.js';

export type TrainingBase = { kind: 'linear'; baseline: Forecaster } | { kind: 'timer_xl'; folder: string };

export interface TrainingOptions extends LoadSettings {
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
  const progress = new Progress(options.onProgress, options.signal);
  await progress.reached('survey', 0);
  const task = { data, hyperparameters, outputFolder, progress };
  const { plan, trainingWindows, comparison } = await (base.kind === 'linear'
    ? trainLinear(base.baseline, task)
    : tuneTimer(base.folder, options, task));
  progress.finish();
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
