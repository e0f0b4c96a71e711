import { join } from 'node:path';
import { AinodeError } from '../base/errors.js';
import { loadCheckpoint } from '../formats/checkpoint/checkpoint.js';
import { FOUNDATION_MODELS } from '../catalog.js';
import { rowOf } from '../numeric/linear-algebra.js';
import { architectureOf } from '../formats/checkpoint/architecture.js';
import { timerSchema } from '../formats/checkpoint/config.js';
import { parseConfig, readConfig, WEIGHTS_FILE } from '../formats/checkpoint/files.js';
import type { LoadSettings } from '../model/format.js';
import { SafetensorsFile, storedTensor } from '../formats/checkpoint/safetensors.js';
import { mapInTurns } from '../formats/checkpoint/series.js';
import { TIMER_HEAD, TimerXl } from '../formats/checkpoint/timer/index.js';
import { compare, pointForecast, type Predict } from './evaluation.js';
import { writeModelFolder } from './folder.js';
import { countWindows, makePlan, type Plan } from './plan.js';
import { emptyParts, fitRidge, type NormalEquations, TRAINING_ROLES } from './ridge.js';
import type { Outcome, Task } from './task.js';
import { blocksOf, type Window, WindowSampler } from './windows.js';

const MOST_HELD_OUT_WINDOWS = 512;

/** Adds a window as one row, weighted so that its error counts in units of the series' deviation. */
async function addWindow(timer: TimerXl, equations: NormalEquations, window: Window): Promise<void> {
  const { input, target, deviation } = window;
  const seen = await timer.summarise(input.subarray(input.length % timer.patchLength));
  if (!seen) return;
  const { summary, scale } = seen;
  equations.addRow(
    Float64Array.from(summary, (value) => (value * scale.deviation) / deviation),
    target.subarray(0, timer.outputLength).map((value) => (value - scale.centre) / deviation),
  );
}

async function fitHead(timer: TimerXl, plan: Plan, task: Task): Promise<Outcome & { head: Float32Array }> {
  const { data, hyperparameters, progress } = task;
  const { predictLength, maxWindows } = hyperparameters;
  const features = timer.head.length / timer.outputLength;
  const parts = emptyParts(features, timer.outputLength);
  const wanted = Math.min(maxWindows, countWindows(plan, ...TRAINING_ROLES));
  const training = new WindowSampler(plan, [...TRAINING_ROLES], wanted);
  const testing = new WindowSampler(plan, ['heldOut'], MOST_HELD_OUT_WINDOWS);
  const heldOut: Window[] = [];
  const atOnce = timer.seriesPerBatch(plan.inputLength);
  let trainingWindows = 0;
  for await (const block of blocksOf(data, plan)) {
    const { role } = block;
    if (role === 'heldOut') heldOut.push(...testing.pick(block));
    if (role === 'heldOut' || role === 'unused') continue;
    await progress.reached('accumulate', trainingWindows / wanted);
    await mapInTurns([...training.pick(block)], atOnce, async (window) => {
      await addWindow(timer, parts[role], window);
      await progress.reached('accumulate', ++trainingWindows / wanted);
    });
  }

  const published = (output: number): Float32Array => rowOf(timer.head, output, features);
  const usedOutputs = Math.min(predictLength, timer.outputLength);
  const head = new Float32Array(await fitRidge(parts, [published], usedOutputs, progress));
  const predictWith = (weights: Float32Array): Predict =>
    pointForecast((series, request) => timer.forecast(series, request, weights), predictLength);
  const rivals = { model: predictWith(head), base: predictWith(timer.head), atOnce };
  const comparison = await compare(heldOut, rivals, progress);
  return { plan, trainingWindows, comparison, head };
}

/** Fits the output head of the Timer-XL checkpoint in `folder`, and copies the rest of it. */
export async function tuneTimer(folder: string, options: LoadSettings, task: Task): Promise<Outcome> {
  const { hyperparameters, progress } = task;
  const { inputLength, predictLength } = hyperparameters;
  const raw = await readConfig(folder);
  if ((await architectureOf(raw, FOUNDATION_MODELS)).id !== 'timer_xl') {
    throw new AinodeError(
      'unsupported',
      'Of the foundation models only Timer-XL can be tuned. Start from timer_xl.',
    );
  }
  const config = parseConfig(timerSchema, raw);
  const [outputLength] = config.output_token_lens;
  if (inputLength < config.input_token_len) {
    throw new AinodeError(
      'invalid_parameter',
      `Parameter input_length must be at least ${config.input_token_len} for this model, but is ${inputLength}.`,
    );
  }
  const plan = await makePlan(task.data, hyperparameters, Math.max(predictLength, outputLength), progress);

  const { model, runtime } = await loadCheckpoint(folder, options, (runtime) => new TimerXl(runtime, config));
  const { head, ...outcome } = await fitHead(model, plan, task).finally(() => runtime.release());

  await progress.reached('write', 0);
  await SafetensorsFile.with(join(folder, WEIGHTS_FILE), options.limits, (file) => {
    const tensors = [...file.entries].map(([name, entry]) =>
      name === TIMER_HEAD
        ? storedTensor(name, entry.dims, head)
        : { ...entry, name, byteLength: entry.end - entry.start, bytes: () => file.bytesOf(entry) },
    );
    const described = { modelType: 'Timer-XL', inputLength, predictLength, columns: plan.listed };
    return writeModelFolder(task.outputFolder, { config: raw, tensors, ...described });
  });
  return outcome;
}
