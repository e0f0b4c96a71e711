import type { Series } from '../series/series.js';
import type { Context } from './context.js';
import type { Parameters } from './parameters.js';

/** One entry for each step, from all targets together. */
export interface Detection {
  labels: Int32Array;
}

export type Detector = (series: Series, context: Context) => Detection;

/** Labels steps: as anomalies, by their hidden state, or by the segment that they lie in. */
export interface DetectModel {
  readonly task: 'detect';
  /** Whether the order of the rows means nothing to it, so that it needs no grid. */
  readonly orderless?: boolean;
  configure(parameters: Parameters): Detector;
}
