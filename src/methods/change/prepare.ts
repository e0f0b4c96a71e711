import {
  absolute,
  difference,
  observedRows,
  pickQuantile,
  runningMedian,
  valuesAt,
} from '../../numeric/vectors.js';
import { DAY_MS, WEEK_MS } from '../../series/time/duration.js';
import { removeSeasons } from '../../signal/deseason.js';
import { meanCycle, movingMean } from '../../signal/mean-cycle.js';
import { choosePeriods, type SeasonHints } from '../../signal/seasons.js';
import { interpolateMissing, standardize } from '../../signal/values.js';
import { jumpsOf } from '../../signal/spikes.js';
import { cycleSizes, isErratic, resizings, slips, withoutSizedCycles } from './cycle-sizes.js';
import { type Erratic, findBursts } from './erratic.js';
import { withoutSaturation } from './saturation.js';

const NOISE_ROWS = 15;
/** A spike is this many times the median change beside it: about four deviations. */
const SPIKE_SIZE = 3.5;
/** A pattern that comes round less often than this is a string of changes. */
const MIN_CYCLES = 4;
const MIN_PLATEAU_PERIOD = 32;

/** A sine is on the move most of the time, and solar power half of it. */
const isMostlyStill = (moves: Float64Array): boolean =>
  pickQuantile(moves, 0.7) < 0.3 * pickQuantile(moves, 0.95);

/** Whether a long cycle only switches between levels, which are changes unless they come each day or week. */
function switchesLevels(series: Float64Array, period: number): boolean {
  if (period < MIN_PLATEAU_PERIOD) return false;
  const lag = period >> 4;
  const cycle = meanCycle(series, period);
  const moves = cycle.map((value, phase) => Math.abs(cycle[(phase + lag) % period] - value));
  // Switches that come early or late blur the mean cycle, but show in the series itself.
  const means = movingMean(interpolateMissing(series), lag);
  const own = absolute(difference(means.subarray(lag), means));
  // Two cycles at a time, since a stretch of small cycles is no stillness.
  const pairs = Array.from({ length: Math.floor(own.length / period / 2) }, (_, pair) =>
    own.subarray(2 * pair * period, 2 * (pair + 1) * period),
  );
  return isMostlyStill(moves) || pairs.filter(isMostlyStill).length > pairs.length / 2;
}

/** Replaces spikes of one or two rows. The noisier side sets the limit, so a change of variance survives. */
function flattenSpikes(values: Float64Array): Float64Array {
  if (values.length < 5) return values;
  const changes = absolute(difference(values.subarray(1), values));
  const width = Math.min(NOISE_ROWS, (changes.length - 1) | 1);
  const noise = runningMedian(changes, width);
  const amongTies = pickQuantile(changes, 0.9);
  return jumpsOf(values).map((jump, row) => {
    const before = noise[Math.max(0, Math.min(noise.length - 1, row - width))];
    const usual = Math.max(before, noise[Math.min(noise.length - 1, row)]) || amongTies;
    return Math.abs(jump) > SPIKE_SIZE * usual ? values[row] - jump : values[row];
  });
}

/** Without its spikes, and scaled again. Undefined where nothing is left that varies. */
export function settled(series: Float64Array): Float64Array | undefined {
  const values = series.slice();
  const rows = observedRows(values);
  flattenSpikes(valuesAt(values, rows)).forEach((value, at) => (values[rows[at]] = value));
  const left = standardize(values);
  if (left.constant) return undefined;
  // A huge spike may have set the first scale. The bound keeps rounding errors from being blown up into noise.
  return values.map((value) => (value - left.centre) / Math.max(left.scale, 1e-6));
}

/** What a column brings to the search. */
export interface Prepared {
  /** Without seasons, spikes and bursts. */
  steady?: Float64Array;
  /** The part that comes and goes by itself, over about `block` rows. */
  erratic?: Erratic;
  /** The rows at which its cycle takes a new size. */
  resized: number[];
  /** The rows of that cycle. */
  window?: number;
  /** The longest season that was taken out, or 0. */
  period?: number;
}

function seasonsOf(values: Float64Array, { period: hint, stepMs = NaN }: SeasonHints): number[] {
  const isByClock = (period: number): boolean => [DAY_MS, WEEK_MS].includes(period * stepMs);
  return choosePeriods(values, hint).filter(
    (period) =>
      period === hint ||
      (MIN_CYCLES * period <= values.length && (isByClock(period) || !switchesLevels(values, period))),
  );
}

export function prepare(series: Float64Array, hints: SeasonHints): Prepared {
  const { values: scaled, constant } = standardize(series);
  if (constant) return { resized: [] };
  const periods = seasonsOf(scaled, hints);
  const sizes = periods.length ? cycleSizes(scaled, periods) : undefined;
  if (sizes && slips(sizes)) return { erratic: { values: scaled, block: sizes.window }, resized: [] };
  const resized = sizes ? resizings(sizes) : [];
  const seasons = { resized, window: sizes?.window, period: Math.max(0, ...periods) };
  if (sizes && isErratic(sizes))
    return { ...seasons, erratic: { values: difference(scaled, sizes.swing), block: sizes.window } };
  let values = periods.length ? removeSeasons(scaled, periods).values : withoutSaturation(scaled);
  if (resized.length) values = withoutSizedCycles(sizes!, resized);
  const bursts = findBursts(values);
  return {
    ...seasons,
    steady: settled(bursts?.without ?? values),
    erratic: bursts && { values, block: bursts.block },
  };
}
