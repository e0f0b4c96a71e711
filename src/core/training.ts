/** Consecutive rows of one series, in rising time order, with NaN for a missing value. */
export interface SeriesChunk {
  times: BigInt64Array;
  values: Float64Array;
}

export interface SeriesInfo {
  name: string;
  /** Places the held-out part and paces the progress. `read` may give more or fewer if the data changes. */
  rows: number;
}

/** The series to learn from. A series may be read more than once, and a reading may be left early. */
export interface TrainingData {
  series(): Promise<SeriesInfo[]>;
  read(name: string): AsyncIterable<SeriesChunk>;
}

export interface TrainingProgress {
  stage: 'reading' | 'fitting' | 'evaluating' | 'writing';
  /** Of the whole training, from 0 to 1. It never falls. */
  fraction: number;
}

/** Errors on the held-out windows, each series in units of its own standard deviation. */
export interface HeldOutError {
  mse: number;
  mae: number;
}

export interface TrainingReport {
  kind: 'linear' | 'timer_xl';
  inputLength: number;
  predictLength: number;
  /** The series that gave at least one window, and the rows read from all. */
  series: number;
  rows: number;
  trainingWindows: number;
  /** The windows that both errors were measured on. */
  heldOutWindows: number;
  error: HeldOutError;
  /** Absent where the base could not forecast the held-out windows; `notes` then says why. */
  baseError?: HeldOutError;
  /** Sentences for the log, such as which series were too short to use. */
  notes: string[];
}
