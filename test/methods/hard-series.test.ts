import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import type { Column } from '../../src/series/frame.js';
import { suiteNode } from '../node/support.js';
import { StatusError } from '../support/client.js';
import { describeShared, sharedPath } from '../support/shared.js';
import { expectClose } from './forecasting.js';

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

function columnOf(type: string, values: number[]): Column {
  if (type === 'FLOAT') return { type, values: Float32Array.from(values) };
  if (type === 'INT32') return { type, values: Int32Array.from(values) };
  if (type !== 'INT64') return { type: 'DOUBLE', values: Float64Array.from(values) };
  // JSON.parse rounds the largest INT64 up, past its type.
  return {
    type,
    values: BigInt64Array.from(values, (value) => (value >= 2 ** 63 ? 2n ** 63n - 1n : BigInt(value))),
  };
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

describeShared('series that have broken other libraries, through the node', () => {
  const cases: HardCase[] = JSON.parse(readFileSync(sharedPath('cases', 'hard-series.json'), 'utf8'));

  const suite = suiteNode();

  it.each(cases)('$name', async (item) => {
    const columns = item.columns.map((values) => columnOf(item.type, values));
    const result = await suite.node.client.infer(item.model, columns, item.options).catch((error) => error);
    const refusal = item.expect.error ?? item.or_error;
    if (!(result instanceof StatusError)) result.forEach((values) => check(item, values));
    else if (refusal) expect(result.message).toMatch(new RegExp(refusal, 'i'));
    else throw result;
  });
});
