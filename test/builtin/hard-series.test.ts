import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { loadBuiltin } from '../../src/builtin/index.js';
import { AinodeError } from '../../src/core/errors.js';
import { Parameters } from '../../src/core/parameters.js';
import { describeShared, sharedPath } from '../support/shared.js';
import { expectClose, fit } from './forecasting.js';

interface HardCase {
  name: string;
  model: string;
  options: Record<string, string>;
  type: string;
  columns: number[][];
  expect: {
    close?: number[];
    tolerance?: number;
    between?: number[];
    rows?: number;
    labels?: number[];
    error?: string;
  };
  or_error?: string;
}

async function answer({ model, options, type, columns }: HardCase): Promise<number[][] | AinodeError> {
  const { predict_length: horizon = '1', ...parameters } = options;
  const series = columns.map((values) =>
    Float64Array.from(type === 'FLOAT' ? Float32Array.from(values) : values),
  );
  const builtin = await loadBuiltin(model);
  try {
    if (builtin.task === 'label') return [[...builtin.configure(new Parameters(parameters))(series)]];
    return series.map((values) => [...fit(builtin, values, parameters).predict(Number(horizon))]);
  } catch (error) {
    if (error instanceof AinodeError && error.code !== 'internal') return error;
    throw error;
  }
}

/** States numbered in the order in which they first occur. */
const renamed = (labels: number[]) => labels.map((label) => [...new Set(labels)].indexOf(label));

function check({ model, expect: wanted }: HardCase, values: number[]) {
  expect(wanted.error).toBeUndefined();
  expect(values.every(Number.isFinite)).toBe(true);
  expect(values.length).toBe(wanted.rows ?? (wanted.close ?? wanted.labels)?.length);
  if (wanted.close) expectClose(values, wanted.close, wanted.tolerance!);
  if (wanted.labels && model === 'stray') expect(values).toEqual(wanted.labels);
  else if (wanted.labels) expect(renamed(values)).toEqual(renamed(wanted.labels));
  if (wanted.between) {
    expect(Math.min(...values)).toBeGreaterThanOrEqual(wanted.between[0]);
    expect(Math.max(...values)).toBeLessThanOrEqual(wanted.between[1]);
  }
}

describeShared('series that have broken other libraries', () => {
  const cases: HardCase[] = JSON.parse(readFileSync(sharedPath('cases', 'hard-series.json'), 'utf8'));

  it.each(cases)('$name', async (item) => {
    const result = await answer(item);
    const refusal = item.expect.error ?? item.or_error;
    if (!(result instanceof AinodeError)) result.forEach((values) => check(item, values));
    else if (refusal) expect(result.message).toMatch(new RegExp(refusal, 'i'));
    else throw result;
  });
});
