/** Running totals with their rounding errors kept, so a short range far into a long series stays exact. */
class Totals {
  private readonly sums: Float64Array;

  constructor(rows: number, term: (row: number) => number) {
    this.sums = new Float64Array(2 * (rows + 1));
    for (let row = 0, sum = 0, lost = 0; row < rows; row++) {
      const added = term(row);
      const next = sum + added;
      const taken = next - sum;
      lost += sum - (next - taken) + (added - taken);
      this.sums[2 * row + 2] = sum = next;
      this.sums[2 * row + 3] = lost;
    }
  }

  between(start: number, end: number): number {
    const { sums } = this;
    return sums[2 * end] - sums[2 * start] + (sums[2 * end + 1] - sums[2 * start + 1]);
  }
}

/** The least-squares line through the values of a segment. Sums of squares are about the means. */
export interface Line {
  count: number;
  meanRow: number;
  mean: number;
  rowSquares: number;
  slope: number;
  flatSquares: number;
  slopedSquares: number;
}

export interface NoiseModel {
  /** A segment's variance starts as one made-up row of this variance, so that few rows cannot fit by luck. */
  prior: number;
  /** Added to every variance. */
  floor: number;
  /** Whether a segment's first row may be a jump, as a step is once persistence is taken out. */
  jumps: boolean;
}

const MIN_SLOPED_ROWS = 6;
/** The cost of not explaining a first row. */
const JUMP_COST = 6;

/** −2 × the log-likelihood of a segment as normal noise round a level or a line. NaN values do not count. */
export class SegmentCost {
  private readonly values: Totals;
  private readonly squares: Totals;
  private readonly products: Totals;
  private readonly observed?: { counts: Totals; rows: Totals; rowSquares: Totals };
  private readonly slopeCost: number;

  constructor(
    series: Float64Array,
    private readonly noise: NoiseModel,
  ) {
    const rows = series.length;
    this.slopeCost = 2 + Math.log(rows);
    this.values = new Totals(rows, (row) => series[row] || 0);
    this.squares = new Totals(rows, (row) => series[row] * series[row] || 0);
    this.products = new Totals(rows, (row) => series[row] * row || 0);
    if (!series.includes(NaN)) return;
    const power = (exponent: number): Totals =>
      new Totals(rows, (row) => (Number.isNaN(series[row]) ? 0 : row ** exponent));
    this.observed = { counts: power(0), rows: power(1), rowSquares: power(2) };
  }

  line(start: number, end: number): Line {
    const { observed } = this;
    const count = observed ? observed.counts.between(start, end) : end - start;
    const meanRow = observed ? observed.rows.between(start, end) / (count || 1) : (start + end - 1) / 2;
    const rowSquares = observed
      ? observed.rowSquares.between(start, end) - count * meanRow * meanRow
      : (count * (count * count - 1)) / 12;
    const sum = this.values.between(start, end);
    const mean = sum / (count || 1);
    const flatSquares = Math.max(0, this.squares.between(start, end) - sum * mean);
    const products = this.products.between(start, end) - sum * meanRow;
    const slope = count >= MIN_SLOPED_ROWS ? products / rowSquares : 0;
    const slopedSquares = Math.max(0, flatSquares - slope * products);
    return { count, meanRow, mean, rowSquares, slope, flatSquares, slopedSquares };
  }

  variance(squares: number, count: number): number {
    return (squares + this.noise.prior) / count + this.noise.floor;
  }

  isSloped({ count, flatSquares, slopedSquares }: Line): boolean {
    return (
      count * Math.log(this.variance(flatSquares, count) / this.variance(slopedSquares, count)) >
      this.slopeCost
    );
  }

  of(start: number, end: number): number {
    const whole = this.explain(start, end, 0);
    return this.noise.jumps ? Math.min(whole, this.explain(start + 1, end, 1) + JUMP_COST) : whole;
  }

  /** The cost of two lines that meet between `row` and the row before it. */
  ofBend(start: number, row: number, end: number): number {
    const before = this.line(start, row);
    const after = this.line(row, end);
    if (Math.min(before.count, after.count) < MIN_SLOPED_ROWS) return this.of(start, row) + this.of(row, end);
    const ahead = row - 0.5 - before.meanRow;
    const behind = row - 0.5 - after.meanRow;
    const gap = before.mean + before.slope * ahead - after.mean - after.slope * behind;
    const play =
      1 / before.count +
      (ahead * ahead) / before.rowSquares +
      1 / after.count +
      (behind * behind) / after.rowSquares;
    const count = before.count + after.count;
    const squares = before.slopedSquares + after.slopedSquares + (gap * gap) / play;
    return count * Math.log(this.variance(squares + this.noise.prior, count)) + this.slopeCost;
  }

  /** `excused` more rows, just before `start`, cost as much as the others. */
  private explain(start: number, end: number, excused: number): number {
    const { count, flatSquares, slopedSquares } = this.line(start, end);
    if (count === 0) return excused ? Infinity : 0;
    const rows =
      count + (excused && this.observed ? this.observed.counts.between(start - 1, start) : excused);
    const flat = this.variance(flatSquares, count);
    const sloped = this.variance(slopedSquares, count);
    // Since log x ≤ x − 1, most segments need only one logarithm.
    if (rows * (flat / sloped - 1) <= this.slopeCost) return rows * Math.log(flat);
    return Math.min(rows * Math.log(flat), rows * Math.log(sloped) + this.slopeCost);
  }
}
