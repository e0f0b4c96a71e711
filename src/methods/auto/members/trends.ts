import { prefixSums } from '../../../signal/mean-cycle.js';
import { endOfOrigin, type Member } from '../member.js';

/** The first wins a tie, so that rounding does not decide. */
const isClearlyLess = (loss: number, lowest: number): boolean => loss < lowest * (1 - 1e-9) - 1e-20;

/** The mean of all rows before the origin. */
export const flatMean: Member = ({ values }) => {
  const sums = prefixSums(values);
  return ({ origins }, out) => {
    for (let query = 0; query < out.length; query++) out[query] = sums[origins[query]] / origins[query];
  };
};

/** The last value, of which half is left after so many `rows`. For departures, where too few rows tell how they fade. */
export const fading =
  (rows: number): Member =>
  ({ values }) =>
  ({ origins, steps }, out) => {
    for (let query = 0; query < out.length; query++)
      out[query] = values[origins[query] - 1] / (1 + (steps[query] + 1) / rows);
  };

const LEVEL_GAINS = [0.03, 0.1, 0.2, 0.35, 0.5, 0.75, 1];

/** Simple exponential smoothing that can tell afterwards what any drift would have done to it. */
class DriftTrack {
  level: number;
  /** By how many rows the level lags behind. */
  lag = 0;
  private errorError = 0;
  private errorLag = 0;
  private lagLag = 0;

  constructor(
    private readonly gain: number,
    private readonly values: Float64Array,
    private readonly first: number,
  ) {
    this.level = values[first];
  }

  learn(from: number, to: number, fading: number): void {
    const { values, gain, first } = this;
    let { level, lag, errorError, errorLag, lagLag } = this;
    for (let row = from; row < to; row++) {
      const error = values[row] - level;
      lag++;
      errorError = fading * errorError + error * error;
      errorLag = fading * errorLag + error * lag;
      lagLag = fading * lagLag + lag * lag;
      // Early rows get the gain of a running mean, so the first value does not linger.
      const now = gain * (row - first + 1) > 1 ? gain : 1 / (row - first + 1);
      level += now * error;
      lag -= now * lag;
    }
    this.level = level;
    this.lag = lag;
    this.errorError = errorError;
    this.errorLag = errorLag;
    this.lagLag = lagLag;
  }

  loss(slope: number): number {
    return this.errorError - 2 * slope * this.errorLag + slope * slope * this.lagLag;
  }
}

/** A smoothed level that drifts by `share` of the slope of the last `rows` rows. A half is the theta method. */
export const drift =
  (share: number, rows: number): Member =>
  ({ values, checks }) => {
    const first = Math.max(0, checks.origins[0] - rows);
    const tracks = LEVEL_GAINS.map((gain) => new DriftTrack(gain, values, first));
    let start = first;
    let learned = first + 1;
    let sum = values[first];
    let moment = first * values[first];
    return (queries, out) => {
      for (let query = 0; query < out.length;) {
        const origin = queries.origins[query];
        for (const track of tracks) track.learn(learned, origin, 1 - 2 / rows);
        for (; learned < origin; learned++) {
          sum += values[learned];
          moment += learned * values[learned];
        }
        for (; origin - start > rows; start++) {
          sum -= values[start];
          moment -= start * values[start];
        }
        const count = origin - start;
        const slope =
          count > 1
            ? (share * 12 * (moment - (sum * (start + origin - 1)) / 2)) / (count * (count * count - 1))
            : 0;
        let best = tracks[0];
        for (const track of tracks) if (isClearlyLess(track.loss(slope), best.loss(slope))) best = track;
        for (const end = endOfOrigin(queries, query); query < end; query++)
          out[query] = best.level + slope * (best.lag + queries.steps[query] + 1);
      }
    };
  };

/** Holt's recursion. */
class TrendTrack {
  level: number;
  slope: number;
  loss = 0;

  constructor(
    private readonly levelGain: number,
    private readonly slopeGain: number,
    private readonly values: Float64Array,
    private readonly first: number,
    slope: number,
  ) {
    this.level = values[first];
    this.slope = slope;
  }

  learn(from: number, to: number, fading: number, damping: number): void {
    const { values, levelGain, first } = this;
    const slopeGain = levelGain * this.slopeGain;
    let { level, slope, loss } = this;
    for (let row = from; row < to; row++) {
      slope *= damping;
      const error = values[row] - level - slope;
      loss = fading * loss + error * error;
      level += slope + (levelGain * (row - first + 1) > 1 ? levelGain : 1 / (row - first + 1)) * error;
      slope += slopeGain * error;
    }
    this.level = level;
    this.slope = slope;
    this.loss = loss;
  }
}

/** A level and a slope that both follow the last `rows` rows. */
export const localTrend =
  (damping: number, rows: number): Member =>
  ({ values, checks }) => {
    const first = Math.max(0, checks.origins[0] - rows);
    const known = Math.min(10, checks.origins[0] - first) - 1;
    const slope = known && (values[first + known] - values[first]) / known;
    const tracks = [0.15, 0.4, 0.7, 1].flatMap((gain) =>
      [0.03, 0.15, 0.6].map((slopeGain) => new TrendTrack(gain, slopeGain, values, first, slope)),
    );
    let learned = first + 1;
    const travelled = [damping];
    return (queries, out) => {
      for (let query = 0; query < out.length;) {
        const origin = queries.origins[query];
        let best = tracks[0];
        for (const track of tracks) {
          track.learn(learned, origin, 1 - 2 / rows, damping);
          if (isClearlyLess(track.loss, best.loss)) best = track;
        }
        learned = origin;
        for (const end = endOfOrigin(queries, query); query < end; query++) {
          const step = queries.steps[query];
          while (travelled.length <= step) travelled.push(damping * (1 + travelled[travelled.length - 1]));
          out[query] = best.level + best.slope * travelled[step];
        }
      }
    };
  };
