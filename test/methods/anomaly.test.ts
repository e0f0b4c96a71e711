import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { anomalyDetector } from '../../src/methods/anomaly/index.js';
import { Random } from '../../src/numeric/random.js';
import { scoreNab, totalOf } from '../support/nab.js';
import { BACKGROUNDS, draw, FAULTS, plant, scoreFlags } from '../support/planted.js';
import { describeShared, sharedPath } from '../support/shared.js';
import { flaggedRows, generate, label, sharedSeries } from './labelling.js';

const flagged = (columns: ArrayLike<number>[], options = {}) =>
  flaggedRows(label(anomalyDetector, columns, options));
const range = (start: number, end: number) => Array.from({ length: end - start }, (_, at) => start + at);
const daily = (rows: number, change: (value: number, row: number) => number = (value) => value) =>
  draw(BACKGROUNDS['season of 24'], rows, 7).map(change);

/** The wanted rows are flagged, and at most two others. */
function expectFlags(found: number[], wanted: number[]) {
  expect(found).toEqual(expect.arrayContaining(wanted));
  expect(found.length).toBeLessThanOrEqual(wanted.length + 2);
}

describe('the anomaly detector', () => {
  it.each(Object.entries(BACKGROUNDS))('flags almost nothing in %s', (name, background) => {
    const heavy = ["Student's t, 3", 'skewed', 'growing season'].includes(name);
    expect(flagged([draw(background, 2000, 21)]).length).toBeLessThanOrEqual(heavy ? 12 : 4);
  });

  for (const name of ['noise', 'season of 100, trend', 'day and week', 'square wave', 'AR(1) 0.5'] as const) {
    it.each(Object.entries(FAULTS))(`finds each %s in ${name}`, (_, fault) => {
      const series = draw(BACKGROUNDS[name], 2000, 22);
      const count = fault.rows === 1 ? 20 : 3;
      const starts = plant(series, fault, count, 1, 22);
      const { hit, covered, stray } = scoreFlags(label(anomalyDetector, [series]), starts, fault);
      expect(hit).toBe(count);
      expect(covered).toBeGreaterThan(0.6 * count * fault.rows);
      expect(stray).toBeLessThan(20);
    });
  }

  it('judges a row by its place in the season', () => {
    expectFlags(flagged([daily(600, (value, row) => (row === 306 ? 0 : value))]), [306]);
    const random = new Random(1);
    const pulses = generate(2000, (row) => (row % 50 === 0 && row !== 1000 ? 30 : 0) + random.normal());
    expectFlags(flagged([pulses]), [1000]);
  });

  it('sees the first and the last rows, a long stretch, and the first row of a new level', () => {
    expectFlags(flagged([daily(500, (value, row) => value + (row === 0 || row > 494 ? 9 : 0))]), [
      0,
      ...range(495, 500),
    ]);
    expectFlags(
      flagged([daily(2000, (value, row) => value + (row >= 900 && row < 1100 ? 6 : 0))]),
      range(900, 1100),
    );
    expectFlags(flagged([daily(1000, (value, row) => value + (row >= 600 ? 10 : 0))]), [600]);
  });

  it('finds nothing in exact patterns but what breaks them', () => {
    const patterns = [
      () => 5,
      (row: number) => 0.1 * row,
      (row: number) => row % 37,
      (row: number) => Math.sin(row / 7),
      (row: number) => Math.round(5 * Math.sin(row / 40)),
    ];
    for (const pattern of patterns) {
      expect(flagged([generate(600, pattern)])).toEqual([]);
      expect(flagged([generate(600, (row) => pattern(row) + (row === 300 ? 50 : 0))])).toEqual([300]);
    }
  });

  it('is blind to scale and offset, and a huge spike hides no other', () => {
    const spiked = daily(600, (value, row) => value + (row === 300 ? 9 : 0));
    for (const [scale, shift] of [
      [1e-300, 0],
      [1e300, 0],
      [1, 1e12],
    ]) {
      expectFlags(flagged([spiked.map((value) => value * scale + shift)]), [300]);
    }
    expectFlags(flagged([spiked.with(100, 1e9)]), [100, 300]);
  });

  it('flags neither missing rows nor the edges of a gap in a trend', () => {
    const isMissing = (row: number) => row < 9 || row % 7 === 0 || (row > 500 && row < 640);
    const series = daily(1200, (value, row) =>
      isMissing(row) ? NaN : value + 0.1 * row + (row === 300 ? 9 : 0),
    );
    expectFlags(flagged([series, series.map(() => NaN)]), [300]);
  });

  it('flags what is odd in any column, or in how they follow each other', () => {
    const wandering = draw(BACKGROUNDS['AR(1) 0.9'], 1500, 1).map((value) => 5 * value);
    const follower = draw(BACKGROUNDS.noise, 1500, 2).map(
      (noise, row) => 2 * wandering[row] + noise + (row === 700 ? 10 : 0),
    );
    expect(flagged([follower])).not.toContain(700);
    expectFlags(flagged([wandering, follower, daily(1500).with(90, 40)]), [90, 700]);
  });

  it('flags more as the sensitivity rises, and takes sp as a hint', () => {
    const series = draw(BACKGROUNDS.noise, 2000, 3).with(500, 7);
    const counts = [0.2, 1, 2, 5].map((sensitivity) => flagged([series], { sensitivity }).length);
    expect(counts[0]).toBe(0);
    counts.slice(1).forEach((count, index) => expect(count).toBeGreaterThan(counts[index]));
    const ragged = draw(BACKGROUNDS.noise, 11, 4);
    const repeated = generate(440, (row) => (row === 200 ? 0 : 20 * ragged[row % 11]) + series[row]);
    expect(flagged([repeated], { sp: 11 })).toContain(200);
    expect(flagged([repeated], { sp: 1 })).not.toContain(200);
  });

  it('needs a glaring outlier among a handful of rows', () => {
    expect(flagged([[3.1, 2.9, 30, 3.3, 2.8, 3.2]])).toEqual([2]);
    expect(flagged([[3.1, 2.9, 3.9, 3.3, 2.8, 3.2]])).toEqual([]);
    expect(flagged([[1, 900]])).toEqual([]);
  });

  it('gives 0 or 1 for every row of anything, and 0 for a missing one', () => {
    const value = fc.oneof(
      fc.double({ noDefaultInfinity: true }),
      fc.integer({ min: 0, max: 3 }),
      fc.constant(NaN),
    );
    fc.assert(
      fc.property(
        fc.array(value, { maxLength: 120, size: 'max' }),
        fc.constantFrom({}, { sp: 2 }, { sp: 9 }),
        (values, options) => {
          const labels = label(anomalyDetector, [values], options);
          expect(labels).toEqual(values.map((given, row) => (Number.isNaN(given) ? 0 : labels[row] & 1)));
        },
      ),
      { seed: 1, numRuns: 200 },
    );
  });
});

describeShared('the anomaly detector on real data', () => {
  it('flags just the five doubled values of the airline series', () => {
    expect(flagged([sharedSeries('airline.csv')])).toEqual([0, 30, 60, 90, 120]);
  });

  it("hits most of NAB's windows with few false alarms", () => {
    const scores = scoreNab(sharedPath('data', 'nab'), (values) => label(anomalyDetector, [values]));
    expect(totalOf(scores, 'hit')).toBeGreaterThanOrEqual(16);
    expect(totalOf(scores, 'falseRows') / totalOf(scores, 'outside')).toBeLessThanOrEqual(0.005);
    expect(totalOf(scores, 'falseRuns')).toBeLessThanOrEqual(80);
  });
});
