import { describe, expect, it } from 'vitest';
import { naive } from '../../src/methods/naive/index.js';
import type { Random } from '../../src/numeric/random.js';
import {
  casesOf,
  expectClose,
  expectCoverage,
  expectReference,
  fit,
  reference,
  seriesOf,
} from './forecasting.js';

describe(`the naive forecaster, against ${reference.tools}`, () => {
  it.each(casesOf('naive'))('%s', (_, item) =>
    expectReference(fit(naive, seriesOf(item), item.parameters), item),
  );
});

describe('the naive forecaster', () => {
  const gappy = [NaN, 20, 30, 12, NaN, 33, 14, 24, NaN];

  it('stays in phase over missing rows', () => {
    expectClose(fit(naive, gappy, { sp: '3' }).predict(4), [14, 24, 33, 14], 0);
    expectClose(fit(naive, gappy, { sp: '3', strategy: 'mean' }).predict(3), [13, 22, 31.5], 1e-12);
    expectClose(fit(naive, [NaN, 1, NaN, 5, NaN], { strategy: 'drift' }).predict(2), [9, 11], 1e-12);
  });

  it('fits the last row from the rows before it', () => {
    expect(fit(naive, [1, 2, 7]).lastFitted()).toBe(2);
    expect(fit(naive, [1, 2, 7], { sp: '2' }).lastFitted()).toBe(1);
    expect(fit(naive, [1, 2, 7], { strategy: 'drift' }).lastFitted()).toBeCloseTo(5, 12);
    expect(fit(naive, [4]).lastFitted()).toBe(4);
  });

  it('says what a short or gappy series lacks', () => {
    expect(() => fit(naive, [1, 2], { sp: '1000000000000' })).toThrow(
      /at least 1000000000000 rows, but got 2/,
    );
    expect(() => fit(naive, [1, NaN, 2, NaN], { sp: '2' })).toThrow(/place 2 has none/);
    expect(() => fit(naive, [1], { strategy: 'drift' })).toThrow(/at least 2 rows/);
  });

  const walk = (lag: number, drift: number) => (random: Random, rows: number) => {
    const series: number[] = [];
    for (let row = 0; row < rows; row++) series.push((series[row - lag] ?? 0) + drift + random.normal());
    return series;
  };

  it('covers 90% with its 90% interval', () => {
    expectCoverage(naive, {}, walk(1, 0));
    expectCoverage(naive, { sp: '4' }, walk(4, 0));
    expectCoverage(naive, { strategy: 'drift' }, walk(1, 2));
    expectCoverage(naive, { strategy: 'mean', sp: '48' }, (random, rows) =>
      Array.from({ length: rows }, (_, row) => (row % 48) + random.normal()),
    );
  });
});
