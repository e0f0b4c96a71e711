import { Random } from '../../src/numeric/random.js';
import { mean, variance } from '../../src/numeric/statistics.js';
import { readColumns, readRows } from './tables.js';

/** A history, what followed it, and the period that scales its errors and that peers are told. */
export interface Task {
  history: Float64Array;
  future: Float64Array;
  period: number;
}

export function m4Hourly(): Task[] {
  const [histories, futures] = ['train', 'test'].map((part) =>
    readRows(`m4-hourly/${part}.csv`).map((row) => Float64Array.from(row.slice(1), Number)),
  );
  return histories.map((history, index) => ({ history, future: futures[index], period: 24 }));
}

export const mase = ({ history, future, period }: Task, forecast: ArrayLike<number>): number =>
  mean(future.map((value, step) => Math.abs(value - forecast[step]))) /
  mean(history.subarray(period).map((value, row) => Math.abs(value - history[row])));

export const smape = ({ future }: Task, forecast: ArrayLike<number>): number =>
  mean(
    future.map(
      (value, step) =>
        (200 * Math.abs(value - forecast[step])) / (Math.abs(value) + Math.abs(forecast[step])) || 0,
    ),
  );

export const coverage = ({ future }: Task, lower: ArrayLike<number>, upper: ArrayLike<number>): number =>
  100 * mean(future.map((value, step) => Number(value >= lower[step] && value <= upper[step])));

/** 2,880 rows of the transformer data from `start` on, each column standardised. */
export function transformerColumns(start = 0): Float64Array[] {
  return Object.values(readColumns('ETTh1-tab.csv')).map((whole) => {
    const column = whole.subarray(start, start + 2880);
    const centre = mean(column);
    const deviation = Math.sqrt(variance(column));
    return column.map((value) => (value - centre) / deviation);
  });
}

/** Copies that lack every tenth day from row `first` on, in all columns at once. */
export const withoutDays = (columns: Float64Array[], first: number): Float64Array[] =>
  columns.map((column) =>
    column.map((value, row) => (row >= first && (row - first) % 240 < 24 ? NaN : value)),
  );

/** Copies that lack a random `share` of the rows, the same in all columns. */
export const withoutScatteredRows = (columns: Float64Array[], share: number): Float64Array[] =>
  columns.map((column) => {
    const random = new Random(1);
    return column.map((value) => (random.uniform() < share ? NaN : value));
  });

export const squaredError = (truth: Float64Array[], filled: Float64Array[]): number =>
  mean(truth.map((column, index) => mean(column.map((value, row) => (value - filled[index][row]) ** 2))));
