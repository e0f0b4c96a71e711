import { AinodeError } from '../../base/errors.js';
import { type Bounds, readBounds, within } from '../../model/bounds.js';
import type { Context } from '../../model/context.js';
import type { Forecast, ForecastModel, Statistic } from '../../model/forecast.js';
import type { Parameters } from '../../model/parameters.js';
import { doubleColumn } from '../../series/frame.js';
import { timesOf } from '../../series/grid.js';
import type { Series } from '../../series/series.js';
import type { Inference } from '../inference.js';
import { backtest, readBacktest } from './backtest.js';
import { echoCovariates, placeWithCovariateColumns, readCovariateColumns } from './covariate-columns.js';
import { readGridding } from './gridding.js';
import type { OutputsRun } from './outputs.js';

function withFirst(first: number, rest: Float64Array): Float64Array {
  const shifted = new Float64Array(rest.length);
  shifted[0] = first;
  shifted.set(rest.subarray(0, -1), 1);
  return shifted;
}

/** Sorts the quantiles of each step by their levels, which never makes them less accurate. */
function uncross(curves: Float64Array[], statistics: readonly Statistic[]): void {
  const levels = [...new Set(statistics)].filter((level) => level !== 'point').sort((a, b) => a - b);
  if (levels.length < 2) return;
  const rising = levels.map((level) => curves[statistics.indexOf(level)]);
  const ranks = statistics.map((statistic) => (statistic === 'point' ? -1 : levels.indexOf(statistic)));
  for (let step = 0; step < rising[0].length; step++) {
    if (rising.every((curve, rank) => rank === 0 || rising[rank - 1][step] <= curve[step])) continue;
    const sorted = Float64Array.from(rising, (curve) => curve[step]).sort();
    ranks.forEach((rank, index) => rank >= 0 && (curves[index][step] = sorted[rank]));
  }
}

function madePossible(forecast: Forecast, statistics: readonly Statistic[], bounds: Bounds): Forecast {
  const isBounded = bounds.lower !== undefined || bounds.upper !== undefined;
  const curves = forecast.curves.map((curve) =>
    isBounded ? curve.map((value) => within(value, bounds)) : curve.slice(),
  );
  uncross(curves, statistics);
  return { curves, lastFitted: () => within(forecast.lastFitted(), bounds) };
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
  const bounds = readBounds(parameters);
  const covariateColumns = readCovariateColumns(parameters, inference);

  const forecast = async (series: Series, wanted: Statistic[]): Promise<Forecast[]> => {
    const forecasts = await forecaster(series, { ...context, horizon, statistics: wanted });
    if (forecasts.every(({ curves }) => curves.every((curve) => curve.every(Number.isFinite))))
      return forecasts.map((one) => madePossible(one, wanted, bounds));
    throw new AinodeError(
      'invalid_input',
      `The forecast of ${name} leaves the range of numbers. Use a shorter horizon, or scale the series down.`,
    );
  };

  return async (window) => {
    const series = covariateColumns
      ? placeWithCovariateColumns(window, covariateColumns, place)
      : place(window, { covariates }).series;
    const { grid } = series;
    if (!test) {
      const forecasts = await forecast(series, statistics);
      const curveOf = ({ curves, lastFitted }: Forecast, output: number): Float64Array =>
        firstStep === 0 ? withFirst(lastFitted(), curves[output]) : curves[output];
      const first = grid.length - 1 + firstStep;
      const echoes = (): Float64Array[] => (covariateColumns ? echoCovariates(series, first, horizon) : []);
      return {
        times: timesOf(grid, first, horizon),
        outputs: statistics.map((_, output) =>
          [...forecasts.map((one) => curveOf(one, output)), ...echoes()].map(doubleColumn),
        ),
      };
    }
    // forecast() insists on its output_length, so there the one row is repeated.
    const rows = requiredRows ?? 1;
    const errors: number[][] = [];
    for (const statistic of statistics) {
      const curves = async (history: Series): Promise<Float64Array[]> =>
        (await forecast(history, [statistic])).map((one) => one.curves[0]);
      const ofCovariates = new Array<number>(covariateColumns?.count ?? 0).fill(0);
      errors.push([...(await backtest(series, horizon, test, curves)), ...ofCovariates]);
    }
    return {
      times: timesOf(grid, grid.length - 1, rows),
      outputs: errors.map((output) =>
        output.map((error) => doubleColumn(new Float64Array(rows).fill(error))),
      ),
    };
  };
}
