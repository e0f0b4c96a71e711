import { AinodeError } from '../../base/errors.js';
import { type Fitted, univariate } from '../../model/univariate.js';
import { normalQuantiles, requireRows, restore, standardize, trimMissing } from '../../signal/values.js';

const STRATEGIES = ['last', 'mean', 'drift'] as const;

export interface NaiveOptions {
  strategy: (typeof STRATEGIES)[number];
  /** The period. `drift` has none. */
  sp: number;
}

/** Both functions take a row number: that of the last row, or a later one. */
interface Rule {
  expected(row: number): number;
  deviation(row: number): number;
}

/** The latest row before `end` that has a value and lies a whole number of periods before `row`, or −1. */
function latestInPhase(series: Float64Array, sp: number, row: number, end: number): number {
  let source = row - sp * Math.max(1, Math.ceil((row - end + 1) / sp));
  while (source >= 0 && Number.isNaN(series[source])) source -= sp;
  return Math.max(source, -1);
}

/** The standard deviation of one step of a random walk over every `sp`-th row, less its `drift`. */
function stepDeviation(values: Float64Array, sp: number, drift: number, lostDegrees: number): number {
  let squares = 0;
  let count = -lostDegrees;
  for (let row = sp; row < values.length; row++) {
    const source = Number.isNaN(values[row]) ? -1 : latestInPhase(values, sp, row, row);
    if (source < 0) continue;
    const steps = (row - source) / sp;
    squares += (values[row] - values[source] - steps * drift) ** 2 / steps;
    count++;
  }
  return count > 0 ? Math.sqrt(squares / count) : 0;
}

function repeatLast(series: Float64Array, sp: number): Rule {
  const rows = series.length;
  const sources = new Int32Array(sp);
  for (let row = rows; row < rows + sp; row++) sources[row % sp] = latestInPhase(series, sp, row, rows);
  let step: number | undefined;
  return {
    expected(row) {
      const source = row < rows ? latestInPhase(series, sp, row, row) : sources[row % sp];
      return series[source < 0 ? row : source];
    },
    deviation(row) {
      if (step === undefined) {
        const { values, scale } = standardize(series);
        step = scale * stepDeviation(values, sp, 0, 0);
      }
      return step * Math.sqrt((row - sources[row % sp]) / sp);
    },
  };
}

function repeatMean(series: Float64Array, sp: number): Rule {
  const standardized = standardize(series);
  const { values, scale } = standardized;
  const means = new Float64Array(sp);
  const counts = new Float64Array(sp);
  let squares = 0;
  let degrees = 1 - sp;
  for (let row = 0; row < values.length; row++) {
    if (Number.isNaN(values[row])) continue;
    const phase = row % sp;
    const surprise = values[row] - means[phase];
    means[phase] += surprise / ++counts[phase];
    squares += surprise * (values[row] - means[phase]);
    degrees++;
  }
  return {
    expected: (row) => restore(means[row % sp], standardized),
    deviation: (row) => scale * Math.sqrt((squares / degrees) * (1 + 1 / counts[row % sp])),
  };
}

function followDrift(series: Float64Array): Rule {
  const standardized = standardize(series);
  const { values, leading } = trimMissing(standardized.values);
  const span = values.length - 1;
  const slope = (values[span] - values[0]) / span;
  const step = standardized.scale * stepDeviation(values, 1, slope, 1);
  return {
    expected(row) {
      const source = latestInPhase(values, 1, row - leading, Math.min(row - leading, values.length));
      return restore(values[source] + (row - leading - source) * slope, standardized);
    },
    deviation(row) {
      const ahead = row - leading - span;
      return step * Math.sqrt(ahead * (1 + ahead / span));
    },
  };
}

function requireEveryPhase(series: Float64Array, sp: number): void {
  requireRows(series, sp, sp > 1 ? `The naive forecaster with sp=${sp}` : 'The naive forecaster');
  for (let phase = 0; phase < sp; phase++) {
    let row = phase;
    while (row < series.length && Number.isNaN(series[row])) row += sp;
    if (row < series.length) continue;
    throw new AinodeError(
      'invalid_input',
      `The naive forecaster with sp=${sp} needs at least one value at each place in the season, but place ` +
        `${phase + 1} has none. Select more rows, or fill the gaps.`,
    );
  }
}

function chooseRule(series: Float64Array, { strategy, sp }: NaiveOptions): Rule {
  if (strategy === 'drift') {
    requireRows(series, 2, 'The naive forecaster with strategy=drift');
    return followDrift(series);
  }
  requireEveryPhase(series, sp);
  return strategy === 'last' ? repeatLast(series, sp) : repeatMean(series, sp);
}

export function fitNaive(series: Float64Array, options: NaiveOptions): Fitted {
  const { expected, deviation } = chooseRule(series, options);
  const ahead = (horizon: number, at: (row: number) => number): Float64Array =>
    new Float64Array(horizon).map((_, step) => at(series.length + step));
  return {
    predict: (horizon) => ahead(horizon, expected),
    quantile: (horizon, level) => normalQuantiles(ahead(horizon, expected), ahead(horizon, deviation), level),
    lastFitted: () => expected(series.length - 1),
  };
}

export const naive = univariate((parameters) => {
  const options: NaiveOptions = {
    strategy: parameters.choice('strategy', STRATEGIES) ?? 'last',
    sp: parameters.integer('sp', { min: 1 }) ?? 1,
  };
  return (series) => fitNaive(series, options);
});
