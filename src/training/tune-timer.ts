import { join } from 'node:path';
import { AinodeError } from '../core/errors.js';
import { loadCheckpoint } from '../foundation/checkpoint.js';
import { architectureOf, timerSchema } from '../foundation/config.js';
import { parseConfig, readConfig, WEIGHTS_FILE } from '../foundation/files.js';
import type { LoadOptions } from '../foundation/runtime.js';
import { SafetensorsFile, storedTensor } from '../foundation/safetensors.js';
import { mapInTurns } from '../foundation/series.js';
import { TIMER_HEAD, TimerXl } from '../foundation/timer.js';
import { compare, type Predict } from './evaluation.js';
import { writeModelFolder } from './folder.js';
import { countWindows, makePlan, type Plan } from './plan.js';
import { emptyParts, fitRidge, type NormalEquations, rowOf, TRAINING_ROLES } from './ridge.js';
import type { Outcome, Task } from './task.js';
import { blocksOf, type Window, WindowSampler } from './windows.js';

const MOST_HELD_OUT_WINDOWS = 512;

/** Adds a window as one row, weighted so that its error counts in units of the series' spread. */
async function addWindow(timer: TimerXl, equations: NormalEquations, window: Window): Promise<void> {
  const { input, target, spread } = window;
  const seen = await timer.summarise(input.subarray(input.length % timer.patchLength));
  if (!seen) return;
  const { summary, scale } = seen;
  equations.addRow(
    Float64Array.from(summary, (value) => (value * scale.spread) / spread),
    target.subarray(0, timer.outputLength).map((value) => (value - scale.centre) / spread),
  );
}

async function fitHead(timer: TimerXl, plan: Plan, task: Task): Promise<Outcome & { head: Float32Array }> {
  const { data, hyperparameters, job } = task;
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
    await job.reached('accumulate', trainingWindows / wanted);
    await mapInTurns([...training.pick(block)], atOnce, async (window) => {
      await addWindow(timer, parts[role], window);
      await job.reached('accumulate', ++trainingWindows / wanted);
    });
  }

  const published = (output: number): Float32Array => rowOf(timer.head, output, features);
  const usedOutputs = Math.min(predictLength, timer.outputLength);
  const head = new Float32Array(await fitRidge(parts, [published], usedOutputs, job));
  const predictWith =
    (weights: Float32Array): Predict =>
    async (input) =>
      (await timer.forecast({ columns: [input], horizon: predictLength }, weights))[0];
  const rivals = { model: predictWith(head), base: predictWith(timer.head), atOnce };
  const comparison = await compare(heldOut, rivals, job);
  return { plan, trainingWindows, comparison, head };
}

/** Fits the output head of the Timer-XL checkpoint in `folder`, and copies the rest of it. */
export async function tuneTimer(folder: string, options: LoadOptions, task: Task): Promise<Outcome> {
  const { hyperparameters, job } = task;
  const { inputLength, predictLength } = hyperparameters;
  const raw = await readConfig(folder);
  if (architectureOf(raw) !== 'timer_xl') {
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
  const plan = await makePlan(task.data, hyperparameters, Math.max(predictLength, outputLength), job);

  const { model, runtime } = await loadCheckpoint(folder, options, (runtime) => new TimerXl(runtime, config));
  const { head, ...outcome } = await fitHead(model, plan, task).finally(() => runtime.release());

  await job.reached('write', 0);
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
