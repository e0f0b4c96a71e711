import { blockMeans, clamp, quantilesOf, spreadRow } from '../../signal/sample.js';
import { bitOf } from './evidence.js';
import { weightOf } from './level.js';

const EXAMPLES = 192;
const FARTHEST = 30;
/** A sudden departure is one from the mean of so many rows before. */
const RECENT_ROWS = 16;
const SMOOTHED_ROWS = 4;
const USUAL_SHARE = 0.995;
/** How the ratio that one column needs by itself grows with the logarithm of their number. */
const DOUBT = 0.3;
/** A fault that has begun needs only this share of the support. */
const STILL_ODD = 0.7;
/** These never make a row odd as a whole. */
const QUIET_FAULTS = bitOf('step') | bitOf('repeat') | bitOf('dwell');

/** In deviations from the mean of the rows before `end`. A missing value is the one before it. */
function standardized(values: Float64Array, end: number): Float64Array {
  const [mean] = blockMeans(values, end, 1);
  const squares = values.subarray(0, end).map((value) => (value - mean) ** 2);
  const deviation = Math.sqrt(blockMeans(squares, end, 1)[0]) + 1e-9;
  const scores = new Float64Array(values.length);
  for (let row = 0, last = 0; row < values.length; row++) {
    if (!Number.isNaN(values[row])) last = clamp((values[row] - mean) / deviation, -FARTHEST, FARTHEST) || 0;
    scores[row] = last;
  }
  return scores;
}

/** Row by row, the standardized columns. */
function standardRows(columns: Float64Array[], end: number): Float32Array {
  const width = columns.length;
  const table = new Float32Array(width * columns[0].length);
  columns.forEach((values, column) => {
    const scores = standardized(values, end);
    for (let row = 0; row < scores.length; row++) table[row * width + column] = scores[row];
  });
  return table;
}

/** Gives the distance from a row to the third nearest of some rows of the reference. The nearest may be itself. */
function distanceToUsual(columns: Float64Array[], end: number): (row: number) => number {
  const width = columns.length;
  const table = standardRows(columns, end);
  const count = Math.min(end, EXAMPLES);
  // Sorted by their first column, the examples can be searched outwards until that alone is too far off.
  const examples = Int32Array.from({ length: count }, (_, at) => width * spreadRow(at, count, end)).sort(
    (a, b) => table[a] - table[b],
  );
  let middle = 0;
  return (row) => {
    const own = row * width;
    while (middle > 0 && table[examples[middle]] > table[own]) middle--;
    while (middle < count - 1 && table[examples[middle + 1]] <= table[own]) middle++;
    let first = Infinity;
    let second = Infinity;
    let third = Infinity;
    for (let way = -1; way <= 1; way += 2) {
      for (let at = way < 0 ? middle : middle + 1; at >= 0 && at < count; at += way) {
        const other = examples[at];
        let sum = (table[own] - table[other]) ** 2;
        if (sum >= third) break;
        for (let column = 1; column < width && sum < third; column++)
          sum += (table[own + column] - table[other + column]) ** 2;
        if (sum >= third) continue;
        third = Math.max(second, sum);
        second = Math.max(first, Math.min(second, sum));
        first = Math.min(first, sum);
      }
    }
    return Math.sqrt(third);
  };
}

/** What several columns say together about each row. */
export class Joint {
  /** The squared ratios of all views. */
  readonly squares: Float64Array;
  private readonly far: Float64Array;
  private readonly sudden: Float64Array;
  private readonly certain: Uint8Array;

  /** The rows before `end` are the reference. */
  constructor(
    private readonly columns: Float64Array[],
    private readonly end: number,
  ) {
    this.squares = new Float64Array(columns[0].length);
    this.far = this.squares.slice();
    this.sudden = this.squares.slice();
    this.certain = new Uint8Array(this.squares.length);
  }

  /** Takes in one column: what its season leaves, and the views that flag each row. */
  add(rest: Float64Array, views: Uint16Array): void {
    for (let row = 0; row < views.length; row++) if (views[row] & QUIET_FAULTS) this.certain[row] = 1;
    const scores = standardized(rest, this.end);
    const weight = weightOf(RECENT_ROWS);
    for (let row = 0, recent = scores[0]; row < scores.length; row++) {
      this.far[row] += scores[row] ** 2;
      scores[row] -= recent;
      recent += weight * scores[row];
    }
    const departures = standardized(scores, this.end);
    for (let row = 0; row < scores.length; row++) this.sudden[row] += Math.abs(departures[row]);
  }

  /**
   * Among many columns, one passes a limit now and then. This clears the `reasons` of such rows, unless the `highest`
   * ratio is well beyond 1 or the row is odd as a whole. Gives the scores, which rank the rows on either side of 1.
   */
  decide(highest: Float64Array, reasons: Int32Array, gain: number): Float64Array {
    const margin = DOUBT * Math.log(this.columns.length / 2);
    return this.oddness(highest).map((odd, row) => {
      const needed = reasons[row - 1] > 0 ? STILL_ODD : 1;
      if (highest[row] < 1 + needed * margin && gain * odd < needed && !this.certain[row]) reasons[row] = 0;
      return reasons[row] ? 1.001 + odd : odd / (odd + 1);
    });
  }

  /**
   * A row is odder the more views stray at once, the further it lies from its season and from the usual rows, and the
   * more suddenly it got there. Few unflagged rows of the reference reach 1.
   */
  private oddness(highest: Float64Array): Float64Array {
    const { squares, far, sudden, end } = this;
    const distanceAt = distanceToUsual(this.columns, end);
    const weight = weightOf(SMOOTHED_ROWS);
    const oddness = new Float64Array(squares.length);
    for (let row = 0, mean = 0; row < oddness.length; row++) {
      const own = Math.sqrt((distanceAt(row) + 0.01) * (Math.sqrt(far[row]) + 0.01) * (sudden[row] + 0.01));
      mean += (row ? weight : 1) * (own - mean);
      oddness[row] = mean * Math.sqrt(squares[row]);
    }
    const unflagged = oddness.map((odd, row) => (highest[row] > 1 ? NaN : odd));
    const usual = quantilesOf(unflagged, end)(USUAL_SHARE) || 1;
    return oddness.map((odd) => odd / usual);
  }
}
