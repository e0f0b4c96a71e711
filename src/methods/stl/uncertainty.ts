import { Random } from '../../numeric/random.js';
import { decomposeStl, withJumps, type StlOptions } from '../../numeric/stl.js';

const SIMULATIONS = 40;
const MAX_FILTERED_ROWS = 20_000;

/** Variances of a level that wanders with a drift, and of the noise round it. */
interface Variances {
  step: number;
  noise: number;
}

/** Takes out a fixed season. `values` has no gaps. */
function withoutSeason(values: Float64Array, period: number): Float64Array {
  const rows = values.length;
  const span = period * Math.floor((rows - 1) / period);
  let slope = 0;
  for (let row = span; row < rows; row++) slope += (values[row] - values[row - span]) / span / (rows - span);
  const profile = new Float64Array(period);
  values.forEach((value, row) => (profile[row % period] += value - slope * row));
  return values.map(
    (value, row) => value - profile[row % period] / Math.ceil((rows - (row % period)) / period),
  );
}

/** One run of the Kalman filter, with the drift and the total variance integrated out. */
function filterLevel(
  values: Float64Array,
  stepShare: number,
  lostDegrees: number,
): Variances & { cost: number } {
  const noiseShare = 1 - stepShare;
  let level = values[0];
  let ramp = 0;
  let uncertainty = noiseShare;
  let count = 0;
  let logs = 0;
  let squares = 0;
  let products = 0;
  let rampSquares = 0;
  for (let row = 1; row < values.length; row++) {
    uncertainty += stepShare;
    if (Number.isNaN(values[row])) continue;
    const spread = uncertainty + noiseShare;
    const surprise = values[row] - level;
    const rampSurprise = row - ramp;
    count++;
    logs += Math.log(spread);
    squares += surprise ** 2 / spread;
    products += (surprise * rampSurprise) / spread;
    rampSquares += rampSurprise ** 2 / spread;
    level += (uncertainty / spread) * surprise;
    ramp += (uncertainty / spread) * rampSurprise;
    uncertainty *= noiseShare / spread;
  }
  const total = Math.max(0, squares - products ** 2 / rampSquares) / Math.max(1, count - lostDegrees);
  const cost = (count - 1) * Math.log(total + 1e-300) + logs + Math.log(rampSquares);
  return { step: total * stepShare, noise: total * noiseShare, cost };
}

function fitVariances(filled: Float64Array, observed: Float64Array, period: number): Variances {
  const adjusted = withoutSeason(filled, period).map((value, row) =>
    Number.isNaN(observed[row]) ? NaN : value,
  );
  let start = Math.max(0, adjusted.length - MAX_FILTERED_ROWS);
  for (let seen = 0, row = adjusted.length - 1; row >= 0 && seen < MAX_FILTERED_ROWS; row--) {
    if (Number.isNaN(adjusted[row])) continue;
    seen++;
    start = row;
  }
  const recent = adjusted.subarray(start);
  const lostDegrees = (period * recent.length) / adjusted.length;
  const ratios = Array.from({ length: 32 }, (_, index) => 2 ** (index - 24));
  return [0, ...ratios.map((ratio) => ratio / (1 + ratio)), 1]
    .map((share) => filterLevel(recent, share, lostDegrees))
    .reduce((best, fit) => (fit.cost < best.cost ? fit : best));
}

/**
 * The standard deviation of the STL forecast's error at each step. STL has no model of its errors, so the
 * series is taken for a wandering level, a season and noise. What STL gets wrong about the level, season and
 * drift of such a series is simulated, and the noise and wandering still to come are added.
 */
export function forecastDeviation(
  filled: Float64Array,
  observed: Float64Array,
  options: StlOptions,
): (step: number) => number {
  const { period, seasonal, trend } = options;
  const { step: wander, noise } = fitVariances(filled, observed, period);
  // Earlier rows barely reach the end of the decomposition.
  const rows = Math.min(filled.length, (seasonal.span + 4) * period + 2 * trend.span);
  const random = new Random(0);
  const [squares, products] = [0, 1].map(() => new Float64Array(period));
  let driftSquares = 0;
  for (let run = 0; run < SIMULATIONS; run++) {
    let level = 0;
    const simulated = new Float64Array(rows).map(() => {
      level += Math.sqrt(wander) * random.normal();
      return level + Math.sqrt(noise) * random.normal();
    });
    const parts = decomposeStl(simulated, withJumps(options));
    const drift = (parts.trend[rows - 1] - parts.trend[0] - level) / (filled.length - 1);
    driftSquares += drift ** 2;
    for (let phase = 0; phase < period; phase++) {
      const error = parts.trend[rows - 1] + parts.seasonal[rows - period + phase] - level;
      squares[phase] += error ** 2;
      products[phase] += error * drift;
    }
  }
  return (step) => {
    const phase = (step - 1) % period;
    const estimation = (squares[phase] + 2 * step * products[phase] + step ** 2 * driftSquares) / SIMULATIONS;
    return Math.sqrt(Math.max(0, estimation) + noise + wander * step * (1 + step / (filled.length - 1)));
  };
}
