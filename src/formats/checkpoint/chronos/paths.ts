import type { Quantiles } from '../quantiles.js';
import type { Row } from './pass.js';
import { interpolate } from '../series.js';

// Past its longest pass, Chronos-2 continues nine paths, one along each decile, and pools their forecasts.

export const PATH_LEVELS = [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9];

/** Moves a row on by `forecast`, or by its future where that is known, and keeps the last `context` values. */
export function advance({ past, future }: Row, forecast: Float64Array, context: number): Row {
  const longer = new Float64Array(past.length + forecast.length);
  longer.set(past);
  forecast.forEach((value, step) => {
    const known = future.at(step) ?? NaN;
    longer[past.length + step] = Number.isNaN(known) ? value : known;
  });
  return { past: longer.subarray(-context), future: future.subarray(forecast.length) };
}

/** The probability that each of the rising levels stands for. */
function massesOf(levels: readonly number[]): number[] {
  const widths = levels.map((_, i) => (levels[i + 1] ?? 1) - (levels[i - 1] ?? 0));
  const total = widths.reduce((sum, width) => sum + width);
  return widths.map((width) => width / total);
}

/** The quantiles of the mixture of one row's paths. */
export function pool(paths: readonly Quantiles[], levels: readonly number[]): Quantiles {
  const levelMasses = massesOf(levels);
  const masses = massesOf(PATH_LEVELS).flatMap((path) => levelMasses.map((level) => path * level));
  const curves = paths.flat();
  const pooled = levels.map(() => new Float64Array(curves[0].length));
  const order = curves.map((_, index) => index);
  const values = new Float64Array(curves.length);
  const cumulative = new Float64Array(curves.length);
  for (let step = 0; step < curves[0].length; step++) {
    order.sort((a, b) => curves[a][step] - curves[b][step] || a - b);
    let sum = 0;
    order.forEach((curve, rank) => {
      values[rank] = curves[curve][step];
      cumulative[rank] = sum += masses[curve];
    });
    levels.forEach((level, index) => (pooled[index][step] = interpolate(cumulative, values, level)));
  }
  return pooled;
}
