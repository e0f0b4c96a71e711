import type { Column } from './frame.js';
import type { Parameters } from './parameters.js';

// A series is a Float64Array in time order, with NaN for a missing value and no infinities.
// A model never writes to it.

export interface Forecaster {
  fit(series: Float64Array): FittedForecaster;
}

export interface FittedForecaster {
  /** Steps 1 to `horizon` after the last row. */
  predict(horizon: number): Float64Array;
  /** The quantile at `level`, in (0, 1), of the same steps. */
  quantile(horizon: number, level: number): Float64Array;
  /** The in-sample prediction of the last row, which `first_step=0` puts first. */
  lastFitted(): number;
}

/** Gives one label for each row of equally long series. */
export type Labeller = (columns: readonly Float64Array[]) => Int32Array;

/** Gives the series with every missing value filled. */
export type Imputer = (columns: readonly Float64Array[]) => Float64Array[];

/** A statistical model. `configure` reads all of its parameters and does no heavy work. */
export type Builtin =
  | { task: 'forecast'; configure(parameters: Parameters): Forecaster }
  | { task: 'label'; configure(parameters: Parameters): Labeller }
  | { task: 'impute'; configure(parameters: Parameters): Imputer };

/** Something loaded into a worker, whose memory counts against the budget. */
export interface Loaded {
  readonly memoryBytes: number;
  release(): Promise<void>;
}

/** Row-major values. Booleans are 0 and 1 in a Uint8Array. */
export interface Tensor {
  dims: readonly number[];
  data: Float32Array | Float64Array | Int32Array | BigInt64Array | Uint8Array | string[];
}

/** A user's network with a fixed input shape. */
export interface Network extends Loaded {
  run(columns: readonly Column[]): Promise<Tensor>;
}

export interface Covariates {
  past: ReadonlyMap<string, Float64Array>;
  future: ReadonlyMap<string, Float64Array>;
}

export interface ForecastRequest {
  columns: readonly Float64Array[];
  horizon: number;
  /** Absent for the point forecast. */
  quantile?: number;
  covariates?: Covariates;
  /** Throws once the request is past its time. Called between the steps of a long run. */
  checkDeadline?: () => void;
}

/** Gives one forecast for each column. */
export type JointForecaster = (request: ForecastRequest) => Promise<Float64Array[]>;

/** A pretrained or trained forecaster that takes any number of columns. */
export interface PretrainedModel extends Loaded {
  readonly usesCovariates: boolean;
  /** Reads the model's own parameters. Calls that are pending together may run as one batch. */
  configure(parameters: Parameters): JointForecaster;
}
