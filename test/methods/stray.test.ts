import { readdirSync, readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { stray } from '../../src/methods/stray/index.js';
import { Random } from '../../src/numeric/random.js';
import { describeShared, sharedPath } from '../support/shared.js';
import { flaggedRows, generate, label, sharedSeries } from './labelling.js';

const reference = JSON.parse(readFileSync(new URL('fixtures/stray.json', import.meta.url), 'utf8'));
const flagged = (columns: ArrayLike<number>[], options = {}) => flaggedRows(label(stray, columns, options));

describe('STRAY', () => {
  for (const { options, columns, flagged: expected } of reference.cases) {
    it(`equals ${reference.source} on ${columns.length} columns with ${JSON.stringify(options)}`, () => {
      expect(flagged(columns, options)).toEqual(expected);
    });
  }

  it.each([1, 2, 3])('flags the spikes and little else in %i columns of rounded readings', (width) => {
    for (const [seed, step] of [
      [1, 1],
      [2, 0.5],
      [3, 0.1],
    ]) {
      const random = new Random(seed);
      const columns = Array.from({ length: width }, () =>
        generate(2000, () => Math.fround(20 + step * Math.round(random.normal() / step))),
      );
      expect(flagged(columns)).toEqual([]);
      columns[0][700] = 45;
      columns[0][1500] = -3;
      expect(flagged(columns)).toEqual(expect.arrayContaining([700, 1500]));
      expect(flagged(columns).length).toBeLessThanOrEqual(2 * width);
    }
  });

  it('flags rare values beside constant or on-off ones, but not common ones', () => {
    expect(flagged([generate(60, (row) => (row === 9 ? 12 : 0))])).toEqual([9]);
    expect(flagged([generate(90, (row) => (row === 9 ? 500 : 230 * (row % 2)))])).toEqual([9]);
    const random = new Random(1);
    expect(flagged([generate(900, (row) => (row % 3 ? 0 : random.uniform()))])).toEqual([]);
    expect(flagged([generate(50, () => 7)])).toEqual([]);
    expect(flagged([generate(500, (row) => 0.1 * row)])).toEqual([]);
  });

  it('leaves out rows with a missing value, and columns without any', () => {
    const { columns, flagged: expected } = reference.cases[0];
    const padded = [NaN, NaN, ...columns[0]];
    expect(flagged([padded, padded.map(() => NaN)])).toEqual(expected.map((row: number) => row + 2));
  });

  it('is blind to scale and offset', () => {
    const { columns, flagged: expected } = reference.cases[0];
    for (const [scale, shift] of [
      [1e-300, 0],
      [5e306, 0],
      [1, 1e9],
    ]) {
      expect(flagged([columns[0].map((value: number) => value * scale + shift)])).toEqual(expected);
    }
  });

  it('refuses what it cannot do, and says why', () => {
    expect(() => flagged([[1, NaN]])).toThrow(/needs at least 2 rows/);
    expect(() => flagged([[1, 2]], { alpha: 0 })).toThrow(/alpha must be a number above 0/);
    const random = new Random(1);
    const wide = Array.from({ length: 30 }, () => generate(50_000, () => random.uniform()));
    expect(() => flagged(wide)).toThrow(/too long on 50000 rows of 30 columns/);
  });
});

describeShared('STRAY on real data', () => {
  it('equals sktime 1.3.0 on the airline series', () => {
    const airline = sharedSeries('airline.csv');
    expect(flagged([airline], { k: 2 })).toEqual([90, 120, 138, 139]);
    for (const k of [3, 5, 10, 20]) expect(flagged([airline], { k })).toEqual([]);
  });

  it('flags few rows of rounded sensor readings', () => {
    for (const file of readdirSync(sharedPath('data', 'nab')).filter((name) => name.endsWith('.csv'))) {
      const series = sharedSeries('nab', file);
      expect(flagged([series]).length / series.length, file).toBeLessThan(0.01);
    }
  });
});
