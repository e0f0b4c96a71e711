import { mean, variance } from '../../numeric/statistics.js';
import { extentOf } from '../../signal/extent.js';
import { eachStep, type Member } from './member.js';

/** The floor lies at least this share of the range below the lowest value. */
const MARGIN = 0.05;
const MIN_CYCLES = 4;
const MIN_CORRELATION = 0.7;

/** Where the swing of a cycle clearly grows with its level: the level at which it would vanish. Else infinity. */
function vanishingLevel(values: Float64Array, period: number): number {
  const count = Math.floor(values.length / period);
  const cycle = (index: number): Float64Array => values.subarray(index * period, (index + 1) * period);
  const levels = eachStep(count, (index) => mean(cycle(index)));
  const swings = eachStep(count, (index) => Math.sqrt(variance(cycle(index))));
  const level = mean(levels);
  const swing = mean(swings);
  const covariance = mean(levels.map((own, index) => (own - level) * (swings[index] - swing)));
  const clear = covariance > MIN_CORRELATION * Math.sqrt(variance(levels) * variance(swings)) + 1e-6;
  return count >= MIN_CYCLES && clear ? level - (swing * variance(levels)) / covariance : Infinity;
}

/**
 * Runs a member on logarithms of the height above a floor. The floor comes from the series and is not zero,
 * so that degrees Celsius and kelvins get the same forecast. Given a `period`, it suits that season's growth.
 */
export const logged =
  (member: Member, period?: number): Member =>
  (values, trials) => {
    const { low, high } = extentOf(values);
    const floor = Math.min(low - MARGIN * (high - low), period ? vanishingLevel(values, period) : Infinity);
    const forecast = member(
      values.map((value) => Math.log(value - floor)),
      trials,
    );
    return (origin, horizon) => {
      const ahead = forecast(origin, horizon);
      for (let step = 0; step < horizon; step++) ahead[step] = floor + Math.exp(ahead[step]);
      return ahead;
    };
  };
