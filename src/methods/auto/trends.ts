import { mean, slopeOf } from '../../numeric/statistics.js';
import { meanCycle } from '../../signal/mean-cycle.js';
import { eachStep, type Member } from './member.js';

const MAX_POINTS = 300;

/** Forecasts an unseasonal series from scratch. */
type TrendMethod = (history: Float64Array, horizon: number) => Float64Array;

interface Track {
  level: number;
  slope: number;
  squares: number;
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

/** Runs a method on the means of blocks of rows where the history is long, and draws lines between them. */
function inBlocks(method: TrendMethod, history: Float64Array, horizon: number): Float64Array {
  const block = Math.ceil(history.length / MAX_POINTS);
  if (block === 1) return method(history, horizon);
  const whole = history.subarray(history.length % block);
  const means = eachStep(whole.length / block, (index) =>
    mean(whole.subarray(index * block, (index + 1) * block)),
  );
  const coarse = method(means, Math.ceil(horizon / block) + 1);
  return eachStep(horizon, (step) => {
    const place = (step - (block - 1) / 2) / block;
    const index = Math.max(0, Math.floor(place));
    return coarse[index] + (place - index) * (coarse[index + 1] - coarse[index]);
  });
}

/** Adds `sign` times a cycle to `values`, whose first entry lies `offset` rows after the cycle's first. */
function addCycle(values: Float64Array, cycle: Float64Array, offset: number, sign: number): void {
  for (let row = 0, phase = offset % cycle.length; row < values.length; row++) {
    values[row] += sign * cycle[phase];
    if (++phase === cycle.length) phase = 0;
  }
}

/** Applies a method to the last `rows` rows with their mean cycles taken out, and puts the cycles back. */
export const adjusted =
  (method: TrendMethod, periods: number[], rows: number): Member =>
  (values) => {
    const cycles: Float64Array[] = [];
    let measured = { start: 0, end: -Infinity };
    return (origin, horizon) => {
      const start = Math.max(0, origin - rows);
      const history = values.slice(start, origin);
      // A long history's cycles change little from one trial to the next.
      const reuse =
        history.length > MAX_POINTS && origin < values.length && origin - measured.end < history.length / 8;
      if (!reuse) measured = { start, end: origin };
      periods.forEach((period, index) => {
        if (!reuse) cycles[index] = meanCycle(history, period);
        addCycle(history, cycles[index], start - measured.start, -1);
      });
      const forecast = inBlocks(method, history, horizon);
      for (const cycle of cycles) addCycle(forecast, cycle, origin - measured.start, 1);
      return forecast;
    };
  };
