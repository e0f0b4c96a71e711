import { mean } from '../../numeric/statistics.js';
import { blurCycle, movingMean } from '../mean-cycle.js';
import { interpolateMissing } from '../values.js';
import { withoutSpikes } from '../spikes.js';
import { krige } from './kriging.js';
import { fixedPattern } from './pattern.js';

/** How much less each further cycle says about the shape of this one. 0 keeps the mean cycle. */
const FADINGS = [0, 0.93, 0.85, 0.7];
const LEVEL_CYCLES = 3;
const MIN_CYCLES = 8;
/** A phase is taken to scatter as all do, with the weight of this many cycles. */
const PRIOR_CYCLES = 3;
/** The lengths of the trial gaps. Each speaks for real ones of up to twice as many rows. */
const TRIAL_GAPS = [3, 9];
const TRIAL_ROWS = 3000;
const HOLE_SPACING = 5;
const MIN_HOLES = 12;
const LINE_SHARES = [0, 0.25, 0.5, 0.75, 1];

const minus = (a: Float64Array, b: Float64Array): Float64Array => a.map((value, row) => value - b[row]);

/** For each row, a mean over the same phase of the other cycles, the near ones counting most. */
function nearbyCycles(departures: Float64Array, period: number, fading: number): Float64Array {
  const rows = departures.length;
  const sums = new Float64Array(rows);
  const weights = new Float64Array(rows).fill(1);
  for (let phase = 0; phase < period; phase++) {
    const last = phase + period * Math.floor((rows - 1 - phase) / period);
    for (const stride of [period, -period]) {
      for (let row = stride > 0 ? phase : last, sum = 0, weight = 0; row >= 0 && row < rows; row += stride) {
        sums[row] += sum;
        weights[row] += weight;
        const observed = !Number.isNaN(departures[row]);
        sum = fading * (observed ? sum + departures[row] : sum);
        weight = fading * (observed ? weight + 1 : weight);
      }
    }
  }
  return sums.map((sum, row) => sum / weights[row]);
}

/** How the cycle departs from the mean cycle over time, as far as that predicts the values that exist. */
function changeOfShape(departures: Float64Array, period: number): Float64Array {
  const tried = FADINGS.map((fading) => {
    const change = nearbyCycles(departures, period, fading);
    return {
      change,
      error: departures.reduce((sum, value, row) => sum + ((value - change[row]) ** 2 || 0), 0),
    };
  });
  return tried.reduce((best, next) => (next.error < best.error ? next : best)).change;
}

/** The size of the departures at each phase, relative to all phases and never near zero. */
function restlessness(departures: Float64Array, period: number): Float64Array {
  const squares = new Float64Array(period);
  const counts = new Float64Array(period);
  departures.forEach((value, row) => {
    if (Number.isNaN(value)) return;
    squares[row % period] += value * value;
    counts[row % period]++;
  });
  const overall = squares.reduce((a, b) => a + b) / counts.reduce((a, b) => a + b) || 1;
  const relative = squares.map(
    (sum, phase) => (sum / overall + PRIOR_CYCLES) / (counts[phase] + PRIOR_CYCLES),
  );
  return blurCycle(relative, Math.floor(period / 16)).map(Math.sqrt);
}

/** Fills what the fixed pattern leaves of a series with many cycles, whose shape and scatter can be learned. */
function fillManyCycles(rest: Float64Array, periods: readonly number[]): Float64Array {
  const [period] = periods;
  const level = movingMean(interpolateMissing(rest), LEVEL_CYCLES * period);
  const change = changeOfShape(minus(rest, level), period);
  const departures = minus(minus(rest, level), change);
  const sizes = restlessness(departures, period);
  const even = departures.map((value, row) => value / sizes[row % period] + level[row]);
  return krige(even, periods).map(
    (value, row) => (value - level[row]) * sizes[row % period] + level[row] + change[row],
  );
}

function fillByModel(series: Float64Array, periods: readonly number[]): Float64Array {
  const values = withoutSpikes(series, periods);
  const pattern = fixedPattern(values, periods);
  const many = periods.length > 0 && values.length >= MIN_CYCLES * periods[0];
  const rest = (many ? fillManyCycles : krige)(minus(values, pattern), periods);
  return series.map((value, row) => (Number.isNaN(value) ? pattern[row] + rest[row] : value));
}

/** How far to go from the model's fill towards a straight line, found by cutting gaps of this length out of known rows. */
function shareOfLine(whole: Float64Array, periods: readonly number[], length: number): number {
  const series = whole.subarray(-Math.max(TRIAL_ROWS, 2 * MIN_CYCLES * (periods[0] ?? 0)));
  const holed = series.slice();
  const rows: number[] = [];
  for (let hole = 1; (hole + 1) * HOLE_SPACING * length < series.length; hole++) {
    // The golden ratio keeps the holes from locking on to a season.
    const start = Math.floor((hole + ((hole * 0.618_034) % 1) / 2) * HOLE_SPACING * length);
    if (series.subarray(start - 1, start + length + 1).includes(NaN)) continue;
    holed.fill(NaN, start, start + length);
    for (let row = start; row < start + length; row++) rows.push(row);
  }
  if (rows.length < MIN_HOLES * length) return 0;
  const model = fillByModel(holed, periods);
  const line = interpolateMissing(holed);
  const losses = LINE_SHARES.map((share) => {
    const errors = rows.map((row) => Math.abs(model[row] + share * (line[row] - model[row]) - series[row]));
    return mean(errors) * Math.sqrt(mean(errors.map((error) => error * error)));
  });
  return LINE_SHARES[losses.indexOf(Math.min(...losses))] ?? 0;
}

/**
 * The standardized series with every gap filled from its own trend, seasons and neighbours. Where other cycles say
 * little about a short gap, as under passing clouds, its fill leans towards a straight line.
 */
export function fillGaps(series: Float64Array, periods: readonly number[]): Float64Array {
  if (!series.some(Number.isNaN)) return series;
  const filled = fillByModel(series, periods);
  const shares: number[] = [];
  for (let before = -1, after = 0; after < series.length; after++) {
    if (Number.isNaN(series[after])) continue;
    const length = after - before - 1;
    const kind = before < 0 || length === 0 ? -1 : TRIAL_GAPS.findIndex((tried) => length < 2 * tried);
    const share = kind < 0 ? 0 : (shares[kind] ??= shareOfLine(series, periods, TRIAL_GAPS[kind]));
    for (let row = before + 1; share && row < after; row++) {
      const line = series[before] + ((series[after] - series[before]) * (row - before)) / (after - before);
      filled[row] += share * (line - filled[row]);
    }
    before = after;
  }
  return filled;
}
