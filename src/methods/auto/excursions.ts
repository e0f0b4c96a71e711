import { absolute, pickQuantile } from '../../numeric/vectors.js';
import { interpolateMissing } from '../../signal/values.js';
import { jumpsOf, upperDecile } from '../../signal/spikes.js';

const MIN_ROWS = 60;
/** With no season, a row is compared with those this far and twice as far away. */
const UNSEASONAL_STRIDE = 6;
/** An excursion is this many times the departure that nine rows in ten stay under. */
const EXCURSION_SIZE = 6;
const MAX_SHARE = 0.06;
/** So many excursions, on more than this share of the rows, are a habit that intervals must allow for: cloudy days. */
const HABIT = 6;
const HABIT_SHARE = 0.01;

/** A copy in which outages and bursts that are over are missing values. One that still lasts is the new level. */
export function withoutExcursions(series: Float64Array, periods: readonly number[]): Float64Array {
  const rows = series.length;
  const strides = periods.length ? periods.filter((period) => 4 * period <= rows) : [UNSEASONAL_STRIDE];
  if (rows < MIN_ROWS || !strides.length) return series;
  const values = interpolateMissing(series);
  const departures = strides
    .map((stride) => absolute(jumpsOf(values, stride)))
    .reduce((least, next) => least.map((size, row) => Math.min(size, next[row])));
  const bulk = pickQuantile(values, 0.9) - pickQuantile(values, 0.1);
  const limit = Math.max(EXCURSION_SIZE * upperDecile(departures), bulk / 2);
  const cleaned = series.slice();
  let removed = 0;
  let events = 0;
  for (let start = 0, row = 0, peak = 0; row < rows; row++) {
    peak = Math.max(peak, departures[row]);
    if (departures[row] > limit / 2) continue;
    if (peak > limit && start > 0) {
      cleaned.fill(NaN, start, row);
      removed += row - start;
      events++;
    }
    start = row + 1;
    peak = 0;
  }
  return removed > (events < HABIT ? MAX_SHARE : HABIT_SHARE) * rows ? series : cleaned;
}
