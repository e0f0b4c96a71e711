import { readFileSync } from 'node:fs';
import { onTestFinished } from 'vitest';
import { DEFAULT_LIMITS } from '../../src/core/limits.js';
import type { ForecastRequest, PretrainedModel } from '../../src/core/model.js';
import { Parameters } from '../../src/core/parameters.js';
import { loadCheckpoint } from '../../src/foundation/checkpoint.js';
import { sundialSchema } from '../../src/foundation/config.js';
import { parseConfig, readConfig } from '../../src/foundation/files.js';
import { loadFoundationModel, type LoadOptions } from '../../src/foundation/index.js';
import { Sundial } from '../../src/foundation/sundial.js';
import { type Architecture, type CheckpointOptions, writeCheckpoint } from '../support/checkpoints.js';
import { scratchFolder } from '../support/scratch.js';
import { sharedPath } from '../support/shared.js';

export const ARCHITECTURES = ['timer_xl', 'sundial', 'chronos2'] as const;
export const OPTIONS = { session: { device: 'cpu', threads: 2 }, limits: DEFAULT_LIMITS };

/** Loads a folder until the current test ends. */
export async function load(folder: string, options: LoadOptions = OPTIONS): Promise<PretrainedModel> {
  const model = await loadFoundationModel(folder, options);
  onTestFinished(() => model.release());
  return model;
}

export const loadRandom = async (architecture: Architecture, options?: CheckpointOptions) =>
  load(await writeCheckpoint(scratchFolder(), architecture, options));

export const casesOf = (id: string) =>
  JSON.parse(readFileSync(sharedPath('foundation', id, 'cases.json'), 'utf8'));

/** The forecasts of a case of other-sizes.ts by bench/peers/foundation.py under PyTorch 2.7.1, in float64. */
export const pyTorchForecasts = (name: string): number[][] =>
  JSON.parse(readFileSync(new URL('fixtures/other-sizes.json', import.meta.url), 'utf8')).outputs[name];

export const toSeries = (values: (number | null)[]) => Float64Array.from(values, (value) => value ?? NaN);

export const wave = (length: number, phase = 0) =>
  new Float64Array(length).map((_, t) => 20 + 5 * Math.sin(t / 4 + phase) + Math.cos(t * 1.3) + t / 100);

export const forecast = (
  model: PretrainedModel,
  request: ForecastRequest,
  raw: Record<string, string> = {},
) => model.configure(new Parameters(raw))(request);

/** NaN where the lengths differ or a value is NaN, which fails any comparison. */
export function largestDifference(actual: ArrayLike<number>, expected: ArrayLike<number>): number {
  if (actual.length !== expected.length) return NaN;
  return Array.from(actual).reduce((most, value, i) => Math.max(most, Math.abs(value - expected[i])), 0);
}

/** Sundial with its noise, [round][sample][step], given in place of a seed. */
export async function sundialWithNoise(folder: string, request: ForecastRequest, noise: number[][][]) {
  const config = parseConfig(sundialSchema, await readConfig(folder));
  const { model, runtime } = await loadCheckpoint(folder, OPTIONS, (runtime) => new Sundial(runtime, config));
  const values = noise.flat(2).values();
  const [result] = await model.forecast(request, {
    count: noise[0].length,
    noise: () => () => values.next().value!,
  });
  await runtime.release();
  return result;
}
