/**
 * Without VNNI, x86 multiplies two neighbouring weights by inputs of up to 255, and adds the products in 16
 * bits. That cannot saturate while no two neighbours add up to more than this.
 */
export const LARGEST_PAIR = 128;
const LARGEST_WEIGHT = 127;

/** NaN if a weight is not finite, so that it spoils the result as it would in float32. */
function scaleOf(row: Float32Array): number {
  let single = Math.abs(row[row.length - 1]);
  let pair = 0;
  let total = single;
  for (let i = 1; i < row.length; i += 2) {
    const first = Math.abs(row[i - 1]);
    const second = Math.abs(row[i]);
    const sum = Math.abs(row[i - 1] + row[i]);
    if (first > single) single = first;
    if (second > single) single = second;
    if (sum > pair) pair = sum;
    total += sum;
  }
  // Rounding may add up to 1 to a pair.
  return Number.isFinite(total) ? Math.max(single / LARGEST_WEIGHT, pair / (LARGEST_PAIR - 0.5)) : NaN;
}

function writeColumn(row: Float32Array, factor: number, target: Int8Array, column: number): void {
  const columns = (target.length / row.length) | 0;
  for (let i = 0, at = column; i < row.length; i++, at += columns) {
    target[at] = ((row[i] * factor + 128.5) | 0) - 128;
  }
}

/**
 * Rounds rows of `inputs` weights to 8 bits, and gives the scale of each. Row r becomes the column
 * `firstColumn` + r of `target`, [inputs, columns].
 */
export function quantiseRows(
  rows: Float32Array,
  inputs: number,
  target: Int8Array,
  firstColumn: number,
): Float32Array {
  return new Float32Array(rows.length / inputs).map((_, index) => {
    const row = rows.subarray(index * inputs, (index + 1) * inputs);
    const scale = scaleOf(row);
    writeColumn(row, scale > 0 ? 1 / scale : 0, target, firstColumn + index);
    return scale;
  });
}
