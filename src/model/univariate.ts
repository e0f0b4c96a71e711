import type { Grid } from '../series/grid.js';
import type { Covariates } from '../series/series.js';
import type { Context } from './context.js';
import type { Forecaster, ForecastModel } from './forecast.js';
import type { Parameters } from './parameters.js';

/** A formula that has been fitted to one series, and so knows any horizon and any quantile. */
export interface Fitted {
  /** Steps 1 to `horizon` after the series. */
  predict(horizon: number): Float64Array;
  /** The quantile at `level`, in (0, 1), of the same steps. */
  quantile(horizon: number, level: number): Float64Array;
  /** The in-sample prediction of the last step. */
  lastFitted(): number;
}

/** What a method may use besides the values and their times. Its findings are about the one target. */
export interface Surroundings extends Context {
  covariates?: Covariates;
  /** The steps that will be asked for. It serves the findings, and changes no forecast. */
  horizon?: number;
}

export type Fit = (values: Float64Array, grid: Grid, surroundings?: Surroundings) => Fitted;

export interface UnivariateModel extends ForecastModel {
  configureFit(parameters: Parameters): Fit;
}

export const eachTarget =
  (fit: Fit): Forecaster =>
  async ({ targets, grid, covariates }, { horizon, statistics, checkDeadline, report }) =>
    targets.map((values, column) => {
      checkDeadline();
      const fitted = fit(values, grid, {
        covariates,
        horizon,
        checkDeadline,
        report: report && ((finding) => report({ ...finding, column })),
      });
      return {
        curves: statistics.map((statistic) =>
          statistic === 'point' ? fitted.predict(horizon) : fitted.quantile(horizon, statistic),
        ),
        lastFitted: () => fitted.lastFitted(),
      };
    });

/** Makes a model of a method that forecasts each target by itself. */
export const univariate = (configureFit: (parameters: Parameters) => Fit): UnivariateModel => ({
  task: 'forecast',
  configureFit,
  configure: (parameters) => eachTarget(configureFit(parameters)),
});
