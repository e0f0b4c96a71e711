import type { DetectModel } from './detect.js';
import type { ForecastModel } from './forecast.js';
import type { ImputeModel } from './impute.js';
import type { TransformModel } from './transform.js';

/** A model that reads a series over time. Its `configure` reads all of its parameters and does no heavy work. */
export type SeriesModel = ForecastModel | DetectModel | ImputeModel;

/** One shape for each task, whether a formula or a network stands behind it. */
export type Model = SeriesModel | TransformModel;

export type Task = Model['task'];

/** Something loaded into a worker, whose memory counts against the budget. */
export interface Loaded {
  readonly memoryBytes: number;
  release(): Promise<void>;
}

export type Network = TransformModel & Loaded;
