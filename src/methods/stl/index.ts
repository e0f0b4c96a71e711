import { AinodeError } from '../../base/errors.js';
import { type Fitted, univariate } from '../../model/univariate.js';
import type { Parameters } from '../../model/parameters.js';
import type { LoessOptions } from '../../numeric/loess.js';
import { decomposeStl, stlCost, stlOptions, withJumps, type StlOptions } from '../../numeric/stl.js';
import {
  countObserved,
  interpolateMissing,
  normalQuantiles,
  requireRows,
  restore,
  standardize,
  trimMissing,
} from '../../signal/values.js';
import { forecastDeviation } from './uncertainty.js';

const MAX_COST = 5e10;
const MAX_SPAN = 2 ** 30;
const FILL_PASSES = 3;

/** The mean of the values at each phase of the season, or 0 where it has none. */
function phaseMeans(values: Float64Array, period: number): Float64Array {
  const means = new Float64Array(period);
  const counts = new Float64Array(period);
  for (let row = 0; row < values.length; row++) {
    const phase = row % period;
    if (!Number.isNaN(values[row])) means[phase] += (values[row] - means[phase]) / ++counts[phase];
  }
  return means;
}

/** Bridges each gap with a straight line plus the mean season. */
function fillGaps(values: Float64Array, period: number): Float64Array {
  if (countObserved(values) === values.length) return values;
  const options = { ...withJumps(stlOptions(period, { seasonal: { degree: 0 } })), innerPasses: 1 };
  let filled = interpolateMissing(values);
  for (let pass = 0; pass < FILL_PASSES; pass++) {
    const { trend } = decomposeStl(filled, options);
    const season = phaseMeans(
      values.map((value, row) => value - trend[row]),
      period,
    );
    const adjusted = interpolateMissing(values.map((value, row) => value - season[row % period]));
    filled = adjusted.map((value, row) => value + season[row % period]);
  }
  return filled;
}

function requireAffordable(rows: number, options: StlOptions): void {
  if (stlCost(rows, options) <= MAX_COST) return;
  const { seasonal, trend, lowPass } = withJumps(options);
  throw new AinodeError(
    'limit_exceeded',
    `STL with these windows would take too long on ${rows} rows. Select fewer rows, or set ` +
      `seasonal_jump=${seasonal.jump}, trend_jump=${trend.jump} and low_pass_jump=${lowPass.jump}.`,
  );
}

/** As sktime does: the trend goes on with its mean drift, and the season and the mean remainder repeat. */
function fitStl(series: Float64Array, options: StlOptions): Fitted {
  const { period } = options;
  requireRows(series, Math.max(2, period), `STL with sp=${period}`);
  const { values: observed, trailing } = trimMissing(series);
  const rows = observed.length;
  requireAffordable(rows, options);
  const scaled = standardize(observed);
  const filled = fillGaps(scaled.values, period);
  const { trend, seasonal, remainder } = decomposeStl(filled, options);
  const meanRemainder = phaseMeans(remainder, period);
  const drift = (trend[rows - 1] - trend[0]) / (rows - 1);

  const expected = (step: number): number => {
    const source = rows - period + ((step - 1) % period);
    return restore(
      trend[rows - 1] + step * drift + seasonal[source] + meanRemainder[source % period],
      scaled,
    );
  };
  const ahead = (horizon: number, at: (step: number) => number): Float64Array =>
    new Float64Array(horizon).map((_, index) => at(trailing + index + 1));
  let deviation: ((step: number) => number) | undefined;
  return {
    predict: (horizon) => ahead(horizon, expected),
    quantile(horizon, level) {
      requireRows(series, period + 2, `A quantile of STL with sp=${period}`);
      const deviationAt = (deviation ??= forecastDeviation(filled, observed, options));
      const deviations = ahead(horizon, (step) => scaled.scale * deviationAt(step));
      return normalQuantiles(ahead(horizon, expected), deviations, level);
    },
    lastFitted() {
      if (trailing > 0) return expected(trailing);
      const last = rows - 1;
      if (last < period) return observed[last];
      // Each part as forecast from the rows before the last. sktime divides this rise by the whole span.
      const level = trend[last - 1] + (trend[last - 1] - trend[0]) / last;
      const rest = phaseMeans(remainder.subarray(0, last), period)[last % period];
      return restore(level + seasonal[last - period] + rest, scaled);
    },
  };
}

function readSmoother(parameters: Parameters, name: string, above: number): Partial<LoessOptions> {
  const span = parameters.integer(name, { min: Math.max(3, above + 1), max: MAX_SPAN });
  if (span !== undefined && span % 2 === 0) {
    throw new AinodeError(
      'invalid_parameter',
      `Parameter ${name} must be odd, but is ${span}. Try ${span + 1}.`,
    );
  }
  return {
    span,
    degree: parameters.integer(`${name}_deg`, { min: 0 }),
    jump: parameters.integer(`${name}_jump`, { min: 1, max: MAX_SPAN }),
  };
}

export const stlForecaster = univariate((parameters) => {
  const period = parameters.integer('sp', { min: 1, max: MAX_SPAN / 4 }) ?? 2;
  const lowPass = readSmoother(parameters, 'low_pass', period);
  // The official node's name for it.
  const misspeltJump = parameters.integer('loss_pass_jump', { min: 1, max: MAX_SPAN });
  const options = stlOptions(period, {
    seasonal: readSmoother(parameters, 'seasonal', 0),
    trend: readSmoother(parameters, 'trend', period),
    lowPass: { ...lowPass, jump: lowPass.jump ?? misspeltJump },
    robust: parameters.boolean('robust'),
  });
  return (series) => fitStl(series, options);
});
