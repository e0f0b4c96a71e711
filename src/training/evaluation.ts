import { messageOf } from '../base/errors.js';
import { UNWATCHED } from '../model/context.js';
import type { Forecaster } from '../model/forecast.js';
import { untimedSeries } from '../series/series.js';
import { Random } from '../numeric/random.js';
import type { HeldOutError, TrainingReport } from './report.js';
import type { Progress } from './progress.js';
import type { Window } from './windows.js';

/** A slow model is compared on fewer windows, so that it cannot hold up the training. */
const BUDGET_MS = 3000;
const FEWEST_WINDOWS = 16;

export type Predict = (input: Float64Array) => Float64Array | Promise<Float64Array>;

export const pointForecast =
  (forecaster: Forecaster, horizon: number): Predict =>
  async (input) =>
    (await forecaster(untimedSeries(input), { ...UNWATCHED, horizon, statistics: ['point'] }))[0].curves[0];

export interface Rivals {
  model: Predict;
  base: Predict;
  /** How many windows are best forecast together. */
  atOnce: number;
}

export type Comparison = Pick<TrainingReport, 'heldOutWindows' | 'error' | 'baseError' | 'notes'>;

function errorOf(forecast: Float64Array, { target, deviation }: Window): HeldOutError {
  const errors = forecast.map((value, step) => Math.abs(value - target[step]) / deviation);
  return {
    mse: errors.reduce((sum, error) => sum + error * error, 0) / errors.length,
    mae: errors.reduce((sum, error) => sum + error, 0) / errors.length,
  };
}

const average = (errors: HeldOutError[]): HeldOutError => ({
  mse: errors.reduce((sum, { mse }) => sum + mse, 0) / errors.length,
  mae: errors.reduce((sum, { mae }) => sum + mae, 0) / errors.length,
});

/** Scores both models on the same held-out windows, taken in random order until the time is used up. */
export async function compare(
  windows: Window[],
  { model, base, atOnce }: Rivals,
  progress: Progress,
): Promise<Comparison> {
  const random = new Random(2);
  const left = [...windows];
  const errors: HeldOutError[] = [];
  const baseErrors: HeldOutError[] = [];
  let baseFailure: string | undefined;
  const start = performance.now();
  const timeUsed = (): number => (performance.now() - start) / BUDGET_MS;
  while (left.length > 0 && (errors.length < FEWEST_WINDOWS || timeUsed() < 1)) {
    await progress.reached('evaluate', Math.max(errors.length / windows.length, timeUsed()));
    const draw = (): Window => left.splice(random.index(left.length), 1)[0];
    const batch = Array.from({ length: Math.min(atOnce, left.length) }, draw);
    const score = (predict: Predict): Promise<HeldOutError[]> =>
      Promise.all(batch.map(async (window) => errorOf(await predict(window.input), window)));
    errors.push(...(await score(model)));
    try {
      if (baseFailure === undefined) baseErrors.push(...(await score(base)));
    } catch (error) {
      baseFailure = `The base model could not forecast the held-out windows: ${messageOf(error)}`;
    }
  }
  const scored = { heldOutWindows: errors.length, error: average(errors) };
  if (baseFailure !== undefined) return { ...scored, notes: [baseFailure] };
  const baseError = average(baseErrors);
  const worse = scored.error.mse > baseError.mse;
  return {
    ...scored,
    baseError,
    notes: worse ? ['The new model does worse than its base on the held-out part.'] : [],
  };
}
