import { Random } from '../../src/numeric/random.js';

export const wave = (period: number, row: number) => Math.sin((2 * Math.PI * row) / period);

/** A signal with normal noise of this deviation. */
export function noisy(rows: number, signal: (row: number) => number, deviation: number, seed = 1) {
  const random = new Random(seed);
  return Float64Array.from({ length: rows }, (_, row) => signal(row) + deviation * random.normal());
}
