import type { Grid } from '../series/grid.js';
import type { ForecastModel } from './forecast.js';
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

export type Fit = (values: Float64Array, grid: Grid) => Fitted;

export interface UnivariateModel extends ForecastModel {
  configureFit(parameters: Parameters): Fit;
}

/** Makes a model of a method that forecasts each target by itself. */
export const univariate = (configureFit: (parameters: Parameters) => Fit): UnivariateModel => ({
  task: 'forecast',
  configureFit,
  configure(parameters) {
    const fit = configureFit(parameters);
    return async ({ targets, grid }, { horizon, statistics, checkDeadline }) =>
      targets.map((values) => {
        checkDeadline();
        const fitted = fit(values, grid);
        return {
          curves: statistics.map((statistic) =>
            statistic === 'point' ? fitted.predict(horizon) : fitted.quantile(horizon, statistic),
          ),
          lastFitted: () => fitted.lastFitted(),
        };
      });
  },
});
