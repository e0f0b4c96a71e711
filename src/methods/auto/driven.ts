import { counted } from '../../base/digits.js';
import { extentOf } from '../../signal/extent.js';
import { clamp } from '../../signal/sample.js';
import { meanError, type Tested, type Trial } from './core.js';
import type { Driver } from './drivers.js';
import type { Seasons } from './member.js';
import { fitWithDrivers, IDENTITY, rootLink, type WithDrivers } from './with-drivers.js';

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
function mixer(plain: Trial[], other: Trial[]): (share: number) => Trial[] {
  const keyOf = ({ origin, step }: Trial): string => `${origin} ${step}`;
  const errors = new Map(other.map((trial) => [keyOf(trial), trial.error]));
  const pairs = plain
    .map((trial) => ({ trial, own: errors.get(keyOf(trial)) ?? NaN }))
    .filter(({ own }) => !Number.isNaN(own));
  return (share) =>
    pairs.map(({ trial, own }) => ({ ...trial, error: trial.error + share * (own - trial.error) }));
}

function better(one: WithDrivers, other: WithDrivers): WithDrivers {
  const known = Math.min(one.known, other.known);
  const mixed = mixer(one.trials(known), other.trials(known));
  return meanError(mixed(1)) < meanError(mixed(0)) ? other : one;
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
  const sane = values.map((value) => (value < low - reach || value > high + reach ? NaN : value));
  const links = low < high ? [IDENTITY, rootLink(low, high)] : [IDENTITY];
  const fits = links.flatMap((link) => fitWithDrivers(sane, drivers, seasons, link) ?? []);
  if (!fits.length) return undefined;
  const driven = fits.reduce(better);
  const { kept, known } = driven;

  // The plain forecast was not scored on what it took for spikes, though the drivers may foretell just those.
  const others = driven.trials(known);
  const skipped = others.flatMap((trial) => {
    const row = trial.origin + trial.step;
    const beyond = values[row] - clamp(values[row], low, high);
    return Number.isNaN(cleaned[row]) && beyond ? [{ ...trial, error: beyond }] : [];
  });
  const mixed = mixer([...plain.trials(known), ...skipped], others);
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
    const point = driven.predict(near);
    const own = level === undefined ? point : driven.quantile(near, level);
    for (let step = 0; step < near; step++) {
      const change = point[step] - undriven[step];
      // The interval is that of the whole mix, whatever share of the change counts.
      curve[step] += share * (own[step] - curve[step] - (1 - trust(change, rows + step)) * change);
    }
    return curve;
  };
  const names = kept.map(({ name, delay }) => (delay ? `${name} (${counted(delay, 'step')} later)` : name));
  return {
    finding: `${names.join(', ')}, for ${counted(known, 'step')}: ${Math.round(100 * ratio)}% of the error without`,
    fitted: {
      predict: joined,
      quantile: joined,
      lastFitted: driven.lastFitted,
      trials: (horizon) =>
        [...mixed(share), ...plain.trials(horizon).filter(({ step }) => step >= known)].filter(
          ({ step }) => step < horizon,
        ),
    },
  };
}
