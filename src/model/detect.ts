import type { Series } from '../series/series.js';
import type { Context } from './context.js';
import type { Parameters } from './parameters.js';

export const DETECTOR_OUTPUTS = ['label', 'score', 'reason'] as const;

/** A series in which rows that share a step keep their own values. Oldest first. */
export interface Readings {
  /** The grid step of each reading. */
  steps: Int32Array;
  /** NaN where there is no value. */
  columns: readonly Float64Array[];
  /** So many of the first readings are healthy. The result of a later one must not depend on those after it. */
  normal?: number;
}

/** One entry for each step, or for each reading where those were given, from all targets together. */
export interface Detection {
  labels: Int32Array;
  /** Finite, higher for odder, and above 1 exactly where the label is 1. */
  scores?: Float64Array;
  /** As `reasonOf` makes them. */
  reasons?: Int32Array;
}

export type Detector = (series: Series, context: Context, readings?: Readings) => Detection;

/** Labels steps: as anomalies, by their hidden state, or by the segment that they lie in. */
export interface DetectModel {
  readonly task: 'detect';
  /** Whether the order of the rows means nothing to it, so that it needs no grid. */
  readonly orderless?: boolean;
  /** Whether it judges readings, and gives scores and reasons. It then takes `output` and `normal_rows`. */
  readonly scoresRows?: boolean;
  configure(parameters: Parameters): Detector;
}
