// IoTDB's times are UTC, and few users name their zone. A routine that moves by an hour shows the change by itself.
import { mean } from '../../numeric/statistics.js';
import { prefixSums } from '../../signal/mean-cycle.js';

/** Clocks change at most once in so many weeks. */
const WEEKS_LOOKED_AT = 17;
/** The start and the end of one late shift can fall on two of the days that are counted. */
const MIN_DAYS = 3;
/** The share of the mismatch with the week before that a move may leave, once it has lasted a week. */
const MOST_MISMATCH = 0.75;

export interface MovedDay {
  /** The first row after the move. */
  row: number;
  /** In rows. Positive where everything has come earlier since, as in spring. */
  shift: number;
}

/** Sums of how far each hour's change is from that of a week before, as it lies and moved by `shift`. */
function mismatches(changes: Float64Array, week: number, shift: number): [Float64Array, Float64Array] {
  const unmoved = new Float64Array(changes.length);
  const moved = new Float64Array(changes.length);
  for (let row = week; row < changes.length; row++) {
    const one = Math.abs(changes[row] - changes[row - week]);
    const other = Math.abs(changes[row] - changes[Math.max(0, row - week + shift)]);
    if (Number.isNaN(one + other)) continue;
    unmoved[row] = one;
    moved[row] = other;
  }
  return [prefixSums(unmoved), prefixSums(moved)];
}

/** Whether most days gain by a move, and none loses but one in a whole week. An idle weekend does neither. */
function daysAgree(gains: number[]): boolean {
  const clear = mean(gains) / 4;
  const gaining = gains.filter((gain) => gain > clear).length;
  const losing = gains.filter((gain) => gain < -clear).length;
  return gaining >= Math.max(MIN_DAYS, 0.7 * gains.length) && losing <= Number(gains.length === 7);
}

/** Where the days began to match those of the week before clearly better an hour earlier or later, if they did. */
export function findMovedDay(series: Float64Array, day: number): MovedDay | undefined {
  const hour = day / 24;
  const week = 7 * day;
  if (!Number.isInteger(hour)) return undefined;
  const first = Math.max(0, series.length - WEEKS_LOOKED_AT * week);
  const rows = series.length - first;
  const changes = new Float64Array(rows).fill(NaN);
  for (let row = hour; row < rows; row++) changes[row] = series[first + row] - series[first + row - hour];
  let best: MovedDay | undefined;
  let most = 0;
  for (const shift of [hour, -hour]) {
    const [unmoved, moved] = mismatches(changes, week, shift);
    const gainOf = (from: number, to: number): number =>
      unmoved[to] - unmoved[from] - (moved[to] - moved[from]);
    for (let row = week; row + MIN_DAYS * day <= rows; row += hour) {
      // After a week the days are compared with moved ones again.
      const end = Math.min(rows, row + week);
      const gain = gainOf(row, end);
      const needed = (1 - MOST_MISMATCH) * Math.sqrt(week / (end - row));
      if (!(gain > Math.max(most * (1 + 1e-9), needed * (unmoved[end] - unmoved[row])))) continue;
      const daily = Array.from({ length: Math.floor((end - row) / day) }, (_, at) =>
        gainOf(row + at * day, row + (at + 1) * day),
      );
      if (!daysAgree(daily)) continue;
      best = { row: first + row, shift };
      most = gain;
    }
  }
  return best;
}
