import { doubleColumn, type Frame } from '../series/frame.js';
import type { Shape } from '../model/config.js';

export type Signal = (row: number, column: number) => number;

/** Positive, seasonal and never repeating, which suits most models. */
export const WAVE: Signal = (row, column) =>
  2 + Math.sin((row * Math.PI) / 12 + column) + 0.2 * Math.sin(row * row);

/** Made-up input for a test run. */
export function sampleFrame([rows, columns]: Shape, signal: Signal = WAVE): Frame {
  const times = new BigInt64Array(rows).map((_, row) => BigInt(row));
  const values = (column: number): Float64Array =>
    new Float64Array(rows).map((_, row) => signal(row, column));
  return { times, columns: Array.from({ length: columns }, (_, column) => doubleColumn(values(column))) };
}
