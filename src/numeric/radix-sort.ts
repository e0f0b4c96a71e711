const BITS = 11;
const MASK = (1 << BITS) - 1;

export interface Sorted {
  sorted: Float64Array;
  /** The row that each sorted value came from. */
  order: Int32Array;
}

/** A stable sort by one digit of the low (0) or the high (1) word. `digits` is room to work in. */
function sortByDigit(from: Sorted, into: Sorted, digits: Uint16Array, word: number, shift: number): void {
  const { sorted, order } = from;
  const { sorted: nextSorted, order: nextOrder } = into;
  const words = new Int32Array(sorted.buffer);
  const starts = new Int32Array(MASK + 2);
  for (let row = 0; row < digits.length; row++) {
    // Doubles order as their bits do, once a negative one has all of them flipped and a positive one its sign.
    const digit = ((words[2 * row + word] ^ ((words[2 * row + 1] >> 31) | (word << 31))) >>> shift) & MASK;
    digits[row] = digit;
    starts[digit + 1]++;
  }
  for (let at = 1; at <= MASK; at++) starts[at] += starts[at - 1];
  for (let row = 0; row < digits.length; row++) {
    const to = starts[digits[row]]++;
    nextSorted[to] = sorted[row];
    nextOrder[to] = order[row];
  }
}

/** Sorts values without NaN in linear time. */
export function radixSort(values: Float64Array): Sorted {
  const rows = values.length;
  let from: Sorted = { sorted: values.slice(), order: new Int32Array(rows) };
  let into: Sorted = { sorted: new Float64Array(rows), order: new Int32Array(rows) };
  for (let row = 0; row < rows; row++) from.order[row] = row;
  const digits = new Uint16Array(rows);
  for (const word of [0, 1]) {
    for (let shift = 0; shift < 32; shift += BITS) {
      sortByDigit(from, into, digits, word, shift);
      [from, into] = [into, from];
    }
  }
  return from;
}
