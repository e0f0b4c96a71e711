import { absolute, difference, observedRows, pickQuantile, valuesAt } from '../../numeric/vectors.js';
import { extentOf } from '../../signal/extent.js';
import { isSmooth } from './noise.js';

const MIN_STAYS = 5;
/** A signal that spends more of its rows at one value rests there. */
const MAX_SHARE = 0.35;
/** It reaches the end of its scale by a move of at most this share of its range. A larger one is a switch. */
const GENTLE = 0.15;

/** A copy without the rows at an end of the scale that a signal keeps running into. They would pass for calm segments. */
export function withoutSaturation(series: Float64Array): Float64Array {
  // Small counts are often 0, which is no end of a scale.
  if (!isSmooth(series)) return series;
  const rows = observedRows(series);
  const values = valuesAt(series, rows);
  const moves = absolute(difference(values.subarray(1), values));
  const { low, high } = extentOf(values);
  const saturated = [low, high].filter((end) => {
    const arrivals = moves.filter((move, at) => move > 0 && values[at + 1] === end && values[at + 2] === end);
    return (
      arrivals.length >= MIN_STAYS &&
      pickQuantile(arrivals, 0.5) < GENTLE * (high - low) &&
      values.filter((value) => value === end).length < MAX_SHARE * values.length
    );
  });
  return series.map((value) => (saturated.includes(value) ? NaN : value));
}
