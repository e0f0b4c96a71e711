import type { ColumnType, Frame } from '../series/frame.js';
import type { TimeUnit } from '../series/grid.js';
import { bytesOfRows, type PendingFrame } from '../series/pending-frame.js';
import type { Covariates } from '../series/series.js';
import type { Finding } from '../model/context.js';
import type { Parameters } from '../model/parameters.js';
import type { ModelSpec } from '../model/spec.js';

export interface Window {
  size: number;
  step: number;
}

export type Input = Frame | PendingFrame;

/** What is known of an input before it is read. */
export interface InputOutline {
  rows: number;
  columns: number;
  bytes: number;
  timeAt(row: number): number;
}

/** A request, or one worker's part of it. */
export interface Inference<Given extends Input = Frame> {
  /** The model's id, for messages. */
  name: string;
  spec: ModelSpec;
  input: Given;
  /** Where this part begins in the request, for messages. */
  origin: { row: number; column: number };
  window?: Window;
  horizon: number;
  /** The rows that the caller insists on, as forecast() and classify() do. */
  requiredRows?: number;
  takeLastRows: boolean;
  parameters: Record<string, string>;
  /** Further parameters for each output column of an input column. */
  outputs: Record<string, string>[];
  /** The type of each result column, or of all. */
  resultTypes?: ColumnType[] | 'DOUBLE';
  covariates?: Covariates;
  timeUnit?: TimeUnit;
  /** Whether the result is to have findings. */
  explain?: boolean;
  /** Whether it gives way to calls that a user waits for. */
  background?: boolean;
}

/** The results of equally long windows, one after the other. */
export interface InferenceResult {
  frame: Frame;
  windows: number;
  warnings: string[];
  findings: Finding[];
}

export const MAX_HORIZON = 5000;
export const METRICS = ['mase', 'mae', 'rmse', 'smape'] as const;

export type Metric = (typeof METRICS)[number];

export const countWindows = (rows: number, window?: Window): number =>
  window ? Math.floor((rows - window.size) / window.step) + 1 : 1;

export function outlineOfInput(input: Input): InputOutline {
  const rows = input.times.length;
  const bytes = bytesOfRows(rows, input.columns);
  const columns = input.columns.length;
  return 'read' in input
    ? { rows, columns, bytes: Math.max(bytes, input.bytes), timeAt: input.timeAt }
    : { rows, columns, bytes, timeAt: (row) => Number(input.times[row]) };
}

/** The rows and columns of one window's result. */
export function resultShapeOf(inference: Inference<Input>): readonly [rows: number, columns: number] {
  const { input, window, spec, outputs, parameters, horizon, requiredRows } = inference;
  if (spec.task === 'transform' && spec.files?.signature) return spec.files.signature.outputShape;
  const forecastRows = 'evaluate' in parameters ? (requiredRows ?? 1) : horizon;
  return [
    spec.task === 'forecast' ? forecastRows : (window?.size ?? input.times.length),
    (spec.task === 'detect' ? 1 : input.columns.length) * outputs.length,
  ];
}

export function readHorizon(parameters: Parameters): number | undefined {
  const range = { min: 1, max: MAX_HORIZON };
  const spellings = ['predict_length', 'outputLength', 'output_length'];
  return spellings.map((name) => parameters.integer(name, range)).find((value) => value !== undefined);
}
