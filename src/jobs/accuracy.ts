import { DAY_MS, WEEK_MS } from '../series/time/duration.js';
import type { Clock } from './clock.js';
import { rowsBefore } from './fleet/rows.js';

/** One column over time, with NaN for a null. */
export interface Curve {
  times: BigInt64Array;
  values: Float64Array;
}

/** The sums of the absolute errors of a forecast, and of repeating the last cycle. */
export interface Errors {
  model: number;
  lastCycle: number;
  points: number;
}

const RECENT_ROWS = 65;

/** The median distance of the last rows. */
export function usualStep(times: BigInt64Array): bigint | undefined {
  const recent = times.subarray(-RECENT_ROWS);
  const steps = recent.subarray(1).map((time, row) => time - recent[row]);
  return steps.sort()[(steps.length - 1) >> 1];
}

/** What a series measured for the step at `time`. `grouped` steps begin at their time; others lie around it. */
export function valueAt({ times, values }: Curve, time: bigint, step: bigint, grouped: boolean): number {
  const from = grouped ? time : time - step / 2n;
  const to = from + step;
  let sum = 0;
  let count = 0;
  for (let row = rowsBefore(times, from); row < times.length && times[row] < to; row++) {
    if (Number.isNaN(values[row])) continue;
    sum += values[row];
    count++;
  }
  return sum / count;
}

/** Whether steps of this length each hold several rows. */
export const groupsRows = (times: BigInt64Array, step: bigint): boolean =>
  2n * (usualStep(times) ?? step) <= step;

/** `sp` steps, or else the next longer of a day, a week and a year that the history holds, or else one step. */
export function cycleOf(step: bigint, historyMs: number, clock: Clock, sp?: number): bigint {
  if (sp) return step * BigInt(sp);
  const ms = [DAY_MS, WEEK_MS, 365 * DAY_MS].find((length) => clock.ticks(length) >= 2n * step);
  return ms && ms < historyMs ? clock.ticks(ms) : step;
}

/** `leadOf` says how far ahead a row of the forecast was made, which the last cycle may not beat by being younger. */
export function errorsOf(
  actual: Curve,
  forecast: Curve,
  { step, cycle }: { step: bigint; cycle: bigint },
  leadOf: (time: bigint) => bigint,
): Errors {
  const grouped = groupsRows(actual.times, step);
  const errors = { model: 0, lastCycle: 0, points: 0 };
  forecast.times.forEach((time, row) => {
    const truth = valueAt(actual, time, step, grouped);
    const cycles = (leadOf(time) + cycle - 1n) / cycle || 1n;
    const model = Math.abs(forecast.values[row] - truth);
    const lastCycle = Math.abs(valueAt(actual, time - cycles * cycle, step, grouped) - truth);
    if (!Number.isFinite(model + lastCycle)) return;
    errors.model += model;
    errors.lastCycle += lastCycle;
    errors.points++;
  });
  return errors;
}

/** The errors of many forecasts. The shares add up each forecast's part of its two errors, whatever its scale. */
export interface Accuracy extends Errors {
  modelShare: number;
  lastCycleShare: number;
}

export const NO_ACCURACY: Accuracy = { model: 0, lastCycle: 0, points: 0, modelShare: 0, lastCycleShare: 0 };

export function accuracyOf(errors: Errors): Accuracy {
  const both = errors.model + errors.lastCycle || 1;
  return { ...errors, modelShare: errors.model / both, lastCycleShare: errors.lastCycle / both };
}

export const addAccuracy = (a: Accuracy, b: Accuracy): Accuracy => ({
  model: a.model + b.model,
  lastCycle: a.lastCycle + b.lastCycle,
  points: a.points + b.points,
  modelShare: a.modelShare + b.modelShare,
  lastCycleShare: a.lastCycleShare + b.lastCycleShare,
});

/** Below 1 where the model beats repeating the last cycle. Each series counts the same. */
export const errorRatio = ({ modelShare, lastCycleShare }: Accuracy): number =>
  modelShare === lastCycleShare ? 1 : modelShare / lastCycleShare;
