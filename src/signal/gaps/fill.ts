import { blurCycle, prefixSums } from '../mean-cycle.js';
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

const minus = (a: Float64Array, b: Float64Array): Float64Array => a.map((value, row) => value - b[row]);

function movingMean(values: Float64Array, width: number): Float64Array {
  const sums = prefixSums(values);
  return values.map((_, row) => {
    const start = Math.max(0, Math.min(row - (width >> 1), values.length - width));
    return (sums[start + width] - sums[start]) / width;
  });
}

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

/** The standardized series with every gap filled from its own trend, seasons and neighbours. */
export function fillGaps(series: Float64Array, periods: readonly number[]): Float64Array {
  if (!series.some(Number.isNaN)) return series;
  const values = withoutSpikes(series, periods);
  const pattern = fixedPattern(values, periods);
  const many = periods.length > 0 && values.length >= MIN_CYCLES * periods[0];
  const rest = (many ? fillManyCycles : krige)(minus(values, pattern), periods);
  return series.map((value, row) => (Number.isNaN(value) ? pattern[row] + rest[row] : value));
}
