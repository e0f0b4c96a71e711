import { AinodeError } from '../../core/errors.js';
import { doubleColumn, type Frame } from '../../core/frame.js';
import type { Builtin, FittedForecaster, Forecaster, PretrainedModel } from '../../core/model.js';
import type { Parameters } from '../../core/parameters.js';
import type { Job } from '../job.js';
import { backtest, readBacktest } from './backtest.js';
import { timesAfter } from './times.js';

/** Runs on series in time order. */
export type SeriesRun = (series: Float64Array[], times: BigInt64Array) => Promise<Frame>;

interface Steps {
  count: number;
  quantile?: number;
  withLastRow: boolean;
}

export type Forecast = (series: Float64Array[], steps: Steps) => Promise<Float64Array[]>;

function withFirst(first: number, rest: Float64Array): Float64Array {
  const shifted = new Float64Array(rest.length);
  shifted[0] = first;
  shifted.set(rest.subarray(0, -1), 1);
  return shifted;
}

/** Remembers each series' fit, which the outputs of a preset share when they differ only in quantile. */
function fittingForecast(forecaster: Forecaster): Forecast {
  const fits = new WeakMap<Float64Array, FittedForecaster>();
  return async (series, { count, quantile, withLastRow }) =>
    series.map((values) => {
      const fitted = fits.get(values) ?? forecaster.fit(values);
      fits.set(values, fitted);
      const ahead = quantile === undefined ? fitted.predict(count) : fitted.quantile(count, quantile);
      return withLastRow ? withFirst(fitted.lastFitted(), ahead) : ahead;
    });
}

function pretrainedForecast(
  model: PretrainedModel,
  parameters: Parameters,
  job: Job,
  checkDeadline: () => void,
): Forecast {
  const forecast = model.configure(parameters);
  const { covariates } = job;
  return async (columns, { count, quantile, withLastRow }) => {
    const ahead = await forecast({ columns, horizon: count, quantile, covariates, checkDeadline });
    if (!withLastRow) return ahead;
    return ahead.map((steps, index) =>
      withFirst(columns[index].findLast(Number.isFinite) ?? steps[0], steps),
    );
  };
}

export type ForecastModel = Extract<Builtin, { task: 'forecast' }> | PretrainedModel;

export function forecastOf(
  model: ForecastModel,
  parameters: Parameters,
  job: Job,
  checkDeadline: () => void,
): Forecast {
  return 'task' in model
    ? fittingForecast(model.configure(parameters))
    : pretrainedForecast(model, parameters, job, checkDeadline);
}

/** Reads the parameters that all forecasters share, and gives the forecast or its back-test. */
export function forecastRun(forecast: Forecast, parameters: Parameters, job: Job): SeriesRun {
  const quantile = parameters.number('quantile', { min: 0, max: 1, open: true });
  const firstStep = parameters.integer('first_step', { min: 0, max: 1 }) ?? 1;
  const test = readBacktest(parameters);
  if (test && job.covariates) {
    throw new AinodeError('invalid_parameter', 'evaluate cannot use covariates. Leave out one or the other.');
  }

  const ahead = async (series: Float64Array[], withLastRow = false): Promise<Float64Array[]> => {
    const forecasts = await forecast(series, { count: job.horizon, quantile, withLastRow });
    if (forecasts.every((steps) => steps.every(Number.isFinite))) return forecasts;
    throw new AinodeError(
      'invalid_input',
      `The forecast of ${job.name} leaves the range of numbers. Use a shorter horizon, or scale the series down.`,
    );
  };

  return async (series, times) => {
    if (!test) {
      const forecasts = await ahead(series, firstStep === 0);
      return { times: timesAfter(times, job.horizon, firstStep), columns: forecasts.map(doubleColumn) };
    }
    const errors = await backtest(series, job.horizon, test, ahead);
    // forecast() insists on its output_length, so there the one row is repeated.
    const rows = job.requiredRows ?? 1;
    return {
      times: timesAfter(times, rows, 0),
      columns: errors.map((error) => doubleColumn(new Float64Array(rows).fill(error))),
    };
  };
}
