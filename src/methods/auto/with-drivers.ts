import { saturate, standardize } from '../../signal/values.js';
import { clean, fitEnsemble, type Tested } from './core.js';
import { type Driver, type DriverEffect, learnDrivers } from './drivers.js';
import type { Seasons } from './member.js';

/** A rising function of the target, on which the drivers' effects add up, and its inverse. */
export interface Link {
  apply(value: number): number;
  invert(value: number): number;
}

export const IDENTITY: Link = { apply: (value) => value, invert: (value) => value };

/** The root is taken from this share of the range below the lowest value. */
const MARGIN = 0.05;

/**
 * For effects that grow with the level, as rain takes a share of the cyclists. Logarithms did no better, and can run
 * away. The root's origin is not zero, so that shifting a series shifts its forecast. Below the lowest value it is a line.
 */
export function rootLink(low: number, high: number): Link {
  const unit = MARGIN * high - MARGIN * low;
  return {
    apply(value) {
      const height = saturate(value / unit - low / unit);
      return height > 0 ? 2 * (Math.sqrt(1 + height) - 1) : height;
    },
    invert: (value) => saturate(low + unit * (value > 0 ? value * (1 + value / 4) : value)),
  };
}

export interface WithDrivers extends Tested {
  kept: DriverEffect['kept'];
  /** The steps for which the drivers are known, and so the most that it forecasts. */
  known: number;
}

/** The drivers' effect on the linked target, plus the ensemble's forecast of the rest. Undefined if no driver explains any. */
export function fitWithDrivers(
  values: Float64Array,
  drivers: Driver[],
  seasons: Seasons,
  link: Link,
): WithDrivers | undefined {
  const rows = values.length;
  const linked = values.map(link.apply);
  const target = standardize(linked);
  const learned = learnDrivers(target.values, drivers, seasons);
  if (!learned) return undefined;
  const { kept, optimism } = learned;
  const effect = learned.effect.map((value) => value * target.scale);
  const unexplained = linked.map((value, row) => value - effect[row]);
  const rest = fitEnsemble(clean(unexplained, seasons), seasons);
  const restored = (value: number, row: number): number => link.invert(value + effect[row]);
  return {
    kept,
    known: effect.length - rows,
    predict: (horizon) => rest.predict(horizon).map((value, step) => restored(value, rows + step)),
    quantile(horizon, level) {
      const point = rest.predict(horizon);
      return rest
        .quantile(horizon, level)
        .map((value, step) => restored(point[step] + optimism * (value - point[step]), rows + step));
    },
    lastFitted: () => restored(rest.lastFitted(), rows - 1),
    trials: (horizon) =>
      rest.trials(horizon).map((trial) => {
        const row = trial.origin + trial.step;
        const actual = restored(trial.actual, row);
        return { ...trial, actual, error: optimism * (actual - restored(trial.actual - trial.error, row)) };
      }),
  };
}
