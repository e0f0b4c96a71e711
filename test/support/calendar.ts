import { expect } from 'vitest';
import { Random } from '../../src/numeric/random.js';
import { mean } from '../../src/numeric/statistics.js';
import { HOUR, runModel } from './run-model.js';

export const DAY = 24 * HOUR;

/** The mean error of the forecast from `origin` on, of a signal of the time with noise of deviation 1. */
export async function miss(
  signal,
  origin: string,
  rows: number,
  horizon: number,
  parameters = {},
  step = HOUR,
) {
  const random = new Random(1);
  const times = Array.from({ length: rows }, (_, row) => Date.parse(origin) + (row - rows) * step);
  const values = times.map((time) => signal(time) + random.normal());
  const result = await runModel(
    'auto_forecaster',
    [values],
    { predict_length: horizon, ...parameters },
    { times },
  );
  expect(result.times[0]).toBe(Date.parse(origin));
  return {
    ...result,
    error: mean(result.columns[0].map((value, at) => Math.abs(value - signal(result.times[at])))),
  };
}
