import { median } from '../numeric/statistics.js';
import { absolute, difference, observedRows, pickQuantile, valuesAt } from '../numeric/vectors.js';
import { interpolateMissing } from './values.js';

const MIN_ROWS = 12;
/** A spike is this many times the jump that nine rows in ten stay under: about six deviations of noise. */
const SPIKE_SIZE = 4;
/** Spikes in more of the rows than this are how the series behaves. */
const MAX_SHARE = 0.06;

/** The median of the values from `first` on, `stride` apart: as many as fit in the scratch array `sorted`. */
export function stridedMedian(
  values: Float64Array,
  first: number,
  stride: number,
  sorted: Float64Array,
): number {
  let count = 0;
  for (let row = first; row >= 0 && row < values.length && count < sorted.length; row += stride) {
    let place = count++;
    for (; place > 0 && sorted[place - 1] > values[row]; place--) sorted[place] = sorted[place - 1];
    sorted[place] = values[row];
  }
  return (sorted[(count - 1) >> 1] + sorted[count >> 1]) / 2;
}

/** Each value less the median of the five nearest in the same phase of `period`. */
export function jumpsOf(values: Float64Array, period = 1): Float64Array {
  const room = new Float64Array(5);
  const jumps = new Float64Array(values.length);
  for (let row = 0; row < values.length; row++) {
    if (row >= 2 * period && row + 2 * period < values.length) {
      const a = values[row - 2 * period];
      const b = values[row - period];
      const c = values[row + period];
      const d = values[row + 2 * period];
      // Of four values the two middle ones, between which the median of five lies.
      const one = Math.max(Math.min(a, b), Math.min(c, d));
      const other = Math.min(Math.max(a, b), Math.max(c, d));
      jumps[row] = values[row] - Math.max(Math.min(one, other), Math.min(Math.max(one, other), values[row]));
      continue;
    }
    const later = Math.floor((values.length - 1 - row) / period);
    const earlier = Math.min(Math.floor(row / period), Math.max(2, 4 - later));
    jumps[row] = values[row] - stridedMedian(values, row - earlier * period, period, room);
  }
  return jumps;
}

export const upperDecile = (values: Float64Array): number => pickQuantile(absolute(values), 0.9);

/** Whether the series has a habit of steps that last, about as large as `size`, at times that no season sets. */
function hasSteps(series: Float64Array, size: number, periods: readonly number[]): boolean {
  const values = interpolateMissing(series);
  const jumps = jumpsOf(values);
  const isLarge = (change: number): boolean => Math.abs(change) >= size / 3;
  const changeAt = (row: number): number => values[row] - values[row - 1];
  let steps = 0;
  let spikes = 0;
  for (let row = 1; row < values.length - 3; row++) {
    const isUnusual = (period: number): boolean => isLarge(changeAt(row) - changeAt(row - period));
    if (!isLarge(changeAt(row)) || !periods.every(isUnusual)) continue;
    if (isLarge(jumps[row])) spikes++;
    else if (!isLarge(jumps[row - 1])) steps++;
  }
  return steps > Math.max(1, spikes);
}

/** Whether the last change goes on from one of like size, as a fault in a single reading does not. */
function endsInRamp(values: Float64Array): boolean {
  const [first, second, last] = values.subarray(-3);
  return (second - first) / (last - second) >= 1 / 4;
}

/** A copy in which brief spikes that no season explains are missing values. */
export function withoutSpikes(series: Float64Array, periods: readonly number[]): Float64Array {
  // Gaps are closed up, since a line across one would spread a spike at its edge.
  const observed = observedRows(series);
  const closeUp = (full: Float64Array): Float64Array => valuesAt(full, observed);
  const rows = observed.length;
  if (rows < MIN_ROWS) return series;
  const values = closeUp(series);
  const plain = jumpsOf(values);
  const shown = periods.filter((period) => 3 * period <= series.length);
  const seasonal = shown.map((period) => jumpsOf(closeUp(jumpsOf(interpolateMissing(series), period))));
  const changes = absolute(difference(values.subarray(1), values));
  const limit = Math.max(SPIKE_SIZE * upperDecile(seasonal[0] ?? plain), 1e-9);
  const spikes: number[] = [];
  for (let row = 0; row < rows; row++) {
    const size = Math.abs(plain[row]);
    if (size <= limit || seasonal.some((jumps) => Math.abs(jumps[row]) <= limit)) continue;
    // Nothing has yet shown that the series comes back from a jump at its end.
    const doubt = seasonal.length > 0 || (spikes[0] ?? rows) < rows - 2 ? 1 : 3;
    if (row >= rows - 2 && size <= doubt * Math.max(2 * limit, SPIKE_SIZE * upperDecile(changes))) continue;
    // A steep or restless stretch jumps too.
    if (size > SPIKE_SIZE * median(changes.subarray(Math.max(0, row - 6), row + 6))) spikes.push(row);
  }
  // Two in a row at the very end are more likely a new level.
  if (spikes.at(-2) === rows - 2 && plain[rows - 1] * plain[rows - 2] > 0) spikes.length -= 2;
  if (
    spikes.at(-1) === rows - 1 &&
    (endsInRamp(values) || hasSteps(series, Math.abs(plain[rows - 1]), shown))
  )
    spikes.pop();
  if (spikes.length > Math.max(2, MAX_SHARE * rows)) return series;
  const cleaned = series.slice();
  for (const row of spikes) cleaned[observed[row]] = NaN;
  return cleaned;
}
