/**
 * Reorders `keys` from `start` to before `end` so that position `rank` holds what a sort would put there,
 * with nothing larger before it and nothing smaller after. `companions` moves along with the keys.
 */
export function selectRank(
  keys: Float64Array,
  rank: number,
  start = 0,
  end = keys.length,
  companions?: Int32Array,
): number {
  let low = start;
  let high = end - 1;
  // A scrambled choice of pivot keeps ordered and periodic input from costing quadratic time.
  for (let state = high; low < high;) {
    state = (Math.imul(state, 1664525) + 1013904223) | 0;
    const pivot = keys[low + Math.floor(((state >>> 0) / 2 ** 32) * (high - low + 1))];
    let left = low;
    let right = high;
    while (left <= right) {
      while (keys[left] < pivot) left++;
      while (keys[right] > pivot) right--;
      if (left > right) break;
      const key = keys[left];
      keys[left] = keys[right];
      keys[right] = key;
      if (companions) {
        const companion = companions[left];
        companions[left] = companions[right];
        companions[right] = companion;
      }
      left++;
      right--;
    }
    if (rank <= right) high = right;
    else if (rank >= left) low = left;
    else break;
  }
  return keys[rank];
}
