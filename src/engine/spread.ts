import type { Task } from '../core/catalog.js';
import { concatFrames } from '../core/columns.js';
import { sliceFrame } from '../core/frame.js';
import { countWindows, type Job, type JobResult } from './job.js';

/** Below this many input values, a second worker costs more than it saves. */
const WORTH_SPREADING = 4096;

function shares(count: number, workers: number): [start: number, end: number][] {
  const parts = Math.min(count, workers);
  const edge = (part: number): number => Math.floor((part * count) / parts);
  return Array.from({ length: parts }, (_, part) => [edge(part), edge(part + 1)]);
}

export interface Spread {
  jobs: Job[];
  join(results: JobResult[]): JobResult;
}

/** Cuts a large job by its windows or, where each column is forecast alone, by its columns. */
export function spread(job: Job, task: Task | undefined, workers: number): Spread {
  const { input, window, outputs, resultTypes } = job;
  const windows = countWindows(input.times.length, window);
  const large = windows * (window?.size ?? input.times.length) * input.columns.length >= WORTH_SPREADING;

  if (large && workers > 1 && window && windows > 1) {
    return {
      jobs: shares(windows, workers).map(([start, end]) => ({
        ...job,
        input: sliceFrame(input, start * window.step, (end - 1) * window.step + window.size),
        origin: { row: start * window.step, column: 0 },
      })),
      join: (results) => ({ ...results[0], windows, frame: concatFrames(results.map(({ frame }) => frame)) }),
    };
  }
  if (large && task === 'forecast' && job.runnable.format === 'builtin') {
    return {
      jobs: shares(input.columns.length, workers).map(([start, end], part) => ({
        ...job,
        input: {
          times: part === 0 ? input.times : input.times.slice(),
          columns: input.columns.slice(start, end),
        },
        origin: { row: 0, column: start },
        resultTypes: Array.isArray(resultTypes) ? resultTypes.slice(start * outputs.length) : resultTypes,
      })),
      join: (results) => ({
        ...results[0],
        frame: { times: results[0].frame.times, columns: results.flatMap(({ frame }) => frame.columns) },
      }),
    };
  }
  return { jobs: [job], join: ([result]) => result };
}
