import { inBlocks } from './blocks.js';

export interface LoessOptions {
  /** The odd number of rows in each local fit. */
  span: number;
  /** 0 fits a level, and anything above it a line. */
  degree: number;
  /** Fits every `jump`-th row, with straight lines between. */
  jump: number;
}

/** The weight of each distance up to `reach`, cut off near both ends as in Cleveland's STL. */
function tricube(reach: number, table: Float64Array): void {
  const end = Math.min(reach, table.length - 1);
  for (let distance = 0; distance <= end; distance++) {
    const share = distance / reach;
    const rest = 1 - share * share * share;
    table[distance] = distance <= 0.001 * reach ? 1 : distance <= 0.999 * reach ? rest * rest * rest : 0;
  }
}

/** A symmetric filter on four rows from `row` on. Neighbours share their reads, which take most of the time. */
// prettier-ignore
function filterFourRows(
  values: Float64Array, kernel: Float64Array, half: number, total: number, row: number, into: Float64Array,
): void {
  let sum0 = values[row], sum1 = values[row + 1], sum2 = values[row + 2], sum3 = values[row + 3];
  let left1 = sum0, left2 = sum1, left3 = sum2, right0 = sum1, right1 = sum2, right2 = sum3;
  for (let distance = 1; distance < half; distance++) {
    const weight = kernel[distance], left0 = values[row - distance], right3 = values[row + 3 + distance];
    sum0 += weight * (left0 + right0);
    sum1 += weight * (left1 + right1);
    sum2 += weight * (left2 + right2);
    sum3 += weight * (left3 + right3);
    left3 = left2; left2 = left1; left1 = left0;
    right0 = right1; right1 = right2; right2 = right3;
  }
  into[row] = sum0 / total; into[row + 1] = sum1 / total; into[row + 2] = sum2 / total; into[row + 3] = sum3 / total;
}

/** Locally weighted regression on evenly spaced rows. One smoother serves series of up to `maxRows`. */
export class Loess {
  private readonly kernel: Float64Array;
  private reach = -1;

  constructor(
    private readonly options: LoessOptions,
    maxRows: number,
  ) {
    this.kernel = new Float64Array(Math.min(options.span, maxRows) + 1);
  }

  /** The local fit at `row`, which may lie one beyond either end. NaN where no near row has weight. */
  estimate(values: Float64Array, row: number, weights?: Float64Array): number {
    const { span, degree } = this.options;
    const rows = values.length;
    const first = Math.max(0, Math.min(row - (span >> 1), rows - span));
    const last = Math.min(rows, first + span) - 1;
    const kernel = this.kernelOf(Math.max(row - first, last - row) + Math.max(0, (span - rows) >> 1));
    let total = 0;
    let offsets = 0;
    let squares = 0;
    let level = 0;
    let products = 0;
    for (let i = first; i <= last; i++) {
      const offset = i - row;
      const weight = kernel[Math.abs(offset)] * (weights ? weights[i] : 1);
      const moment = weight * offset;
      total += weight;
      offsets += moment;
      squares += moment * offset;
      level += weight * values[i];
      products += moment * values[i];
    }
    const centre = offsets / total;
    const spread = squares / total - centre * centre;
    // Like statsmodels and R, fit no slope where the window is narrow beside the whole series.
    if (degree === 0 || rows < 2 || !(spread > (0.001 * (rows - 1)) ** 2)) return level / total;
    return (level - (centre * (products - centre * level)) / spread) / total;
  }

  /** Writes the smoothed `values` to the start of `into`. */
  smooth(values: Float64Array, into: Float64Array, weights?: Float64Array): void {
    const rows = values.length;
    const { span, jump } = this.options;
    const half = span >> 1;
    const centred = !weights && span < rows;
    if (centred) this.convolve(values, into);
    for (let row = 0, previous = 0; ; row = Math.min(row + jump, rows - 1)) {
      if (!centred || row < half || row >= rows - half || row % jump !== 0) {
        const estimate = this.estimate(values, row, weights);
        into[row] = Number.isNaN(estimate) ? values[row] : estimate;
      }
      for (let between = previous + 1; between < row; between++) {
        into[between] =
          into[previous] + ((into[row] - into[previous]) * (between - previous)) / (row - previous);
      }
      if (row === rows - 1) return;
      if (centred && jump === 1 && row === half) row = rows - half - 1;
      previous = row;
    }
  }

  /** Away from the ends and without weights, a line and a level give the same symmetric filter. */
  private convolve(values: Float64Array, into: Float64Array): void {
    const { span, jump } = this.options;
    const half = span >> 1;
    const kernel = this.kernelOf(half);
    let total = kernel[0];
    for (let distance = 1; distance < half; distance++) total += 2 * kernel[distance];
    const first = Math.ceil(half / jump) * jump;
    inBlocks(Math.ceil((values.length - half - first) / jump), (from, to) => {
      let row = first + from * jump;
      const end = first + to * jump;
      for (; jump === 1 && row + 4 <= end; row += 4) filterFourRows(values, kernel, half, total, row, into);
      for (; row < end; row += jump) {
        let sum = values[row];
        for (let distance = 1; distance < half; distance++) {
          sum += kernel[distance] * (values[row - distance] + values[row + distance]);
        }
        into[row] = sum / total;
      }
    });
  }

  private kernelOf(reach: number): Float64Array {
    if (reach !== this.reach) tricube(reach, this.kernel);
    this.reach = reach;
    return this.kernel;
  }
}
