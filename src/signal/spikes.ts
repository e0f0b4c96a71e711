import { median, quantileOfSorted } from '../numeric/statistics.js';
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
  return values.map((value, row) => {
    const later = Math.floor((values.length - 1 - row) / period);
    const earlier = Math.min(Math.floor(row / period), Math.max(2, 4 - later));
    return value - stridedMedian(values, row - earlier * period, period, room);
  });
}

export const observedRows = (series: Float64Array): Int32Array =>
  new Int32Array(series.length).map((_, row) => row).filter((row) => !Number.isNaN(series[row]));

export const upperDecile = (values: Float64Array): number =>
  quantileOfSorted(values.map(Math.abs).sort(), 0.9);

/** A copy in which brief spikes that no season explains are missing values. */
export function withoutSpikes(series: Float64Array, periods: readonly number[]): Float64Array {
  // Gaps are closed up, since a line across one would spread a spike at its edge.
  const observed = observedRows(series);
  const closeUp = (full: Float64Array): Float64Array =>
    new Float64Array(observed.length).map((_, row) => full[observed[row]]);
  const rows = observed.length;
  if (rows < MIN_ROWS) return series;
  const values = closeUp(series);
  const plain = jumpsOf(values);
  const seasonal = periods
    .filter((period) => 3 * period <= series.length)
    .map((period) => jumpsOf(closeUp(jumpsOf(interpolateMissing(series), period))));
  const changes = values.subarray(1).map((value, row) => Math.abs(value - values[row]));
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
  if (spikes.length > Math.max(2, MAX_SHARE * rows)) return series;
  const cleaned = series.slice();
  for (const row of spikes) cleaned[observed[row]] = NaN;
  return cleaned;
}
