// Sensors give rounded readings that repeat, so a density need be computed only once for each that differs.
import { inBlocks } from '../../numeric/blocks.js';

const SLOT_BITS = 12;
const MOST_LEVELS = 1 << (SLOT_BITS - 1);

export interface Levels {
  values: Float64Array;
  /** How many rows have each value. */
  counts: Int32Array;
  /** The index of each row's value. */
  ofRow: Int32Array;
}

/** The distinct values among `values`, which lie from −1 to 1. Undefined where they repeat too little to pay. */
export function levelsOf(values: Float64Array): Levels | undefined {
  const most = Math.min(MOST_LEVELS, values.length >> 1);
  const distinct = new Float64Array(most + 1);
  const counts = new Int32Array(most + 1);
  const ofRow = new Int32Array(values.length);
  // Each slot holds 1 more than the last level that fell into it. A level that is pushed out counts anew,
  // which costs a little time and changes no result.
  const slots = new Uint16Array(1 << SLOT_BITS);
  let size = 0;
  inBlocks(values.length, (from, to) => {
    for (let row = from; row < to && size <= most; row++) {
      const value = values[row];
      const slot = Math.imul((value * 0x40000000) | 0, 0x9e3779b1) >>> (32 - SLOT_BITS);
      if (slots[slot] === 0 || distinct[slots[slot] - 1] !== value) {
        distinct[size] = value;
        slots[slot] = ++size;
      }
      ofRow[row] = slots[slot] - 1;
      counts[ofRow[row]]++;
    }
  });
  return size > most ? undefined : { values: distinct.subarray(0, size), counts, ofRow };
}
