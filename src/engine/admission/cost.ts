import { MEGABYTE } from '../../base/limits.js';
import type { ModelSpec } from '../../model/spec.js';
import { STEPS_PER_ROW } from '../../series/gridding/long-gaps.js';
import { countWindows, type Inference, type Input, type InputOutline, resultShapeOf } from '../inference.js';
import { type Division, divide } from '../split.js';

/** A model's working memory for one window, in bytes for each step and for each step of each column. */
type Appetite = [perStep: number, perValue: number];

/** With a margin over what `npm run bench -- costs` measures, garbage included. */
const APPETITES: Partial<Record<string, Appetite>> = {
  naive_forecaster: [48, 20],
  exponential_smoothing: [56, 20],
  arima: [120, 28],
  holtwinters: [160, 36],
  stl_forecaster: [160, 32],
  auto_forecaster: [320, 48],
  change_detector: [160, 150],
};
const USUAL_APPETITE: Appetite = [200, 60];
const NETWORK_APPETITE: Appetite = [32, 32];
const FILE_MODEL_APPETITE: Appetite = [48, 24];

/** A foundation model reads only so many of the last rows, of so many windows at once. */
const FOUNDATION = {
  bytesPerValue: 1000,
  rows: 8192,
  windows: 16,
  bytesPerForecast: 200,
  mostBytes: 64 * MEGABYTE,
};
const BYTES_PER_RESULT_VALUE = 24;
const BYTES_PER_CALL = 2 ** 16;
/** The covariates of forecast() are read only once it is admitted. */
const ASSUMED_COVARIATES = 8;

/** A helper process that has run a call. */
export const PROCESS_BYTES = 64 * MEGABYTE;
/** The garbage that V8 lets pile up in a worker before it collects. */
const GARBAGE_BYTES = 48 * MEGABYTE;
/** Work beyond this runs in a process, whose memory can be watched and goes back to the system with it. */
const LARGE_WORK_BYTES = 48 * MEGABYTE;

const SAMPLED_STEPS = 64;
const WORTH_SAMPLING_ROWS = 10_000;

export interface Estimate {
  division: Division;
  /** Whether it is to run in processes of its own. */
  large: boolean;
  least: number;
  likely: number;
  /** What one worker takes of `likely`. */
  perWorker: number;
}

export interface Circumstances {
  /** The most workers that may share the call. */
  workers: number;
  /** The most memory that one call can have beside its model. */
  room: number;
  /** The message that the input is decoded from. */
  messageBytes: number;
  /** Whether the parts of the result are joined, which takes a copy. */
  joined: boolean;
  withCovariates: boolean;
}

/** The steps of the time grid for each row, judged from a few times. Gaps make a series longer than its rows. */
function stepsPerRow({ rows, timeAt }: InputOutline): number {
  if (rows < WORTH_SAMPLING_ROWS) return 1;
  const steps = Array.from({ length: SAMPLED_STEPS }, (_, index) => {
    const row = Math.floor((index * (rows - 1)) / SAMPLED_STEPS);
    return Math.abs(timeAt(row + 1) - timeAt(row));
  });
  const usual = steps.sort((a, b) => a - b)[SAMPLED_STEPS / 4];
  const ratio = Math.abs(timeAt(rows - 1) - timeAt(0)) / usual / rows;
  return ratio > 1 ? Math.min(STEPS_PER_ROW, ratio) : 1;
}

function appetiteOf({ method, task }: ModelSpec): Appetite {
  if (method !== undefined) return APPETITES[method] ?? USUAL_APPETITE;
  return task === 'transform' ? NETWORK_APPETITE : FILE_MODEL_APPETITE;
}

function workBytes(
  { spec, horizon }: Inference<Input>,
  steps: number,
  columns: number,
  windows: number,
): number {
  const [perStep, perValue] = appetiteOf(spec);
  const own = steps * (perStep + perValue * columns);
  if (spec.pool !== 'foundation') return own;
  const perSeries =
    FOUNDATION.bytesPerValue * Math.min(steps, FOUNDATION.rows) + FOUNDATION.bytesPerForecast * horizon;
  const atOnce = Math.min(windows, FOUNDATION.windows);
  return atOnce * own + Math.min(FOUNDATION.mostBytes, atOnce * columns * perSeries);
}

/** Divides a call among as many workers as memory allows, and says what it then takes at its peak. */
export function estimate(
  inference: Inference<Input>,
  outline: InputOutline,
  circumstances: Circumstances,
): Estimate {
  const { spec, window } = inference;
  const { room, messageBytes, joined, withCovariates } = circumstances;
  const size = window?.size ?? outline.rows;
  const windows = countWindows(outline.rows, window);
  const [resultRows, resultColumns] = resultShapeOf(inference);
  const windowResult = 8 * resultRows * (1 + resultColumns);
  const result = windows * windowResult;
  const stretch = spec.task === 'transform' ? 1 : stepsPerRow(outline);
  const covariates = withCovariates ? ASSUMED_COVARIATES : 0;
  const large =
    spec.pool === 'quick' &&
    outline.bytes + result + workBytes(inference, size * stretch, outline.columns, 1) > LARGE_WORK_BYTES;

  const withWorkers = (workers: number): Estimate => {
    const division = divide(inference, outline, windowResult, workers);
    const share = division.columns / outline.columns;
    const partRows = window ? (division.windows - 1) * window.step + size : size;
    const partInput = outline.bytes * (partRows / outline.rows) * share + 8 * partRows;
    const partResult = division.windows * windowResult * share;
    const perWorker = (steps: number): number =>
      partInput +
      workBytes(inference, steps, division.columns + covariates, division.windows) +
      BYTES_PER_RESULT_VALUE * resultRows * resultColumns * share +
      partResult +
      (large ? PROCESS_BYTES + (windows > 1 ? GARBAGE_BYTES : 0) : 0);
    const peak = (steps: number): number => {
      const working = division.workers * (perWorker(steps) + partResult) + (joined ? 2 : 1) * result;
      return BYTES_PER_CALL + outline.bytes + Math.max(messageBytes, working);
    };
    return {
      division,
      large,
      least: peak(size),
      likely: peak(size * stretch),
      perWorker: perWorker(size * stretch),
    };
  };

  let chosen = withWorkers(circumstances.workers);
  while (chosen.likely > room && chosen.division.workers > 1)
    chosen = withWorkers(chosen.division.workers >> 1);
  return chosen;
}
