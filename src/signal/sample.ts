const SAMPLE = 512;

/** The place of the `at`th of `count` rows spread over `end`. The golden ratio keeps them from locking on to a season. */
export const spreadRow = (at: number, count: number, end: number): number =>
  count >= end ? at : Math.floor(((at + at * 0.618034 - Math.floor(at * 0.618034)) * end) / count);

/** Gives the quantiles of a sample of the values before `end`, without NaN. They are NaN if there is no value. */
export function quantilesOf(values: Float64Array, end: number): (share: number) => number {
  const count = Math.min(end, SAMPLE);
  const sample = new Float64Array(count);
  let size = 0;
  for (let at = 0; at < count; at++) {
    const value = values[spreadRow(at, count, end)];
    if (!Number.isNaN(value)) sample[size++] = value;
  }
  const sorted = sample.subarray(0, size).sort();
  return (share) => sorted[Math.min(size - 1, Math.floor(share * size))] ?? NaN;
}

/** The means of equal blocks of the values before `end`, each value kept between `low` and `high`. NaN is skipped. */
export function blockMeans(
  values: Float64Array,
  end: number,
  blocks: number,
  low = -Infinity,
  high = Infinity,
): Float64Array {
  const means = new Float64Array(blocks);
  for (let block = 0, row = 0; block < blocks; block++) {
    let sum = 0;
    let count = 0;
    for (const stop = Math.floor(((block + 1) * end) / blocks); row < stop; row++) {
      const value = values[row];
      if (Number.isNaN(value)) continue;
      sum += clamp(value, low, high);
      count++;
    }
    means[block] = sum / count;
  }
  return means;
}

export const clamp = (value: number, low: number, high: number): number =>
  value < low ? low : value > high ? high : value;
