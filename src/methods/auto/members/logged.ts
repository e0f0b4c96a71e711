import { extentOf } from '../../../signal/extent.js';
import { type History, type Member, shared } from '../member.js';

/** The floor lies at least this share of the range below the lowest value. */
const MARGIN = 0.05;
const MIN_CYCLES = 4;
const MIN_CORRELATION = 0.7;

/** Where the swing of a cycle clearly grows with its level: the level at which it would vanish. Else infinity. */
function vanishingLevel(values: Float64Array, period: number): number {
  const count = Math.floor(values.length / period);
  let level = 0;
  let swing = 0;
  let levelLevel = 0;
  let levelSwing = 0;
  let swingSwing = 0;
  for (let start = 0; start < count * period; start += period) {
    let own = 0;
    let squares = 0;
    for (let row = start; row < start + period; row++) own += values[row] / period;
    for (let row = start; row < start + period; row++) squares += (values[row] - own) ** 2 / period;
    level += own / count;
    swing += Math.sqrt(squares) / count;
    levelLevel += (own * own) / count;
    levelSwing += (own * Math.sqrt(squares)) / count;
    swingSwing += squares / count;
  }
  const variance = levelLevel - level * level;
  const covariance = levelSwing - level * swing;
  const clear =
    covariance > MIN_CORRELATION * Math.sqrt(Math.abs(variance * (swingSwing - swing * swing))) + 1e-6;
  return count >= MIN_CYCLES && clear ? level - (swing * variance) / covariance : Infinity;
}

/**
 * Gives what runs members on logarithms of the height above a floor. The floor comes from the series and is not zero,
 * so that degrees Celsius and kelvins get the same forecast. It suits the growth of the season of this `period`.
 */
export function logarithms(period: number): (member: Member) => Member {
  const logged = shared((history): [History, number] => {
    const { low, high } = extentOf(history.values);
    const floor = Math.min(
      low - MARGIN * (high - low),
      period > 1 ? vanishingLevel(history.values, period) : Infinity,
    );
    const values = new Float64Array(history.values.length);
    for (let row = 0; row < values.length; row++) values[row] = Math.log(history.values[row] - floor);
    return [{ ...history, values }, floor];
  });
  return (member) => (history) => {
    const [logs, floor] = logged(history);
    const forecast = member(logs);
    return (queries, out) => {
      forecast(queries, out);
      for (let query = 0; query < out.length; query++) out[query] = floor + Math.exp(out[query]);
    };
  };
}
