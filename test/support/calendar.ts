import { expect } from 'vitest';
import { Random } from '../../src/numeric/random.js';
import { mean } from '../../src/numeric/statistics.js';
import { HOUR, runModel } from './run-model.js';

export const DAY = 24 * HOUR;

/** 100 in working hours and 20 otherwise, on a clock that is `offset` hours ahead of UTC. */
export const works =
  ({ days = [1, 2, 3, 4, 5], from = 6, to = 18, offset = 0 } = {}) =>
  (time: number) => {
    const local = new Date(time + offset * HOUR);
    return days.includes(local.getUTCDay()) && local.getUTCHours() >= from && local.getUTCHours() < to
      ? 100
      : 20;
  };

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
