import { type Fitted, univariate } from '../../model/univariate.js';
import { confinerOf } from '../../signal/extent.js';
import { fillGaps } from '../../signal/gaps/fill.js';
import { requireRows, restore, standardize, trimMissing } from '../../signal/values.js';
import { withoutSpikes } from '../../signal/spikes.js';
import { combine } from './ensemble.js';
import { withoutExcursions } from './excursions.js';
import { chooseSeasons, planTrials, recentRows } from './plan.js';
import { choosePool } from './pool.js';
import { measureSpread, type Spread } from './intervals.js';

function fitConstant(value: number): Fitted {
  const predict = (horizon: number): Float64Array => new Float64Array(horizon).fill(value);
  return { predict, quantile: predict, lastFitted: () => value };
}

function fitAutomatic(series: Float64Array, hint: number | undefined): Fitted {
  requireRows(series, 1, 'The automatic forecaster');
  const { values: observed, trailing } = trimMissing(series);
  const seasons = chooseSeasons(observed, hint);
  const periods = [seasons.short, seasons.long].filter((period) => period > 1);
  const recent = recentRows(observed, seasons);
  const spikeless = withoutExcursions(withoutSpikes(standardize(recent).values, periods), periods);
  const cleaned = recent.map((value, row) => (Number.isNaN(spikeless[row]) ? NaN : value));
  const scaling = standardize(cleaned);
  if (scaling.constant) return fitConstant(scaling.centre);

  const values = fillGaps(scaling.values, periods);
  // The last row is always checked, even where it was a spike, so that the back-test is never empty.
  const actual = scaling.values.with(-1, values[values.length - 1]);
  const trials = planTrials(values.length, seasons);
  const ensemble = combine(choosePool(seasons, trials.origins[0]), values, actual, trials);

  const confine = confinerOf(cleaned);
  const finish = (value: number): number => confine(restore(value, scaling));
  let spread: Spread | undefined;
  return {
    predict: (horizon) =>
      ensemble
        .predict(trailing + horizon)
        .subarray(trailing)
        .map(finish),
    quantile(horizon, level) {
      spread ??= measureSpread(ensemble.errors(), ensemble.checks, seasons.short);
      const forecast = ensemble.predict(trailing + horizon);
      const offsets = spread(ensemble.disagreement(forecast), level);
      return forecast.map((value, step) => finish(value + offsets[step])).slice(trailing);
    },
    lastFitted: () => finish(trailing ? ensemble.predict(trailing)[trailing - 1] : ensemble.lastFitted),
  };
}

export const autoForecaster = univariate((parameters) => {
  const hint = parameters.integer('sp', { min: 1 });
  return (series) => fitAutomatic(series, hint);
});
