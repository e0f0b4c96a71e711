import type { Forecaster } from '../model/forecast.js';
import { LINEAR_MODEL_TYPE } from '../formats/linear/config.js';
import { scaleOf } from '../formats/checkpoint/series.js';
import { quantileOfSorted } from '../numeric/statistics.js';
import { compare, pointForecast } from './evaluation.js';
import { writeModelFolder } from './folder.js';
import {
  applyLinear,
  ERROR_LEVELS,
  type ErrorModel,
  type LinearMap,
  storeLinearModel,
} from '../formats/linear/model.js';
import { countWindows, makePlan, ROLES } from './plan.js';
import { emptyParts, fitRidge, TRAINING_ROLES } from './ridge.js';
import { addWindows, centreWindows } from './sliding.js';
import type { Outcome, Task } from './task.js';
import { blocksOf, type Window, WindowSampler } from './windows.js';

const MOST_HELD_OUT_WINDOWS = 2048;
/** Bounds the work of forecasting them with a large map. */
const MOST_HELD_OUT_PRODUCTS = 2 ** 30;

function fitErrorModel(map: LinearMap, windows: Window[]): ErrorModel {
  const stepScales = new Float64Array(map.predictLength);
  const relative: Float64Array[] = [];
  let weights = 0;
  for (const { input, target, deviation } of windows) {
    const unit = scaleOf(input).deviation;
    if (unit === 0) continue;
    const errors = applyLinear(map, input, map.predictLength).map(
      (value, step) => (target[step] - value) / unit,
    );
    // An almost constant input has huge relative errors, and must not set the scale.
    const weight = unit / deviation;
    errors.forEach((error, step) => (stepScales[step] += weight * Math.abs(error)));
    weights += weight;
    relative.push(errors);
  }
  const quantiles = new Float64Array(ERROR_LEVELS);
  if (relative.length === 0) return { stepScales, quantiles };
  stepScales.forEach((sum, step) => (stepScales[step] = sum / weights));
  const pooled = new Float64Array(relative.length * map.predictLength);
  relative.forEach((errors, index) =>
    pooled.set(
      errors.map((error, step) => error / (stepScales[step] || 1)),
      index * map.predictLength,
    ),
  );
  // The median is moved to the point forecast: a bias of the held-out period says little about the next one.
  const median = quantileOfSorted(pooled.sort(), 0.5);
  return {
    stepScales,
    quantiles: quantiles.map((_, i) => quantileOfSorted(pooled, (i + 1) / (ERROR_LEVELS + 1)) - median),
  };
}

export async function trainLinear(baseline: Forecaster, task: Task): Promise<Outcome> {
  const { data, hyperparameters, progress } = task;
  const { inputLength, predictLength } = hyperparameters;
  const plan = await makePlan(data, hyperparameters, predictLength, progress);

  const parts = emptyParts(inputLength, predictLength);
  const affordable = Math.floor(MOST_HELD_OUT_PRODUCTS / (inputLength * predictLength));
  const sampler = new WindowSampler(plan, ['heldOut'], Math.min(MOST_HELD_OUT_WINDOWS, affordable));
  const heldOut: Window[] = [];
  const total = countWindows(plan, ...ROLES);
  let done = 0;
  for await (const block of blocksOf(data, plan)) {
    await progress.reached('accumulate', (done += block.windows) / total);
    if (block.role === 'heldOut') heldOut.push(...sampler.pick(block));
    else if (block.role !== 'unused') addWindows(parts[block.role], block);
  }
  Object.values(parts).forEach(centreWindows);

  // With little evidence the forecast falls back on the mean of the input, or on its last value.
  const mean = new Float64Array(inputLength);
  const last = new Float64Array(inputLength).fill(1, -1);
  const weight = await fitRidge(parts, [() => mean, () => last], predictLength, progress);
  const map = { inputLength, predictLength, weight };

  const comparison = await compare(
    heldOut,
    {
      model: (input) => applyLinear(map, input, predictLength),
      base: pointForecast(baseline, predictLength),
      atOnce: 1,
    },
    progress,
  );
  const stored = storeLinearModel(map, fitErrorModel(map, heldOut));
  await progress.reached('write', 0);
  const described = { modelType: LINEAR_MODEL_TYPE, inputLength, predictLength, columns: plan.listed };
  await writeModelFolder(task.outputFolder, { ...stored, ...described });
  return { plan, trainingWindows: countWindows(plan, ...TRAINING_ROLES), comparison };
}
