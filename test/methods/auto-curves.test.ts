import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { queriesFrom } from '../../src/methods/auto/member.js';
import { bentStretches, curve } from '../../src/methods/auto/members/curve.js';
import { Random } from '../../src/numeric/random.js';
import { DAY, miss } from '../support/calendar.js';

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
