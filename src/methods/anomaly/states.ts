import { mean } from '../../numeric/statistics.js';
import { type Track, withValues } from './column.js';
import { quantilesOf } from '../../signal/sample.js';

/** Each state holds at least this share of the reference, and the ground between them at most the second. */
const MIN_SHARE = 0.08;
const MAX_BETWEEN = 0.03;
const MIN_SWITCHES = 6;
const PARTS = 8;

/**
 * The rows of each state of a signal that is either on or off, or none for another signal. A value that leans
 * towards the other state is the median of three rows, since it may have been caught in the middle of a switch.
 */
export function statesOf(track: Track): Track[] {
  const {
    values,
    reference: { end, healthy },
  } = track;
  const quantile = quantilesOf(values, end);
  const low = quantile(MIN_SHARE);
  const high = quantile(1 - MIN_SHARE);
  const middle = (low + high) / 2;
  const between = new Float64Array(PARTS);
  let switches = 0;
  for (let row = 1; row < end; row++) {
    if (Math.abs(values[row] - middle) < (high - low) / 4) between[Math.floor((row * PARTS) / end)]++;
    if (values[row] > middle !== values[row - 1] > middle) switches++;
  }
  // A state that has weakened for a while lies in between, so the parts that may hold that fault do not count.
  const usual = between.sort().subarray(0, healthy ? PARTS : PARTS - 2);
  if (!(high > low) || mean(usual) > (MAX_BETWEEN * end) / PARTS || switches < MIN_SWITCHES) return [];
  const on = new Float64Array(values.length).fill(NaN);
  const off = on.slice();
  for (let row = 2; row < values.length; row++) {
    const value = values[row];
    const state = value > middle ? on : off;
    const isSettled =
      value > middle === values[row - 1] > middle && value > middle === values[row - 2] > middle;
    const before = values[row - 1];
    const median = Math.max(Math.min(value, before), Math.min(Math.max(value, before), values[row - 2]));
    const isOutward = value > middle ? value > high : value < low;
    if (isSettled || isOutward) state[row] = isOutward ? value : median;
  }
  const states = [on, off].map((state) => withValues(track, state));
  const isSteady = ({ values, reference }: Track): boolean => {
    const within = quantilesOf(values, reference.end);
    return reference.end >= 32 && within(0.9) - within(0.1) < (high - low) / 2;
  };
  return states.every(isSteady) ? states : [];
}
