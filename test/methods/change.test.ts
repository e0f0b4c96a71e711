import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { changeDetector } from '../../src/methods/change/index.js';
import { BACKGROUNDS, changeErrors, CHANGES, draw, plantChanges, segmentStarts } from '../support/planted.js';
import { generate, label } from './labelling.js';

const changes = (columns: ArrayLike<number>[], options = {}) =>
  segmentStarts(label(changeDetector, columns, options));
const noisy = (rows: number, signal: (row: number) => number, seed = 1) =>
  draw(BACKGROUNDS.noise, rows, seed).map((noise, row) => noise + signal(row));
const step = (at: number) => (row: number) => (row >= at ? 4 : 0);

function expectNear(found: number[], planted: number[], rows = 3) {
  expect(found).toHaveLength(planted.length);
  expect(Math.max(...changeErrors(found, planted))).toBeLessThanOrEqual(rows);
}

describe('the change detector', () => {
  const steady = [
    'noise',
    'season of 24',
    'season of 100, trend',
    'day and week',
    'AR(1) 0.5',
    'AR(1) 0.9',
    'random walk',
    "Student's t, 3",
    'rounded',
  ] as const;
  it.each(steady)('finds no change in %s', (name) => {
    for (const rows of [500, 1000, 4000]) expect(changes([draw(BACKGROUNDS[name], rows, 41)])).toEqual([]);
  });

  it.each(Object.entries(CHANGES))('finds each %s in noise', (_, change) => {
    const series = draw(BACKGROUNDS.noise, 1500, 42);
    const planted = plantChanges(series, change, 4, 42);
    expectNear(changes([series]), planted, 8);
  });

  it.each(['season of 24', 'AR(1) 0.5', "Student's t, 3", 'skewed', 'rounded'] as const)(
    'finds steps in %s',
    (name) => {
      for (const change of [CHANGES.step, CHANGES['huge step']]) {
        const series = draw(BACKGROUNDS[name], 1000, 43);
        const planted = plantChanges(series, change, 3, 43);
        expectNear(changes([series]), planted);
      }
    },
  );

  it('numbers the segments from 0, and finds exact changes exactly', () => {
    expect(label(changeDetector, [[7, 7, 7, 7, 7, 7, 0, 0, 0, 0, 0, 0]]).join('')).toBe('000000111111');
    expect(changes([generate(50, (row) => ((row >= 15 && row < 30) || row >= 40 ? 230 : 0))])).toEqual([
      15, 30, 40,
    ]);
    expectNear(changes([generate(300, (row) => Math.max(0, row - 100))]), [100], 1);
    for (const pattern of [
      () => 3,
      (row: number) => 1e9 + 0.25 * row,
      (row: number) => (row === 37 ? 12 : 0),
    ]) {
      expect(changes([generate(100, pattern)])).toEqual([]);
    }
  });

  it('splits at regular switches of level, unless sp calls them a season', () => {
    const series = noisy(1000, (row) => 4 * (Math.floor(row / 100) % 2));
    expectNear(changes([series]), [100, 200, 300, 400, 500, 600, 700, 800, 900]);
    expect(changes([series], { sp: 200 })).toEqual([]);
  });

  it('is blind to scale, offset and spikes', () => {
    const series = noisy(600, step(300));
    for (const [scale, shift] of [
      [1e-300, 0],
      [1e300, 0],
      [1, 1e12],
    ]) {
      expectNear(changes([series.map((value) => value * scale + shift)]), [300]);
    }
    expectNear(changes([series.with(100, 1e9).with(450, -40)]), [300]);
  });

  it('follows a trend across missing rows', () => {
    const isMissing = (row: number) => row < 20 || row % 5 === 0 || (row > 200 && row < 300) || row > 780;
    expectNear(changes([noisy(800, (row) => (isMissing(row) ? NaN : 0.2 * row + step(501)(row)))]), [501]);
  });

  it('splits where any column changes, and counts copies of a column once', () => {
    const idle = [generate(600, () => 1), generate(600, () => NaN), noisy(600, () => 0, 3)];
    expectNear(changes([noisy(600, step(200), 1), noisy(600, step(400), 2), ...idle]), [200, 400]);
    expect(changes(Array(12).fill(noisy(2000, () => 0)))).toEqual([]);
  });

  it('finds fewer changes as the penalty rises', () => {
    const series = noisy(600, step(300));
    expect(changes([series], { penalty: 0.1 }).length).toBeGreaterThan(5);
    expectNear(changes([series], { penalty: 3 }), [300]);
    expect(changes([series], { penalty: 1000 })).toEqual([]);
    expect(() => changes([series], { penalty: 0 })).toThrow(/penalty must be a number above 0/);
  });

  it('gives rising segment numbers without a hole for anything', () => {
    const value = fc.oneof(
      fc.double({ noDefaultInfinity: true }),
      fc.integer({ min: 0, max: 3 }),
      fc.constant(NaN),
    );
    const options = fc.constantFrom({}, { sp: 3 }, { penalty: 1e-9 });
    fc.assert(
      fc.property(
        fc.array(fc.tuple(value, value), { maxLength: 100, size: 'max' }),
        options,
        (rows, chosen) => {
          const segments = label(
            changeDetector,
            [0, 1].map((axis) => rows.map((row) => row[axis])),
            chosen,
          );
          expect(segments).toHaveLength(rows.length);
          segments.forEach((segment, row) =>
            expect(row ? [0, 1] : [0]).toContain(segment - (segments[row - 1] ?? 0)),
          );
        },
      ),
      { seed: 1, numRuns: 200 },
    );
  });
});
