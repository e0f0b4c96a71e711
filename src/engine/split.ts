import { MEGABYTE } from '../base/limits.js';
import { inSteps } from '../base/turns.js';
import { emptyFrameLike, writeRows } from '../series/columns.js';
import type { Column, Frame } from '../series/frame.js';
import {
  countWindows,
  type Inference,
  type InferenceResult,
  type Input,
  type InputOutline,
} from './inference.js';

/** Below this many input values, a second worker costs more than it saves. */
const WORTH_SPLITTING = 4096;
/** The input and result of one part. A worker then never holds much of a call with many windows. */
const PART_BYTES = 4 * MEGABYTE;

/** How a call is cut into parts, each with so many of its windows and columns. Only one of the two is ever cut. */
export interface Division {
  windows: number;
  columns: number;
  parts: number;
  /** The parts that run at once. */
  workers: number;
}

/** Findings name their columns, and covariates belong to all of them. */
const forecastsColumnsAlone = ({ spec, explain, parameters, outputs }: Inference<Input>): boolean =>
  spec.task === 'forecast' &&
  !spec.files &&
  !explain &&
  ![parameters, ...outputs].some((some) => 'covariates' in some);

/** Cuts a large call by its windows or, where each column is forecast alone, by its columns. */
export function divide(
  inference: Inference<Input>,
  { rows, columns, bytes }: InputOutline,
  resultBytesPerWindow: number,
  workers: number,
): Division {
  const { window } = inference;
  const windows = countWindows(rows, window);
  const sharers = windows * (window?.size ?? rows) * columns >= WORTH_SPLITTING ? workers : 1;
  if (window && windows > 1) {
    const fitting = Math.floor(PART_BYTES / (resultBytesPerWindow + (window.step * bytes) / rows));
    const each = Math.max(1, Math.min(fitting, Math.ceil(windows / sharers)));
    const parts = Math.ceil(windows / each);
    return { windows: each, columns, parts, workers: Math.min(parts, sharers) };
  }
  const each = sharers > 1 && forecastsColumnsAlone(inference) ? Math.ceil(columns / sharers) : columns;
  const parts = Math.ceil(columns / each);
  return { windows, columns: each, parts, workers: parts };
}

/** Shares the frame's memory. */
export const viewOfRows = ({ times, columns }: Frame, start: number, end: number): Frame => ({
  times: times.subarray(start, end),
  columns: columns.map(
    ({ type, values, nulls }) =>
      ({
        type,
        values: Array.isArray(values) ? values.slice(start, end) : values.subarray(start, end),
        ...(nulls && { nulls: nulls.subarray(start, end) }),
      }) as Column,
  ),
});

/** The part with this number, whose input shares the memory of the whole. */
export function partOf(inference: Inference, division: Division, part: number): Inference {
  const { input, window, outputs, resultTypes } = inference;
  if (division.parts === 1) return inference;
  if (window && division.columns === input.columns.length) {
    const row = part * division.windows * window.step;
    const end = row + (division.windows - 1) * window.step + window.size;
    return { ...inference, input: viewOfRows(input, row, end), origin: { row, column: 0 } };
  }
  const column = part * division.columns;
  return {
    ...inference,
    input: { times: input.times, columns: input.columns.slice(column, column + division.columns) },
    origin: { row: 0, column },
    resultTypes: Array.isArray(resultTypes) ? resultTypes.slice(column * outputs.length) : resultTypes,
  };
}

/** The results of parts that were cut by columns, side by side. Nothing is copied. */
export const sideBySide = (results: InferenceResult[]): InferenceResult => ({
  ...results[0],
  frame: { times: results[0].frame.times, columns: results.flatMap(({ frame }) => frame.columns) },
});

/** A copy of the results' windows, one after the other. */
export function* joining(results: InferenceResult[]): Generator<void, InferenceResult> {
  const rows = results.reduce((sum, { frame }) => sum + frame.times.length, 0);
  const whole = emptyFrameLike(results[0].frame, rows);
  let offset = 0;
  for (const { frame } of results) {
    yield* inSteps(frame.times.length, (start, end) =>
      writeRows(whole, offset + start, viewOfRows(frame, start, end)),
    );
    yield;
    offset += frame.times.length;
  }
  return {
    frame: whole,
    windows: results.reduce((sum, { windows }) => sum + windows, 0),
    warnings: results[0].warnings,
    findings: results.flatMap(({ findings }) => findings),
  };
}
