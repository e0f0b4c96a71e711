import { readFileSync } from 'node:fs';
import { onTestFinished } from 'vitest';
import { DEFAULT_LIMITS } from '../../../src/base/limits.js';
import { CHECKPOINTS } from '../../../src/catalog.js';
import type { Forecaster, ForecastModel, Statistic } from '../../../src/model/forecast.js';
import type { LoadSettings } from '../../../src/model/format.js';
import type { Loaded } from '../../../src/model/model.js';
import { type Covariates, untimedSeries } from '../../../src/series/series.js';
import { Parameters } from '../../../src/model/parameters.js';
import { loadCheckpoint } from '../../../src/formats/checkpoint/checkpoint.js';
import { sundialSchema } from '../../../src/formats/checkpoint/sundial/config.js';
import { parseConfig, readConfig } from '../../../src/formats/checkpoint/files.js';
import { Sundial } from '../../../src/formats/checkpoint/sundial/index.js';
import { type Architecture, type CheckpointOptions, writeCheckpoint } from '../../support/checkpoints.js';
import { scratchFolder } from '../../support/scratch.js';
import { sharedPath } from '../../support/shared.js';

export const ARCHITECTURES = ['timer_xl', 'sundial', 'chronos2', 'moirai2', 'toto'] as const;
export const OPTIONS = { session: { device: 'cpu', threads: 2 }, limits: DEFAULT_LIMITS };

/** Loads a folder until the current test ends. */
export async function load(folder: string, options: LoadSettings = OPTIONS) {
  const model = (await CHECKPOINTS.load(
    { format: CHECKPOINTS.name, key: folder, folder },
    options,
  )) as ForecastModel & Loaded;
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

export interface Case {
  columns: Float64Array[];
  horizon: number;
  quantile?: number;
  covariates?: Covariates;
  checkDeadline?: () => void;
}

async function run(forecaster: Forecaster, { columns, quantile, covariates, ...request }: Case) {
  const series = { ...untimedSeries(...columns), covariates };
  const forecasts = await forecaster(series, {
    checkDeadline: () => {},
    ...request,
    statistics: [quantile ?? 'point'],
  });
  return forecasts.map(({ curves }) => curves[0]);
}

export const forecast = (model: ForecastModel, request: Case, raw: Record<string, string> = {}) =>
  run(model.configure(new Parameters(raw)), request);

/** Several statistics from one call, as [column][statistic]. */
export async function curvesOf(
  model: ForecastModel,
  request: Case,
  statistics: Statistic[],
  raw: Record<string, string> = {},
) {
  const series = { ...untimedSeries(...request.columns), covariates: request.covariates };
  const forecaster = model.configure(new Parameters(raw));
  const forecasts = await forecaster(series, {
    checkDeadline: () => {},
    horizon: request.horizon,
    statistics,
  });
  return forecasts.map(({ curves }) => curves);
}

/** NaN where the lengths differ or a value is NaN, which fails any comparison. */
export function largestDifference(actual: ArrayLike<number>, expected: ArrayLike<number>): number {
  if (actual.length !== expected.length) return NaN;
  return Array.from(actual).reduce((most, value, i) => Math.max(most, Math.abs(value - expected[i])), 0);
}

/** Sundial with its noise, [round][sample][step], given in place of a seed. */
export async function sundialWithNoise(folder: string, request: Case, noise: number[][][]) {
  const config = parseConfig(sundialSchema, await readConfig(folder));
  const { model, runtime } = await loadCheckpoint(folder, OPTIONS, (runtime) => new Sundial(runtime, config));
  const values = noise.flat(2).values();
  const sampling = { count: noise[0].length, noise: () => () => values.next().value! };
  const [result] = await run((series, asked) => model.forecast(series, asked, sampling), request);
  await runtime.release();
  return result;
}
