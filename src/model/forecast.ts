import type { Series } from '../series/series.js';
import type { Context } from './context.js';
import type { Parameters } from './parameters.js';

/** The point forecast, or the quantile at a level in (0, 1). */
export type Statistic = 'point' | number;

export interface ForecastRequest extends Context {
  horizon: number;
  /** All come from one fit. */
  statistics: readonly Statistic[];
}

/** The forecast of one target. */
export interface Forecast {
  /** Steps 1 to `horizon` after the series, for each statistic of the request. */
  curves: Float64Array[];
  /** The in-sample prediction of the last step, which `first_step=0` puts first. */
  lastFitted(): number;
}

/** Gives one forecast for each target. Calls that are pending together may run as one batch. */
export type Forecaster = (series: Series, request: ForecastRequest) => Promise<Forecast[]>;

export interface ForecastModel {
  readonly task: 'forecast';
  configure(parameters: Parameters): Forecaster;
}

/** For a model that has no in-sample predictions: the latest value stands in. */
export const forecastAfter = (values: Float64Array, curves: Float64Array[]): Forecast => ({
  curves,
  lastFitted: () => values.findLast(Number.isFinite) ?? curves[0][0],
});
