import { readFileSync } from 'node:fs';
import { UNWATCHED } from '../../src/model/context.js';
import type { DetectModel } from '../../src/model/detect.js';
import { untimedSeries } from '../../src/series/series.js';
import { Parameters } from '../../src/model/parameters.js';
import { sharedPath } from '../support/shared.js';

export const generate = (rows: number, at: (row: number) => number) =>
  Float64Array.from({ length: rows }, (_, row) => at(row));

export const parametersOf = (options: object) =>
  new Parameters(Object.fromEntries(Object.entries(options).map(([key, value]) => [key, String(value)])));

export function label(model: DetectModel, columns: ArrayLike<number>[], options = {}) {
  const parameters = parametersOf(options);
  const detect = model.configure(parameters);
  if (parameters.unknown().length) throw new Error(parameters.unknown().join(' '));
  return [...detect(untimedSeries(...columns.map((column) => Float64Array.from(column))), UNWATCHED).labels];
}

export const flaggedRows = (labels: number[]) => labels.flatMap((flag, row) => (flag ? [row] : []));

/** The last column of a CSV file in the shared data. */
export const sharedSeries = (...path: string[]) =>
  readFileSync(sharedPath('data', ...path), 'utf8')
    .trim()
    .split('\n')
    .slice(1)
    .map((line) => Number(line.slice(line.lastIndexOf(',') + 1)));
