import { readFileSync } from 'node:fs';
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
