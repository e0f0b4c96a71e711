import { AinodeError } from '../../base/errors.js';
import type { Parameters } from '../../model/parameters.js';
import { type Series, seriesBefore } from '../../series/series.js';
import { type Metric, METRICS } from '../inference.js';

export interface Backtest {
  metric: Metric;
  folds?: number;
  /** The lag of the naive forecast that scales MASE. It is not the model's `sp`, so that models compare. */
  scaleLag: number;
}

type Forecast = (history: Series) => Promise<Float64Array[]>;

const DEFAULT_FOLDS = 5;

export function readBacktest(parameters: Parameters): Backtest | undefined {
  const metric = parameters.choice('evaluate', METRICS);
  const folds = parameters.integer('folds', { min: 1, max: 10_000 });
  const scaleLag = parameters.integer('mase_sp', { min: 1 });
  if (metric) return { metric, folds, scaleLag: scaleLag ?? 1 };
  if (folds === undefined && scaleLag === undefined) return undefined;
  throw new AinodeError('invalid_parameter', `folds and mase_sp need evaluate=${METRICS.join('|')}. Add it.`);
}

function naiveError(history: Float64Array, lag: number): number {
  let sum = 0;
  let count = 0;
  for (let row = lag; row < history.length; row++) {
    const change = Math.abs(history[row] - history[row - lag]);
    if (!Number.isNaN(change)) [sum, count] = [sum + change, count + 1];
  }
  return sum / count;
}

/** One loss for each step that has an actual value. */
function lossesOf(
  series: Float64Array,
  origin: number,
  forecast: Float64Array,
  { metric, scaleLag }: Backtest,
): number[] {
  const scale = metric === 'mase' ? naiveError(series.subarray(0, origin), scaleLag) : 1;
  return Array.from(forecast).flatMap((predicted, step) => {
    const actual = series[origin + step];
    const error = Math.abs(actual - predicted);
    if (Number.isNaN(error)) return [];
    if (error === 0) return 0;
    return metric === 'smape' ? 200 * (error / (Math.abs(actual) + Math.abs(predicted))) : error / scale;
  });
}

function average(losses: number[], metric: Metric): number {
  if (losses.length === 0) {
    throw new AinodeError(
      'invalid_input',
      'Every row that evaluate tests on is missing. Raise folds, or use fill(...).',
    );
  }
  const largest = losses.reduce((a, b) => Math.max(a, b));
  if (!Number.isFinite(largest)) {
    throw new AinodeError(
      'invalid_input',
      'MASE has no scale, since the history never changes. Use evaluate=mae.',
    );
  }
  // Relative to the largest, so that squares of huge or tiny errors stay in range.
  const power = metric === 'rmse' ? 2 : 1;
  const sum = losses.reduce((total, loss) => total + (loss / (largest || 1)) ** power, 0);
  return largest * (sum / losses.length) ** (1 / power);
}

/** Each column's error over the last `folds` stretches of `horizon` rows, each forecast from all before it. */
export async function backtest(
  whole: Series,
  horizon: number,
  test: Backtest,
  forecast: Forecast,
): Promise<number[]> {
  const columns = whole.targets;
  const rows = whole.grid.length;
  const folds = test.folds ?? Math.max(1, Math.min(DEFAULT_FOLDS, Math.floor(rows / 2 / horizon)));
  const needed = folds * horizon + (test.metric === 'mase' ? test.scaleLag + 1 : 1);
  if (rows < needed) {
    throw new AinodeError(
      'invalid_input',
      `A back-test of ${folds} folds of ${horizon} rows needs at least ${needed} rows, but got ${rows}. ` +
        'Select more rows, or lower folds or predict_length.',
    );
  }
  const losses = columns.map((): number[] => []);
  for (let origin = rows - folds * horizon; origin < rows; origin += horizon) {
    const forecasts = await forecast(seriesBefore(whole, origin)).catch((error: unknown) => {
      if (!(error instanceof AinodeError) || error.code !== 'invalid_input') throw error;
      throw new AinodeError(
        error.code,
        `In the back-test's fold on the first ${origin} rows: ${error.message}`,
      );
    });
    columns.forEach((series, index) =>
      losses[index].push(...lossesOf(series, origin, forecasts[index], test)),
    );
  }
  return losses.map((ofColumn) => average(ofColumn, test.metric));
}
