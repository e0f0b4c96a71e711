import type { ColumnType, Frame } from '../series/frame.js';
import type { TimeUnit } from '../series/grid.js';
import type { Covariates } from '../series/series.js';
import type { Finding } from '../model/context.js';
import type { Parameters } from '../model/parameters.js';
import type { ModelSpec } from '../model/spec.js';

export interface Window {
  size: number;
  step: number;
}

/** One worker's share of a request. */
export interface Inference {
  /** The model's id, for messages. */
  name: string;
  spec: ModelSpec;
  input: Frame;
  /** Where this share begins in the request, for messages. */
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

export function readHorizon(parameters: Parameters): number | undefined {
  const range = { min: 1, max: MAX_HORIZON };
  const spellings = ['predict_length', 'outputLength', 'output_length'];
  return spellings.map((name) => parameters.integer(name, range)).find((value) => value !== undefined);
}
