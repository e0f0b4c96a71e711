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
