import type { Bounds } from '../../model/bounds.js';
import type { Fitted } from '../../model/univariate.js';
import { bridgeGaps } from '../../signal/gaps/bridge.js';
import { fillGaps } from '../../signal/gaps/fill.js';
import { withoutSpikes } from '../../signal/spikes.js';
import { countObserved, interpolateMissing, restore, standardize } from '../../signal/values.js';
import { CHECKS_PER_BAND, planChecks } from './checks.js';
import { actualsOf, combine, type Reach } from './ensemble.js';
import { withoutExcursions } from './excursions.js';
import { measureReach } from './intervals.js';
import { queriesFrom, type Seasons } from './member.js';
import { fitRanks } from './members/ranks.js';
import { steadyWaves } from './members/waves.js';
import { weekendEffect } from './members/weekend.js';
import { withNights } from './nights.js';
import { choosePool } from './pool.js';
import { periodsOf, shownCycle } from './seasons.js';

/** One forecast of the back-test. */
export interface Trial {
  origin: number;
  step: number;
  weight: number;
  actual: number;
  /** The actual value less the forecast. */
  error: number;
}

export interface Tested extends Fitted {
  /** Those up to `horizon` steps ahead. There is at least one. */
  trials(horizon: number): Trial[];
  hasWeekends?: boolean;
  /** The periods of steady waves, where the seasons do not account for all. */
  waves?: number[];
}

export function meanOf(trials: Trial[], term: (trial: Trial) => number): number {
  const total = trials.reduce((sum, { weight }) => sum + weight, 0);
  return trials.reduce((sum, trial) => sum + (trial.weight / total) * term(trial), 0);
}

export const meanError = (trials: Trial[]): number => meanOf(trials, ({ error }) => Math.abs(error));

/** A copy in which spikes and excursions that are over are missing values. */
export function clean(values: Float64Array, seasons: Seasons): Float64Array {
  const periods = periodsOf(seasons);
  const smooth = withoutSpikes(standardize(values).values, periods);
  const cleaned = withoutExcursions(smooth, periods);
  // The first few days of rest look like outages.
  const weekend =
    countObserved(cleaned) < countObserved(smooth)
      ? weekendEffect(interpolateMissing(smooth), seasons)
      : undefined;
  const besideWeekends =
    weekend &&
    withoutExcursions(
      smooth.map((value, row) => value - weekend.expected[row]),
      periods,
    );
  for (let row = 0; row < values.length; row++)
    if (!Number.isNaN(cleaned[row]) || (weekend?.expected[row] && !Number.isNaN(besideWeekends![row])))
      cleaned[row] = values[row];
  return cleaned;
}

function fitConstant(value: number, rows: number): Tested {
  const predict = (horizon: number): Float64Array => new Float64Array(horizon).fill(value);
  const trial = { origin: rows - 1, step: 0, weight: 1, actual: value, error: 0 };
  return { predict, quantile: predict, lastFitted: () => value, trials: () => [trial] };
}

/** Fits the ensemble to a cleaned series, by rows alone. The members keep within `bounds`. */
export function fitEnsemble(cleaned: Float64Array, seasons: Seasons, bounds: Bounds = {}): Tested {
  const scaling = standardize(cleaned);
  const { centre, scale } = scaling;
  if (scaling.constant) return fitConstant(centre, cleaned.length);
  const isSparse = countObserved(cleaned) < 0.7 * cleaned.length;
  const values = (isSparse ? fillGaps : bridgeGaps)(scaling.values, periodsOf(seasons));
  const observed = new Uint8Array(values.length);
  for (let row = 0; row < values.length; row++) observed[row] = Number.isNaN(cleaned[row]) ? 0 : 1;
  // The last row is always checked, even where it was a spike, so that the back-test is never empty.
  observed[values.length - 1] = 1;
  const checks = planChecks(observed, seasons);
  const history = { values, observed, checks };
  const { lower = -Infinity, upper = Infinity } = bounds;
  const range = { lower: (lower - centre) / scale, upper: (upper - centre) / scale };
  const ranked = fitRanks(history, seasons.short);
  const weekend = weekendEffect(values, seasons);
  const waves = seasons.isOffCalendar ? steadyWaves(values, periodsOf(seasons)) : undefined;
  const cycle = shownCycle(seasons, values.length);
  const pool = choosePool(seasons, history, { ranked: ranked?.member, weekend, waves });
  const ensemble = withNights(combine(pool, history, range), values, cycle, range.lower);
  let reach: Reach | undefined;
  return {
    hasWeekends: weekend !== undefined,
    waves: waves?.periods,
    predict: (horizon) => ensemble.ahead(horizon).forecast.map((value) => restore(value, scaling)),
    quantile(horizon, level) {
      reach ??= measureReach(history, ensemble.tested(), cycle, range.lower, ranked);
      const ahead = ensemble.ahead(horizon);
      return reach(queriesFrom(values.length, horizon), ahead, level).map((size, step) =>
        restore(ahead.forecast[step] + Math.sign(level - 0.5) * size, scaling),
      );
    },
    lastFitted: () => restore(ensemble.tested().forecast.at(-1)!, scaling),
    trials: (horizon) =>
      Array.from(actualsOf(history), (actual, check) => ({
        origin: checks.origins[check],
        step: checks.steps[check],
        // A check stands for all the steps of its band that were passed over.
        weight: checks.weights[check] * Math.max(1, 2 ** checks.bands[check] / CHECKS_PER_BAND),
        actual: restore(actual, scaling),
        error: scale * (actual - ensemble.tested().forecast[check]),
      })).filter(({ step }) => step < horizon),
  };
}
