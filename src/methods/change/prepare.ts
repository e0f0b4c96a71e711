import {
  absolute,
  difference,
  observedRows,
  pickQuantile,
  runningMedian,
  valuesAt,
} from '../../numeric/vectors.js';
import { removeSeasons } from '../../signal/deseason.js';
import { meanCycle } from '../../signal/mean-cycle.js';
import { choosePeriods } from '../../signal/seasons.js';
import { standardize } from '../../signal/values.js';
import { jumpsOf } from '../../signal/spikes.js';
import { cycleSizes, isErratic, resizings, withoutSizedCycles } from './cycle-sizes.js';
import { type Erratic, findBursts } from './erratic.js';

const NOISE_ROWS = 15;
/** A spike is this many times the median change beside it: about four deviations. */
const SPIKE_SIZE = 3.5;
/** A pattern that comes round less often than this is a string of changes. */
const MIN_CYCLES = 4;
const MIN_PLATEAU_PERIOD = 32;

/** Whether a long cycle only switches between levels, which are changes however regularly they come. */
function switchesLevels(series: Float64Array, period: number): boolean {
  if (period < MIN_PLATEAU_PERIOD) return false;
  const cycle = meanCycle(series, period);
  const moves = cycle.map((value, phase) => Math.abs(cycle[(phase + (period >> 4)) % period] - value));
  // A sine is on the move most of the time, and solar power half of it.
  return pickQuantile(moves, 0.7) < 0.3 * pickQuantile(moves, 0.95);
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
}

export function prepare(series: Float64Array, hint: number | undefined): Prepared {
  const { values: scaled, constant } = standardize(series);
  if (constant) return { resized: [] };
  const periods = choosePeriods(scaled, hint).filter(
    (period) => period === hint || (MIN_CYCLES * period <= scaled.length && !switchesLevels(scaled, period)),
  );
  let { values } = removeSeasons(scaled, periods);
  const sizes = periods.length ? cycleSizes(scaled, periods) : undefined;
  const resized = sizes ? resizings(sizes) : [];
  if (resized.length) values = withoutSizedCycles(sizes!, resized);
  if (sizes && isErratic(sizes))
    return {
      erratic: { values: difference(scaled, sizes.swing), block: sizes.window },
      resized,
      window: sizes?.window,
    };
  const bursts = findBursts(values);
  return bursts
    ? {
        steady: settled(bursts.without),
        erratic: { values, block: bursts.block },
        resized,
        window: sizes?.window,
      }
    : { steady: settled(values), resized, window: sizes?.window };
}
