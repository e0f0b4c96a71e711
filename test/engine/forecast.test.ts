import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import type { ForecastModel } from '../../src/model/forecast.js';
import type { Series } from '../../src/series/series.js';
import { HOUR, runModel, START } from '../support/run-model.js';

/** Forecasts the sum of the covariates' futures, and notes what it was given. */
function summing() {
  const seen: Series[] = [];
  const model: ForecastModel = {
    task: 'forecast',
    configure:
      () =>
      async (series, { horizon, statistics }) => {
        seen.push(series);
        const futures = [...(series.covariates?.future.values() ?? [])];
        const sums = new Float64Array(horizon).map((_, step) =>
          futures.reduce((sum, future) => sum + (future[step] || 0), 0),
        );
        return series.targets.map(() => ({ curves: statistics.map(() => sums), lastFitted: () => 0 }));
      },
  };
  return { model, seen };
}

const TARGET = [1, 2, 3, 4, 99, 99];
const WARMTH = [10, 20, 30, 40, 50, 60];
const WIND = [1, 1, 2, 2, 3, 4];
const BOTH = { covariates: 2, future_rows: 2, predict_length: 2 };

describe('covariates as columns', () => {
  it('are cut from the targets, and the forecast begins at the first future row', async () => {
    const { model, seen } = summing();
    const { columns, times } = await runModel(model, [TARGET, WARMTH, WIND], BOTH);
    expect(columns).toEqual([
      [53, 64],
      [50, 60],
      [3, 4],
    ]);
    expect(times).toEqual([START + 4 * HOUR, START + 5 * HOUR]);
    expect(seen[0].targets).toEqual([Float64Array.of(1, 2, 3, 4)]);
    expect(seen[0].covariates?.past.get('column 2')).toEqual(Float64Array.of(10, 20, 30, 40));
  });

  it('take the latest rows as the future, in whatever order they come', async () => {
    const times = TARGET.map((_, row) => START + (5 - row) * HOUR);
    const input = [TARGET, WARMTH, WIND].map((column) => column.toReversed());
    expect((await runModel(summing().model, input, BOTH, { times })).columns[0]).toEqual([53, 64]);
  });

  it('keep their steps where rows are absent before and within the future', async () => {
    const hours = [...Array(40).keys(), 42, 43, 45];
    const { model, seen } = summing();
    const { columns, times } = await runModel(
      model,
      [hours.map(Math.sin), hours],
      { covariates: 1, future_rows: 3, predict_length: 5 },
      { times: hours.map((hour) => START + hour * HOUR) },
    );
    expect(times[0]).toBe(START + 42 * HOUR);
    expect(seen[0].targets[0].subarray(40)).toEqual(Float64Array.of(NaN, NaN));
    expect(columns).toEqual([
      [42, 43, 0, 45, 0],
      [42, 43, 44, 45, 45],
    ]);
  });

  it('are known ahead in a back-test only if they are for the forecast', async () => {
    const input = [WARMTH, WARMTH];
    const test = { covariates: 1, evaluate: 'mae', folds: 2, predict_length: 1 };
    expect((await runModel(summing().model, input, { ...test, future_rows: 1 })).columns).toEqual([[0], [0]]);
    expect((await runModel(summing().model, input, test)).columns).toEqual([[expect.closeTo(55)], [0]]);
  });

  it.each([
    [{ covariates: 3 }, /covariates=3 leaves none of the 3 input columns/],
    [{ covariates: 1, future_rows: 6 }, /future_rows=6 leaves none of the 6 rows/],
    [{ future_rows: 2 }, /future_rows needs covariates/],
    [{ covariates: 'wind' }, /covariates must be a whole number/],
    [{ covariates: 1, future_rows: 4, missing: 1 }, /covariate in column 3 has no value in the history/],
  ])('%o is refused', (parameters, message) =>
    expect(runModel(summing().model, [TARGET, WARMTH, WIND], parameters)).rejects.toThrow(message),
  );

  it('are refused by name by a model that cannot use them', () =>
    expect(runModel('arima', [TARGET, WARMTH, WIND], BOTH)).rejects.toThrow(
      /Model arima cannot use covariates.*auto_forecaster or chronos2/,
    ));
});

describe('lower and upper', () => {
  const falling = [[9, 7, 5, 3]];
  const drift = { strategy: 'drift', predict_length: 3 };

  it('bound any forecaster, and none leaves it free', async () => {
    const run = async (bounds: object) =>
      (await runModel('naive_forecaster', falling, { ...drift, ...bounds })).columns[0].map(Math.round);
    expect(await run({ lower: 0 })).toEqual([1, 0, 0]);
    expect(await run({ lower: 'None', upper: -2 })).toEqual([-2, -2, -3]);
    expect(await run({ upper: 2, first_step: 0 })).toEqual([2, 1, -1]);
  });

  it('bound what the imputer fills in, and not what it was given', async () => {
    const { columns } = await runModel('imputer', [[-4, NaN, 0, 2, NaN, 6]], { lower: -1, upper: 3 });
    expect(columns).toEqual([[-4, -1, 0, 2, 3, 6]]);
  });

  it.each([
    [{ lower: 2, upper: 1 }, /lower=2 is above upper=1/],
    [{ upper: 'off' }, /upper must be a number or none, but is "off"/],
  ])('%o is refused', (bounds, message) =>
    expect(runModel('naive_forecaster', falling, bounds)).rejects.toThrow(message),
  );
});

it('never lets quantiles cross, whatever the model gives', async () => {
  const outputs = fc.array(fc.tuple(fc.constantFrom(0.1, 0.5, 0.9), fc.integer()), { minLength: 1 });
  const property = fc.asyncProperty(outputs, async (asked) => {
    const given = new Map(asked);
    const model: ForecastModel = {
      task: 'forecast',
      configure:
        () =>
        async (_, { statistics }) => [
          { curves: statistics.map((level) => Float64Array.of(given.get(+level)!)), lastFitted: () => 0 },
        ],
    };
    const levels = [...given.keys()].sort();
    const sorted = [...given.values()].sort((a, b) => a - b);
    const { columns } = await runModel(
      model,
      [[1]],
      {},
      { outputs: asked.map(([quantile]) => ({ quantile })) },
    );
    expect(columns).toEqual(asked.map(([level]) => [sorted[levels.indexOf(level)]]));
  });
  await fc.assert(property, { seed: 1, numRuns: 50 });
});
