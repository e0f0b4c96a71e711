import { extentOf } from '../../signal/extent.js';
import { clamp } from '../../signal/sample.js';
import { standardize } from '../../signal/values.js';
import { clean, fitEnsemble, meanError, type Tested, type Trial } from './core.js';
import { type Driver, learnDrivers } from './drivers.js';
import type { Seasons } from './member.js';

/** Drivers stay if the back-test's error with them is under this share of that without. */
const MOST_ERROR = 0.985;
/** Where the gain is small, the forecasts with and without drivers err differently, and a mix beats both. */
const SHARES = [1, 0.75, 0.5];

export interface Driven {
  fitted: Tested;
  /** For the user. */
  finding: string;
}

/** The trials of `plain` that `other` has made too, with a share of that one's errors. */
function mixer(plain: Trial[], other: Trial[], optimism: number): (share: number) => Trial[] {
  const keyOf = ({ origin, step }: Trial): string => `${origin} ${step}`;
  const errors = new Map(other.map((trial) => [keyOf(trial), optimism * trial.error]));
  const pairs = plain
    .map((trial) => ({ trial, own: errors.get(keyOf(trial)) ?? NaN }))
    .filter(({ own }) => !Number.isNaN(own));
  return (share) =>
    pairs.map(({ trial, own }) => ({ ...trial, error: trial.error + share * (own - trial.error) }));
}

/**
 * Gives how much of a change by the drivers counts at a row. One that is small beside the errors is as much noise as
 * effect, and all noise at a phase that the plain forecast knows far better, such as a panel's night.
 */
function trustIn(plain: Trial[], driven: Trial[], period: number): (change: number, row: number) => number {
  const [without, withDrivers] = [plain, driven].map((trials) => {
    const sums = new Float64Array(period).fill(Number.MIN_VALUE);
    for (const { origin, step, error } of trials) sums[(origin + step) % period] += Math.abs(error);
    return sums;
  });
  const usual = meanError(driven);
  return (change, row) => {
    const least = Math.min(1, (1.5 * without[row % period]) / withDrivers[row % period]) ** 2 / 2;
    return least + (1 - least) / (1 + (usual / change) ** 2) || 0;
  };
}

/** The forecast with the drivers that help, as far as they are known, and after that `plain`. Undefined if none does. */
export function fitDriven(
  plain: Tested,
  values: Float64Array,
  cleaned: Float64Array,
  drivers: Driver[],
  seasons: Seasons,
): Driven | undefined {
  const rows = values.length;
  const { low, high } = extentOf(cleaned);
  // A spike may be a driver's work, unless it is absurd.
  const reach = 100 * (high - low) || Infinity;
  const target = standardize(
    values.map((value) => (value < low - reach || value > high + reach ? NaN : value)),
  );
  const learned = learnDrivers(target.values, drivers, seasons);
  if (!learned) return undefined;
  const { kept, optimism } = learned;
  const effect = learned.effect.map((value) => value * target.scale);
  const known = effect.length - rows;
  const rest = fitEnsemble(
    clean(
      values.map((value, row) => value - effect[row]),
      seasons,
    ),
    seasons,
  );

  // The plain forecast was not scored on what it took for spikes, though the drivers may foretell just those.
  const others = rest.trials(known);
  const skipped = others.flatMap((trial) => {
    const row = trial.origin + trial.step;
    const beyond = values[row] - clamp(values[row], low, high);
    return Number.isNaN(cleaned[row]) && beyond ? [{ ...trial, error: beyond }] : [];
  });
  const mixed = mixer([...plain.trials(known), ...skipped], others, optimism);
  const errors = SHARES.map((share) => meanError(mixed(share)));
  const least = Math.min(...errors);
  const share = SHARES[errors.indexOf(least)];
  const ratio = least / meanError(mixed(0));
  if (!(ratio < MOST_ERROR)) return undefined;

  const trust = trustIn(mixed(0), mixed(1), seasons.short);
  const joined = (horizon: number, level?: number): Float64Array => {
    const near = Math.min(horizon, known);
    const undriven = plain.predict(horizon);
    const curve = level === undefined ? undriven : plain.quantile(horizon, level);
    const point = rest.predict(near);
    const own = level === undefined ? point : rest.quantile(near, level);
    for (let step = 0; step < near; step++) {
      const centre = point[step] + effect[rows + step];
      const driven = centre + optimism * (own[step] - point[step]);
      const change = centre - undriven[step];
      // The interval is that of the whole mix, whatever share of the change counts.
      curve[step] += share * (driven - curve[step] - (1 - trust(change, rows + step)) * change);
    }
    return curve;
  };
  const names = kept.map(({ name, delay }) => (delay ? `${name} (${delay} steps later)` : name));
  return {
    finding: `${names.join(', ')}, for ${known} steps: ${Math.round(100 * ratio)}% of the error without`,
    fitted: {
      predict: joined,
      quantile: joined,
      lastFitted: () => rest.lastFitted() + effect[rows - 1],
      trials: (horizon) =>
        [...mixed(share), ...plain.trials(horizon).filter(({ step }) => step >= known)].filter(
          ({ step }) => step < horizon,
        ),
    },
  };
}
