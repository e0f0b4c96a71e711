import { readFileSync } from 'node:fs';
import { mean } from '../../src/numeric/statistics.js';
import { dataPath, readRows } from './tables.js';

/** One series of the sensor data, as tasks.json describes it. */
export interface SensorTask {
  name: string;
  file: string;
  column: string;
  step_s: number;
  context: number;
  horizon: number;
  season: number;
  covariates?: string[];
  origins: string[];
  scores: Record<string, { mase: number; wql: number; coverage: number }>;
}

/** The rows around one origin. */
export interface SensorWindow {
  /** In milliseconds, for the history and then the future. */
  times: number[];
  /** With holes filled by straight lines. */
  history: Float64Array;
  /** NaN where the source has no value. */
  future: Float64Array;
  /** Over the history and the future, with holes filled. */
  covariates: Float64Array[];
}

export const sensorTasks = (): SensorTask[] =>
  JSON.parse(readFileSync(dataPath('sensors/tasks.json'), 'utf8')).tasks;

function withoutHoles(values: Float64Array): Float64Array {
  const filled = values.slice();
  let before = -1;
  for (let row = 0; row <= values.length; row++) {
    if (row < values.length && Number.isNaN(values[row])) continue;
    const from = values[before] ?? values[row];
    const to = values[row] ?? from;
    for (let at = before + 1; at < row; at++)
      filled[at] = from + ((to - from) * (at - before)) / (row - before);
    before = row;
  }
  return filled;
}

export function windowsOf(task: SensorTask): SensorWindow[] {
  const [header, ...rows] = readRows(`sensors/${task.file}`);
  return task.origins.map((origin) => {
    const at = rows.findIndex(([time]) => time === origin);
    const span = rows.slice(at - task.context, at + task.horizon);
    const read = (name: string): Float64Array =>
      Float64Array.from(span, (row) => Number(row[header.indexOf(name)] || NaN));
    const values = read(task.column);
    return {
      times: span.map(([time]) => Date.parse(`${time.replace(' ', 'T')}Z`)),
      history: withoutHoles(values.subarray(0, task.context)),
      future: values.slice(task.context),
      covariates: (task.covariates ?? []).map((name) => withoutHoles(read(name))),
    };
  });
}

/** Every fourth task is kept out of all tuning. */
export const isHeldOut = (index: number): boolean => index % 4 === 3;

export const LEVELS = [0.1, 0.5, 0.9];

export interface Answer {
  point: ArrayLike<number>;
  /** At the `LEVELS`. */
  quantiles: ArrayLike<number>[];
}

export interface Scores {
  mase: number;
  wql: number;
  coverage: number;
}

/** As the data's README defines them. */
export function scoresOf(windows: SensorWindow[], answers: Answer[], season: number): Scores {
  let pinball = 0;
  let size = 0;
  const covered: number[] = [];
  const scaled = windows.map(({ history, future }, index) => {
    const { point, quantiles } = answers[index];
    const errors: number[] = [];
    future.forEach((value, step) => {
      if (Number.isNaN(value)) return;
      errors.push(Math.abs(value - point[step]));
      size += Math.abs(value);
      covered.push(Number(value >= quantiles[0][step] && value <= quantiles[2][step]));
      LEVELS.forEach((level, at) => {
        const error = value - quantiles[at][step];
        pinball += Math.max(level * error, (level - 1) * error);
      });
    });
    return mean(errors) / mean(history.subarray(season).map((value, row) => Math.abs(value - history[row])));
  });
  return {
    mase: mean(scaled.filter(Number.isFinite)),
    wql: (2 * pinball) / LEVELS.length / size,
    coverage: mean(covered),
  };
}

export const geometricMean = (values: number[]): number => Math.exp(mean(values.map(Math.log)));

/** Over several tasks, with the errors as shares of the seasonal naive forecast's. */
export const summaryOf = (results: { task: SensorTask; scores: Scores }[]) => ({
  MASE: geometricMean(results.map(({ task, scores }) => scores.mase / task.scores.seasonal_naive.mase)),
  WQL: geometricMean(results.map(({ task, scores }) => scores.wql / task.scores.seasonal_naive.wql)),
  '80% coverage': 100 * mean(results.map(({ scores }) => scores.coverage)),
});
