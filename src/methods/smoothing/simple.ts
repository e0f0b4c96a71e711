import { minimizeScalar } from '../../numeric/minimize-scalar.js';
import { countObserved } from '../../signal/values.js';
import type { Model, Outcome, States } from './model.js';

const GRID = [0, 0.003, 0.02, 0.07, 0.18, 0.4, 0.7, 1];

/**
 * The errors are linear in the initial level, so one pass finds the best one and its sum of squares.
 * It takes two rows at a time, since the wait for the previous error is most of its cost.
 */
function profile(values: Float64Array, alpha: number): { squares: number; level: number } {
  const keep = 1 - alpha;
  const keepTwice = keep * keep;
  // The first error is 0 from a level at the first value. Each later one keeps a share of the one before.
  let error = 0;
  let squares = 0;
  let influence = keep;
  let moment = 0;
  let weight = 0;
  let row = 1;
  const lastPair = values.length - 2;
  for (let previous = values[0]; row <= lastPair; row += 2) {
    const middle = values[row];
    const next = values[row + 1];
    const change = middle - previous;
    const between = keep * error + change;
    error = keepTwice * error + (keep * change + (next - middle));
    squares += between * between + error * error;
    previous = next;
    if (influence > 1e-17) {
      moment += influence * (between + keep * error);
      weight += influence * influence;
      influence *= keepTwice;
    }
  }
  weight = 1 + weight * (1 + keepTwice);
  if (row < values.length) {
    error = keep * error + values[row] - values[row - 1];
    squares += error * error;
    moment += influence * error;
    weight += influence * influence;
  }
  return { squares: squares - (moment * moment) / weight, level: values[0] + moment / weight };
}

/** Least squares for a model with a level alone, which is a search along one line. */
export function estimateSimple(series: Float64Array, givenAlpha: number | undefined): Model {
  const values =
    countObserved(series) < series.length ? series.filter((value) => !Number.isNaN(value)) : series;
  const alpha = givenAlpha ?? minimizeScalar((trial) => profile(values, trial).squares, GRID, 1e-7);
  return {
    weights: { alpha, beta: 0, gamma: 0, phi: 1 },
    initial: { level: profile(values, alpha).level, trend: 0, season: new Float64Array(1) },
  };
}

/** Runs a model with a level alone, without the traces that `Smoother` would allocate. */
export function runSimple(series: Float64Array, { weights: { alpha }, initial }: Model): Outcome {
  let { level } = initial;
  let levelBefore = level;
  let squares = 0;
  for (let row = 0; row < series.length; row++) {
    levelBefore = level;
    const error = series[row] - level;
    if (Number.isNaN(error)) continue;
    squares += error * error;
    level += alpha * error;
  }
  const statesAt = (at: number): States => ({ level: at, trend: 0, season: new Float64Array(1) });
  return { squares, states: statesAt(level), beforeLast: statesAt(levelBefore) };
}
