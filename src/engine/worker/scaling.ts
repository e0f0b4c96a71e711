import type { Moments, Scaling } from '../../model/config.js';
import { type Column, doubleColumn, toDoubles } from '../../series/frame.js';

// In float64, before the cast: float32 would lose the small changes of a large reading.

/** As scikit-learn's StandardScaler has them: gaps are skipped, and a flat column keeps its scale. */
export function momentsOf(columns: readonly Column[]): Moments {
  const moments: Moments = { mean: [], std: [] };
  for (const column of columns) {
    const values = toDoubles(column).filter(Number.isFinite);
    // Measured from one of them, equal values have exactly no spread.
    const origin = values[0] ?? 0;
    const shift = values.reduce((sum, value) => sum + (value - origin), 0) / values.length || 0;
    const squares = values.reduce((sum, value) => sum + (value - origin - shift) ** 2, 0);
    moments.mean.push(origin + shift);
    moments.std.push(Math.sqrt(squares / values.length) || 1);
  }
  return moments;
}

/** The moments of each column of the result, given those of the input. */
export function undoneBy(output: Scaling['output'], input: Moments | undefined): Moments | undefined {
  if (!output || 'mean' in output) return output;
  const pick = (values: number[]): number[] => output.columns.map((column) => values[column]);
  return input && { mean: pick(input.mean), std: pick(input.std) };
}

export const standardised = (column: Column, { mean, std }: Moments, index: number): Column =>
  mean[index] === 0 && std[index] === 1
    ? column
    : doubleColumn(toDoubles(column).map((value) => (value - mean[index]) / std[index]));

export const restored = (column: Column, { mean, std }: Moments, index: number): Column =>
  mean[index] === 0 && std[index] === 1
    ? column
    : doubleColumn(toDoubles(column).map((value) => value * std[index] + mean[index]));
