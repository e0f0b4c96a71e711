import { readFileSync } from 'node:fs';
import { DEFAULT_LIMITS } from '../../src/base/limits.js';
import { naive } from '../../src/methods/naive/index.js';
import type { ForecastModel } from '../../src/model/forecast.js';
import { pointForecast } from '../../src/training/evaluation.js';
import { Parameters } from '../../src/model/parameters.js';
import type { TrainingData } from '../../src/series/source.js';
import { trainModel, type TrainingOptions } from '../../src/training/index.js';

// The benchmark uses this file too, so it must not import vitest.

export const LOAD_OPTIONS = { session: { device: 'cpu', threads: 1 }, limits: DEFAULT_LIMITS };

export interface Series {
  values: Float64Array;
  /** Every 1,000 where absent. */
  times?: BigInt64Array;
}

export function dataOf(series: (Series | Float64Array)[], chunkRows = 1000): TrainingData {
  const all = series.map((one) => (one instanceof Float64Array ? { values: one } : one));
  return {
    series: async () => all.map(({ values }, index) => ({ name: `s${index}`, rows: values.length })),
    async *read(name) {
      const { values, times }: Series = all[Number(name.slice(1))];
      for (let start = 0; start < values.length; start += chunkRows) {
        const part = values.slice(start, start + chunkRows);
        const regular = () => new BigInt64Array(part.length).map((_, row) => BigInt((start + row) * 1000));
        yield { values: part, times: times?.slice(start, start + chunkRows) ?? regular() };
      }
    },
  };
}

export const LAST_VALUE = naive.configure(new Parameters());

export function train(
  outputFolder: string,
  data: TrainingData,
  hyperparameters: Record<string, string | number> = {},
  options: Partial<TrainingOptions> = {},
) {
  const raw = Object.fromEntries(Object.entries(hyperparameters).map(([key, value]) => [key, String(value)]));
  const base = { kind: 'linear', baseline: LAST_VALUE } as const;
  return trainModel({
    base,
    parameters: new Parameters(raw),
    data,
    outputFolder,
    ...LOAD_OPTIONS,
    ...options,
  });
}

/** The usual protocol for ETTh1: 12, 4 and 4 months of 30 days, all scaled by the first part. */
export const ETT = { train: 8640, validation: 2880, test: 2880, input: 336, horizon: 96 };

export function readEtt(path: string): Float64Array[] {
  const rows = readFileSync(path, 'utf8').trim().split('\n').slice(1);
  const cells = rows.map((row) => row.split(',').slice(-7).map(Number));
  return cells[0].map((_, column) => {
    const values = Float64Array.from(cells, (row) => row[column]);
    const first = values.subarray(0, ETT.train);
    const mean = first.reduce((sum, value) => sum + value) / ETT.train;
    const deviation = Math.sqrt(first.reduce((sum, value) => sum + (value - mean) ** 2, 0) / ETT.train);
    return values.map((value) => (value - mean) / deviation);
  });
}

/** The first two parts, and the `holdout` that holds out exactly the second. */
export function ettTraining(columns: Float64Array[]) {
  const rows = ETT.train + ETT.validation;
  const overlap = ETT.horizon - 1;
  const holdout = (ETT.validation - overlap + 0.5) / (rows - ETT.input - 3 * overlap);
  return { data: dataOf(columns.map((values) => values.subarray(0, rows))), holdout };
}

/** The errors over every window of the third part. */
export async function ettTestError(model: ForecastModel, columns: Float64Array[]) {
  const predict = pointForecast(model.configure(new Parameters()), ETT.horizon);
  const first = ETT.train + ETT.validation;
  let squares = 0;
  let absolutes = 0;
  let count = 0;
  for (let origin = first; origin + ETT.horizon <= first + ETT.test; origin++) {
    for (const values of columns) {
      const forecast = await predict(values.subarray(origin - ETT.input, origin));
      for (let step = 0; step < ETT.horizon; step++, count++) {
        const error = forecast[step] - values[origin + step];
        squares += error * error;
        absolutes += Math.abs(error);
      }
    }
  }
  return { mse: squares / count, mae: absolutes / count };
}
