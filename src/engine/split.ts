import { emptyFrameLike, writeRows } from '../series/columns.js';
import { type Column, type Frame, sliceFrame } from '../series/frame.js';
import { inTurns } from '../base/turns.js';
import { countWindows, type Inference, type InferenceResult } from './inference.js';

/** Below this many input values, a second worker costs more than it saves. */
const WORTH_SPLITTING = 4096;

function ranges(count: number, workers: number): [start: number, end: number][] {
  const parts = Math.min(count, workers);
  const edge = (part: number): number => Math.floor((part * count) / parts);
  return Array.from({ length: parts }, (_, part) => [edge(part), edge(part + 1)]);
}

const NO_TIMES = new BigInt64Array(0);

function* slicing({ times, columns }: Frame, start: number, end: number): Generator<void, Frame> {
  const sliced: Column[] = [];
  for (const column of columns) {
    sliced.push(...sliceFrame({ times: NO_TIMES, columns: [column] }, start, end).columns);
    yield;
  }
  return { times: times.slice(start, end), columns: sliced };
}

function* joining(frames: Frame[]): Generator<void, Frame> {
  const whole = emptyFrameLike(
    frames[0],
    frames.reduce((rows, { times }) => rows + times.length, 0),
  );
  let start = 0;
  for (const { times, columns } of frames) {
    whole.times.set(times, start);
    for (const [index, column] of columns.entries()) {
      writeRows({ ...whole, columns: [whole.columns[index]] }, start, { times: NO_TIMES, columns: [column] });
      yield;
    }
    start += times.length;
  }
  return whole;
}

export interface Split {
  shares: Inference[];
  join(results: InferenceResult[]): InferenceResult | Promise<InferenceResult>;
}

/** Cuts a large inference by its windows or, where each column is forecast alone, by its columns. */
export function* splitting(inference: Inference, workers: number): Generator<void, Split> {
  const { spec, input, window, outputs, resultTypes } = inference;
  const windows = countWindows(input.times.length, window);
  const large = windows * (window?.size ?? input.times.length) * input.columns.length >= WORTH_SPLITTING;

  if (large && workers > 1 && window && windows > 1) {
    const shares: Inference[] = [];
    for (const [start, end] of ranges(windows, workers)) {
      const row = start * window.step;
      const share = yield* slicing(input, row, (end - 1) * window.step + window.size);
      shares.push({ ...inference, input: share, origin: { row, column: 0 } });
    }
    return {
      shares,
      join: async (results) => ({
        ...results[0],
        windows,
        frame: await inTurns(joining(results.map(({ frame }) => frame))),
      }),
    };
  }
  if (
    large &&
    spec.task === 'forecast' &&
    !spec.files &&
    !inference.explain &&
    !('covariates' in inference.parameters)
  ) {
    return {
      shares: ranges(input.columns.length, workers).map(([start, end], part) => ({
        ...inference,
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
  return { shares: [inference], join: ([result]) => result };
}
