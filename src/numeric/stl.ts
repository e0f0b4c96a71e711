import { Loess, type LoessOptions } from './loess.js';
import { median } from './statistics.js';

export interface StlOptions {
  /** 1 for a trend alone. */
  period: number;
  seasonal: LoessOptions;
  trend: LoessOptions;
  lowPass: LoessOptions;
  innerPasses: number;
  /** How often outliers are weighted down and the fit is repeated. */
  robustPasses: number;
}

export interface StlChoices {
  seasonal?: Partial<LoessOptions>;
  trend?: Partial<LoessOptions>;
  lowPass?: Partial<LoessOptions>;
  robust?: boolean;
}

export interface Decomposition {
  trend: Float64Array;
  seasonal: Float64Array;
  remainder: Float64Array;
}

export const nextOdd = (value: number): number => 2 * Math.floor(Math.ceil(value) / 2) + 1;

/** Fills in the defaults of statsmodels. */
export function stlOptions(
  period: number,
  { seasonal, trend, lowPass, robust }: StlChoices = {},
): StlOptions {
  const smoother = (span: number, chosen: Partial<LoessOptions> = {}): LoessOptions => ({
    span: chosen.span ?? nextOdd(span),
    degree: chosen.degree ?? 1,
    jump: chosen.jump ?? 1,
  });
  return {
    period,
    seasonal: smoother(7, seasonal),
    trend: smoother((1.5 * Math.max(2, period)) / (1 - 1.5 / (seasonal?.span ?? 7)), trend),
    lowPass: smoother(period + 1, lowPass),
    innerPasses: robust ? 2 : 5,
    robustPasses: robust ? 15 : 0,
  };
}

/** The same, but each smoother fits only ten rows of its span, as in R. The cost is then free of the period. */
export function withJumps(options: StlOptions): StlOptions {
  const thin = (loess: LoessOptions): LoessOptions => ({ ...loess, jump: Math.ceil(loess.span / 10) });
  return {
    ...options,
    seasonal: thin(options.seasonal),
    trend: thin(options.trend),
    lowPass: thin(options.lowPass),
  };
}

/** About the number of multiplications that a decomposition takes. */
export function stlCost(rows: number, options: StlOptions): number {
  const { period, seasonal, trend, lowPass, innerPasses, robustPasses } = options;
  const perRow = ({ span, jump }: LoessOptions, length: number): number => Math.min(span, length) / jump;
  const pass = perRow(seasonal, rows / period) + perRow(trend, rows) + perRow(lowPass, rows);
  return rows * pass * innerPasses * (robustPasses + 1);
}

/** Replaces the start of `values` with the means of `width` rows, and returns that part. */
function averageInPlace(values: Float64Array, width: number): Float64Array {
  const count = values.length - width + 1;
  let sum = 0;
  for (let row = 0; row < width - 1; row++) sum += values[row];
  for (let row = 0; row < count; row++) {
    sum += values[row + width - 1];
    const leaving = values[row];
    values[row] = sum / width;
    sum -= leaving;
  }
  return values.subarray(0, count);
}

function bisquareWeights(remainder: Float64Array): Float64Array {
  const sizes = remainder.map(Math.abs);
  const limit = 6 * median(sizes);
  if (limit === 0) return sizes.fill(1);
  return sizes.map((size) =>
    size <= 0.001 * limit ? 1 : size <= 0.999 * limit ? (1 - (size / limit) ** 2) ** 2 : 0,
  );
}

type SeasonStep = (detrended: Float64Array, into: Float64Array, weights?: Float64Array) => void;

/** Smooths the rows of each phase, one cycle beyond either end, then takes out the level that leaked in. */
function seasonStep(rows: number, { period, seasonal, lowPass }: StlOptions): SeasonStep {
  const mostCycles = Math.ceil(rows / period);
  const phaseLoess = new Loess(seasonal, mostCycles);
  const levelLoess = new Loess(lowPass, rows);
  const [gathered, phaseWeights, smoothed] = [0, 1, 2].map(() => new Float64Array(mostCycles));
  const oneFewer = gathered.subarray(0, -1);
  const [extended, level] = [0, 1].map(() => new Float64Array(rows + 2 * period));
  return (detrended, into, weights) => {
    for (let phase = 0; phase < period; phase++) {
      const values = phase + (mostCycles - 1) * period < rows ? gathered : oneFewer;
      const cycles = values.length;
      for (let cycle = 0; cycle < cycles; cycle++) values[cycle] = detrended[phase + cycle * period];
      if (weights)
        for (let cycle = 0; cycle < cycles; cycle++) phaseWeights[cycle] = weights[phase + cycle * period];
      const used = weights && phaseWeights;
      phaseLoess.smooth(values, smoothed, used);
      for (let cycle = 0; cycle < cycles; cycle++) extended[phase + (cycle + 1) * period] = smoothed[cycle];
      const before = phaseLoess.estimate(values, -1, used);
      const after = phaseLoess.estimate(values, cycles, used);
      extended[phase] = Number.isNaN(before) ? smoothed[0] : before;
      extended[phase + (cycles + 1) * period] = Number.isNaN(after) ? smoothed[cycles - 1] : after;
    }
    level.set(extended);
    levelLoess.smooth(averageInPlace(averageInPlace(averageInPlace(level, period), period), 3), into);
    for (let row = 0; row < rows; row++) into[row] = extended[row + period] - into[row];
  };
}

/** Splits at least one period of values, none of them missing, by STL (Cleveland and others, 1990). */
export function decomposeStl(values: Float64Array, options: StlOptions): Decomposition {
  const rows = values.length;
  const [trend, seasonal, remainder] = [0, 1, 2].map(() => new Float64Array(rows));
  const fitSeason = options.period > 1 ? seasonStep(rows, options) : undefined;
  const trendLoess = new Loess(options.trend, rows);
  const subtract = (from: Float64Array, part: Float64Array): Float64Array => {
    for (let row = 0; row < rows; row++) remainder[row] = from[row] - part[row];
    return remainder;
  };
  for (let outer = 0; outer <= options.robustPasses; outer++) {
    const weights = outer > 0 ? bisquareWeights(remainder) : undefined;
    for (let inner = 0; inner < options.innerPasses; inner++) {
      fitSeason?.(subtract(values, trend), seasonal, weights);
      trendLoess.smooth(subtract(values, seasonal), trend, weights);
    }
    subtract(remainder, trend);
  }
  return { trend, seasonal, remainder };
}
