const BITS = 11;
const MASK = 2 ** BITS - 1;

/** Sorts values without NaN in linear time. `order` holds the row that each sorted value came from. */
export function radixSort(values: Float64Array): { sorted: Float64Array; order: Int32Array } {
  const rows = values.length;
  let sorted = values.slice();
  let order = new Int32Array(rows);
  for (let row = 0; row < rows; row++) order[row] = row;
  let nextSorted = new Float64Array(rows);
  let nextOrder = new Int32Array(rows);
  const starts = new Int32Array(MASK + 2);
  for (let pass = 0; pass < 6; pass++) {
    const words = new Int32Array(sorted.buffer);
    const word = pass < 3 ? 0 : 1;
    const shift = (pass % 3) * BITS;
    // Doubles order as their bits do, once a negative one has all of them flipped and a positive one its sign.
    const digit = (row: number): number =>
      ((words[2 * row + word] ^ ((words[2 * row + 1] >> 31) | (word << 31))) >>> shift) & MASK;
    starts.fill(0);
    for (let row = 0; row < rows; row++) starts[digit(row) + 1]++;
    for (let at = 1; at <= MASK; at++) starts[at] += starts[at - 1];
    for (let row = 0; row < rows; row++) {
      const to = starts[digit(row)]++;
      nextSorted[to] = sorted[row];
      nextOrder[to] = order[row];
    }
    [sorted, nextSorted, order, nextOrder] = [nextSorted, sorted, nextOrder, order];
  }
  return { sorted, order };
}
