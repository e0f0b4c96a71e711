import { readFileSync } from 'node:fs';
import { expect } from 'vitest';

export const fixture = (name: string) =>
  JSON.parse(readFileSync(new URL(`../fixtures/${name}.json`, import.meta.url), 'utf8'));

export function expectClose(actual: number[][], expected: number[][], tolerance: number) {
  expect(actual.map((column) => column.length)).toEqual(expected.map((column) => column.length));
  const wanted = expected.flat();
  const errors = actual.flat().map((value, at) => Math.abs(value - wanted[at]));
  expect(Math.max(...errors)).toBeLessThanOrEqual(tolerance);
}

export const average = (values: number[]) => values.reduce((sum, value) => sum + value, 0) / values.length;

export function meanError(actual: number[], expected: number[]) {
  expect(actual).toHaveLength(expected.length);
  return average(actual.map((value, row) => Math.abs(value - expected[row])));
}

export const flaggedRows = (labels: number[]) => labels.flatMap((label, row) => (label === 1 ? [row] : []));
