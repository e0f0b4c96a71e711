import { minimizeScalar } from '../../numeric/minimize-scalar.js';
import type { Model } from './model.js';

const GRID = [0, 0.003, 0.02, 0.07, 0.18, 0.4, 0.7, 1];

/** The errors are linear in the initial level, so one pass finds the best one and its sum of squares. */
function profile(series: Float64Array, alpha: number): { squares: number; level: number } {
  const keep = 1 - alpha;
  let level = series[0];
  let squares = 0;
  let influence = 1;
  let moment = 0;
  let weight = 0;
  for (let row = 0; row < series.length; row++) {
    const value = series[row];
    if (Number.isNaN(value)) continue;
    const error = value - level;
    squares += error * error;
    level = keep * level + alpha * value;
    if (influence > 1e-17) {
      moment += influence * error;
      weight += influence * influence;
      influence *= keep;
    }
  }
  return { squares: squares - (moment * moment) / weight, level: series[0] + moment / weight };
}

/** Least squares for a model with a level alone, which is a search along one line. */
export function estimateSimple(series: Float64Array, givenAlpha: number | undefined): Model {
  const alpha = givenAlpha ?? minimizeScalar((trial) => profile(series, trial).squares, GRID, 1e-7);
  return {
    weights: { alpha, beta: 0, gamma: 0, phi: 1 },
    initial: { level: profile(series, alpha).level, trend: 0, season: new Float64Array(1) },
  };
}
