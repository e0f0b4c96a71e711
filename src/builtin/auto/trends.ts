import { mean } from '../../numeric/statistics.js';
import { meanCycle } from '../mean-cycle.js';
import { eachStep, type Member } from './member.js';

/** Forecasts an unseasonal series from scratch. */
type TrendMethod = (history: Float64Array, horizon: number) => Float64Array;

interface Track {
  level: number;
  slope: number;
  squares: number;
}

function slopeOf(values: Float64Array): number {
  const rows = values.length;
  let sum = 0;
  for (let row = 0; row < rows; row++) sum += (row - (rows - 1) / 2) * values[row];
  return rows > 1 ? (12 * sum) / (rows * (rows * rows - 1)) : 0;
}

/** Holt's recursion. Early rows get the gain of a running mean, so the first value does not linger. */
function track(
  history: Float64Array,
  slope: number,
  levelGain: number,
  slopeGain: number,
  damping: number,
): Track {
  let level = history[0];
  let squares = 0;
  for (let row = 1; row < history.length; row++) {
    slope *= damping;
    const error = history[row] - level - slope;
    squares += error * error;
    level += slope + Math.max(levelGain, 1 / (row + 1)) * error;
    slope += levelGain * slopeGain * error;
  }
  return { level, slope, squares };
}

/** The first track wins a tie, so that rounding does not decide. */
const closest = (tracks: Track[]): Track =>
  tracks.reduce((a, b) => (b.squares < a.squares * (1 - 1e-9) ? b : a));

export const flatMean: TrendMethod = (history, horizon) => new Float64Array(horizon).fill(mean(history));

/** A smoothed level that drifts by `share` of the overall slope. A half is the theta method. */
export const drift =
  (share: number): TrendMethod =>
  (history, horizon) => {
    const slope = share * slopeOf(history);
    const { level } = closest(
      [0.03, 0.1, 0.2, 0.35, 0.5, 0.75, 1].map((gain) => track(history, slope, gain, 0, 1)),
    );
    return eachStep(horizon, (step) => level + slope * (step + 1));
  };

export const localTrend =
  (damping: number): TrendMethod =>
  (history, horizon) => {
    const start = slopeOf(history.subarray(0, 10));
    let { level, slope } = closest(
      [0.15, 0.4, 0.7, 1].flatMap((gain) =>
        [0.03, 0.15, 0.6].map((slopeGain) => track(history, start, gain, slopeGain, damping)),
      ),
    );
    return eachStep(horizon, () => (level += slope *= damping));
  };

/** Applies a method to the last `rows` rows with their mean cycle taken out, and puts the cycle back. */
export const adjusted =
  (method: TrendMethod, period: number, rows: number): Member =>
  (values) =>
  (origin, horizon) => {
    const history = values.subarray(Math.max(0, origin - rows), origin);
    if (period === 1) return method(history, horizon);
    const cycle = meanCycle(history, period);
    const forecast = method(
      eachStep(history.length, (row) => history[row] - cycle[row % period]),
      horizon,
    );
    return eachStep(horizon, (step) => forecast[step] + cycle[(history.length + step) % period]);
  };
