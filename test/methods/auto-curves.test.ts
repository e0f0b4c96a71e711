import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { queriesFrom } from '../../src/methods/auto/member.js';
import { bentStretches, curve } from '../../src/methods/auto/members/curve.js';
import { Random } from '../../src/numeric/random.js';
import { mean } from '../../src/numeric/statistics.js';
import { findTones } from '../../src/signal/tones.js';
import { DAY, miss } from '../support/calendar.js';
import { HOUR, runModel } from '../support/run-model.js';

const ORIGIN = '2024-06-10T00:00Z';
const ofDays = (law: (days: number) => number) => (time: number) => law((time - Date.parse(ORIGIN)) / DAY);
const wear = (days: number) => 20 + 60 * Math.exp(days / 70);
const noisy = (rows: number, law: (share: number) => number, seed = 1) => {
  const random = new Random(seed);
  return new Float64Array(rows).map((_, row) => law(row / rows) + 0.01 * random.normal());
};

describe('a trend that bends', () => {
  it.each<[string, (days: number) => number]>([
    ['wear that speeds up', wear],
    ['a capacity that fades ever faster', (days) => 200 - wear(days)],
    ['wear beside a week', (days) => wear(days) + 8 * Math.sin((2 * Math.PI * days) / 7)],
  ])('is carried on: %s', async (_, law) => {
    expect((await miss(ofDays(law), ORIGIN, 400, 60, {}, DAY)).error).toBeLessThan(1);
  });

  it('levels off where it has been slowing down', async () => {
    const warming = ofDays((days) => 500 - 60 * Math.exp(-days / 25));
    expect((await miss(warming, ORIGIN, 60, 40, {}, DAY)).error).toBeLessThan(2.5);
  });

  it('goes straight on after as long as it was seen', () => {
    const far = new Float64Array(1000);
    curve(120, [])({ values: noisy(120, (share) => Math.exp(4 * share)) })(queriesFrom(120, 1000), far);
    expect(far[119] / Math.exp(8)).toBeCloseTo(1, 1);
    expect((far[999] - far[899]) / (far[299] - far[199])).toBeCloseTo(1, 6);
  });

  it('is told from a line, a knee and a repair', () => {
    const growth = (share: number) => Math.exp(4 * (share - 1));
    expect(bentStretches(noisy(480, growth), [])).toContain(480);
    expect(
      bentStretches(
        noisy(480, (share) => share),
        [],
      ),
    ).toEqual([]);
    expect(
      bentStretches(
        noisy(480, (share) => share + 4 * Math.max(0, share - 0.7)),
        [],
      ),
    ).toEqual([]);
    expect(
      bentStretches(
        noisy(480, (share) => growth(share) - (share > 0.99 ? 0.3 : 0)),
        [],
      ),
    ).toEqual([]);
  });

  it('is rarely seen in a random walk', () => {
    const walks = fc.sample(fc.nat(), { seed: 1, numRuns: 300 }).map((seed) => {
      const random = new Random(seed);
      let level = 0;
      return new Float64Array(500).map(() => (level += random.normal()));
    });
    expect(walks.filter((walk) => bentStretches(walk, []).length).length).toBeLessThan(4);
  });
});

it('keeps a cleaning every 450 hours that has come only three times', async () => {
  const fouling = (row: number) => 10 + 0.1 * ((row + 280) % 450) + 2 * Math.sin((Math.PI * row) / 12);
  const random = new Random(1);
  const values = Array.from({ length: 1500 }, (_, row) => fouling(row) + 0.5 * random.normal());
  const { columns } = await runModel('auto_forecaster', [values], { predict_length: 72 });
  expect(mean(columns[0].map((value, step) => Math.abs(value - fouling(1500 + step))))).toBeLessThan(2);
});

describe('waves', () => {
  const wave = (period: number, at: number, phase = 0) => Math.sin((2 * Math.PI * at) / period + phase);
  const tide = (time: number) =>
    30 * wave(12.42, time / HOUR) +
    10 * wave(12, time / HOUR, 1) +
    6 * wave(23.93, time / HOUR) +
    5 * wave(25.82, time / HOUR);

  it('of the tide are carried on for a week, and named', async () => {
    const { error, found } = await miss(tide, ORIGIN, 1440, 336, {}, HOUR / 2);
    expect(error).toBeLessThan(0.6);
    expect(found('waves')).toMatch(/^of 24\.84, 24, 47\.\d+, 51\.\d+ steps$/);
  });

  it('are found to a hundredth of a cycle over the series, whatever their periods', () => {
    const period = (min: number, max: number) => fc.double({ min, max, noNaN: true });
    fc.assert(
      fc.property(fc.tuple(period(2.2, 5), period(6, 12), period(15, 40)), fc.nat(), (periods, seed) => {
        const values = noisy(
          600,
          (share) => share + periods.reduce((sum, own, at) => sum + wave(own, 600 * share, at) / (at + 1), 0),
          seed,
        );
        const cycles = findTones(values).map(({ angle }) => (600 * angle) / (2 * Math.PI));
        periods.forEach((own, at) => expect(Math.abs(cycles[at] - 600 / own)).toBeLessThan(0.01));
      }),
      { seed: 1, numRuns: 50 },
    );
  });

  it('are not seen in noise or in a random walk', () => {
    for (let seed = 1; seed <= 50; seed++) {
      const noise = noisy(2000, () => 0, seed);
      let level = 0;
      expect([...findTones(noise), ...findTones(noise.map((step) => (level += step)))]).toEqual([]);
    }
  });

  it('are not trusted where a vibration grows', async () => {
    const seconds = (time: number) => (time - Date.parse(ORIGIN)) / 1000;
    const growing = (time: number) => 40 * wave(13.7, seconds(time)) * (1 + seconds(time) / 2000) ** 2;
    expect((await miss(growing, ORIGIN, 2000, 100, {}, 1000)).error).toBeLessThan(2);
  });

  it('include a backwash every 31 hours beside the day', async () => {
    const flow = (time: number) => 30 + 8 * wave(24, time / HOUR) - 20 * Number((time / HOUR) % 31 < 2);
    expect((await miss(flow, ORIGIN, 2016, 72)).error).toBeLessThan(0.4);
  });
});
