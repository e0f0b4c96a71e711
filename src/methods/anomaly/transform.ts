import { changesOf, type Column, MIN_VALUES, scaled, withValues } from './column.js';
import { blockMeans, quantilesOf } from '../../signal/sample.js';

/** A running total falls in fewer of its changes than this. */
const MAX_FALLS = 0.03;
const MIN_RISES = 20;
const BLOCKS = 12;

/** A running total says little by its level and all by its rate. A reset has no rate. Undefined for another column. */
export function asRates(column: Column): Column | undefined {
  const {
    values,
    reference: { end },
    precision,
    zero,
  } = column;
  let rises = 0;
  let falls = 0;
  let bottom = zero;
  for (let row = 1; row < end; row++) {
    const change = values[row] - values[row - 1];
    if (change > precision) rises++;
    else if (change < -precision) falls++;
    bottom = Math.min(bottom, values[row]);
  }
  if (rises < MIN_RISES || falls > MAX_FALLS * rises) return undefined;
  const rates = changesOf(column);
  for (let row = 1; row < values.length; row++) {
    if (!(rates[row] < 0)) continue;
    const isReset = values[row] - bottom < (values[row - 1] - bottom) / 4;
    // The way back from a wrong reading is no second fault.
    if (isReset || values[row] >= values[row - 2]) rates[row] = NaN;
  }
  const track = withValues(column, rates);
  if (track.reference.end < MIN_VALUES) return undefined;
  // Equal rates must be equal to the last digit, for a repeat to count as one.
  const unit = 2 ** Math.ceil(Math.log2(64 * precision));
  for (let row = 0; precision < 1e-8 && row < track.values.length; row++)
    track.values[row] = Math.round(track.values[row] / unit) * unit;
  return scaled(track, Math.min(unit, 4 * precision + 1e-6));
}

/** Logarithms, where the changes from row to row grow with the level. Undefined for another column. */
export function asLogarithms(column: Column): Column | undefined {
  const {
    values,
    reference: { end },
    zero,
    resolution,
  } = column;
  if (end < 8 * BLOCKS) return undefined;
  const quantile = quantilesOf(values, end);
  const lowest = quantile(0) - zero;
  if (!(lowest > 10 * resolution)) return undefined;
  const sizes = changesOf(column);
  for (let row = 0; row < end; row++) sizes[row] = Math.sqrt(Math.abs(sizes[row]));
  const roughness = blockMeans(sizes, end, BLOCKS).map((root) => 2 * Math.log(root));
  const levels = blockMeans(values, end, BLOCKS, -Infinity, quantile(0.98)).map((level) =>
    Math.log(level - zero),
  );
  // Both must grow in most pairs of blocks, and not only over time: a fault may raise both at once.
  const slopes: number[] = [];
  for (let one = 0; one < BLOCKS; one++)
    for (let other = 0; other < one; other++)
      slopes.push((roughness[one] - roughness[other]) / (levels[one] - levels[other]) || 0);
  slopes.sort((a, b) => a - b);
  const isProportional = slopes[slopes.length >> 2] > 0.4 && slopes[slopes.length >> 1] < 2;
  if (!isProportional) return undefined;
  // Below the reference the curve goes on straight, so that zero and less have a value.
  const knee = lowest / 2;
  return scaled({
    ...column,
    values: values.map((value) =>
      value - zero > knee ? Math.log((value - zero) / knee) : (value - zero) / knee - 1,
    ),
  });
}
