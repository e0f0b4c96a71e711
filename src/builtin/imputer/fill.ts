import { krige } from './kriging.js';
import { fixedPattern } from './pattern.js';

export function fillGaps(values: Float64Array, periods: readonly number[]): Float64Array {
  if (!values.some(Number.isNaN)) return values;
  const pattern = fixedPattern(values, periods[0]);
  const rest = krige(
    values.map((value, row) => value - pattern[row]),
    periods,
  );
  return values.map((value, row) => (Number.isNaN(value) ? pattern[row] + rest[row] : value));
}
