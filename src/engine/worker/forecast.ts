import { AinodeError } from '../../base/errors.js';
import type { Context } from '../../model/context.js';
import type { Forecast, ForecastModel, Statistic } from '../../model/forecast.js';
import type { Parameters } from '../../model/parameters.js';
import { doubleColumn } from '../../series/frame.js';
import { timesOf } from '../../series/grid.js';
import type { Series } from '../../series/series.js';
import type { Inference } from '../inference.js';
import { backtest, readBacktest } from './backtest.js';
import { readGridding } from './gridding.js';
import type { OutputsRun } from './outputs.js';

function withFirst(first: number, rest: Float64Array): Float64Array {
  const shifted = new Float64Array(rest.length);
  shifted[0] = first;
  shifted.set(rest.subarray(0, -1), 1);
  return shifted;
}

/** Reads the parameters that all forecasters share, and gives the forecast or its back-test. */
export function prepareForecast(
  model: ForecastModel,
  outputs: Parameters[],
  inference: Inference,
  context: Context,
): OutputsRun {
  const [parameters] = outputs;
  const { name, horizon, covariates, requiredRows } = inference;
  const forecaster = model.configure(parameters);
  const place = readGridding(parameters, inference, context);
  const statistics = outputs.map(
    (output): Statistic => output.number('quantile', { min: 0, max: 1, open: true }) ?? 'point',
  );
  const firstStep = parameters.integer('first_step', { min: 0, max: 1 }) ?? 1;
  const test = readBacktest(parameters);
  if (test && covariates) {
    throw new AinodeError('invalid_parameter', 'evaluate cannot use covariates. Leave out one or the other.');
  }

  const forecast = async (series: Series, wanted: Statistic[]): Promise<Forecast[]> => {
    const forecasts = await forecaster(series, { ...context, horizon, statistics: wanted });
    if (forecasts.every(({ curves }) => curves.every((curve) => curve.every(Number.isFinite))))
      return forecasts;
    throw new AinodeError(
      'invalid_input',
      `The forecast of ${name} leaves the range of numbers. Use a shorter horizon, or scale the series down.`,
    );
  };

  return async (window) => {
    const { series } = place(window, { covariates });
    const { grid } = series;
    if (!test) {
      const forecasts = await forecast(series, statistics);
      const curveOf = ({ curves, lastFitted }: Forecast, output: number): Float64Array =>
        firstStep === 0 ? withFirst(lastFitted(), curves[output]) : curves[output];
      return {
        times: timesOf(grid, grid.length - 1 + firstStep, horizon),
        outputs: statistics.map((_, output) => forecasts.map((one) => doubleColumn(curveOf(one, output)))),
      };
    }
    // forecast() insists on its output_length, so there the one row is repeated.
    const rows = requiredRows ?? 1;
    const errors: number[][] = [];
    for (const statistic of statistics) {
      const curves = async (history: Series): Promise<Float64Array[]> =>
        (await forecast(history, [statistic])).map((one) => one.curves[0]);
      errors.push(await backtest(series, horizon, test, curves));
    }
    return {
      times: timesOf(grid, grid.length - 1, rows),
      outputs: errors.map((output) =>
        output.map((error) => doubleColumn(new Float64Array(rows).fill(error))),
      ),
    };
  };
}
