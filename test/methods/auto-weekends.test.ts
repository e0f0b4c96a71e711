import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { weekendEffect } from '../../src/methods/auto/members/weekend.js';
import { Random } from '../../src/numeric/random.js';
import { DAY, miss, works } from '../support/calendar.js';
import { HOUR } from '../support/run-model.js';

describe('with less than two weeks of rows', () => {
  it.each([
    ['a Monday after its first weekend', '2024-06-10T00:00Z', 6],
    ['a Sunday after its first Saturday', '2024-06-09T00:00Z', 6],
    ['the second weekend', '2024-06-15T00:00Z', 10],
    ['the Monday after that', '2024-06-17T00:00Z', 13],
  ])('forecasts %s', async (_, origin, days) => {
    const { error, found } = await miss(works(), origin, 24 * days, 48);
    expect(error).toBeLessThan(1.5);
    expect(found('weekends')).toMatch(/differ/);
  });

  it.each([
    ['in Los Angeles', { offset: -8 }],
    ['in Shanghai', { offset: 8 }],
    ['in Auckland', { offset: 12 }],
    ['that rests only on Sundays', { days: [1, 2, 3, 4, 5, 6] }],
    ['that works round the clock', { from: 0, to: 24 }],
  ])('forecasts the weekend of a plant %s', async (_, plant) => {
    expect((await miss(works(plant), '2024-06-14T06:00Z', 24 * 11, 96)).error).toBeLessThan(2);
  });

  it('does so on quarter hours, and for several weeks ahead', async () => {
    expect((await miss(works(), '2024-06-13T00:00Z', 96 * 9, 96 * 21, {}, HOUR / 4)).error).toBeLessThan(2);
  });

  it('makes no step at the end of a weekend over which a building has cooled down', async () => {
    const step = HOUR / 12;
    const heating = works({ from: 0, to: 24 });
    const room = (time: number) => {
      let sum = 0;
      for (let ago = 0; ago < 360; ago++) sum += heating(time - ago * step) * (59 / 60) ** ago;
      return sum / 60;
    };
    const [ahead] = (await miss(room, '2024-06-16T20:00Z', 288 * 6, 144, {}, step)).columns;
    // The weekend has taken 80 from the room.
    expect(Math.max(...ahead.slice(1).map((value, at) => value - ahead[at]))).toBeLessThan(80 / 4);
  });

  it('does not repeat two days off in the middle of a week', async () => {
    const signal = (time: number) =>
      time >= Date.parse('2024-06-04') && time < Date.parse('2024-06-06')
        ? 20
        : works({ days: [0, 1, 2, 3, 4, 5, 6] })(time);
    const { error, found } = await miss(signal, '2024-06-11T00:00Z', 24 * 10, 48);
    expect(error).toBeLessThan(4);
    expect(found('weekends')).toBeUndefined();
  });

  it('does not repeat a fault of one Saturday', async () => {
    const signal = (time: number) =>
      80 - 40 * Math.exp(-(((time - Date.parse('2024-06-08T14:00Z')) / (8 * HOUR)) ** 2));
    expect((await miss(signal, '2024-06-15T00:00Z', 24 * 11, 48)).error).toBeLessThan(1);
  });

  it('assumes no weekend where the times say nothing', async () => {
    const signal = (time: number) =>
      50 * Math.sin((2 * Math.PI * time) / DAY) * Number(works({ from: 0, to: 24 })(time) > 50);
    const { found } = await miss(signal, '2024-06-14T00:00Z', 24 * 10, 1, { spacing: 'rows' });
    expect(found('weekends')).toBeUndefined();
  });
});

it.each([15, 20, 26])('takes the idle Sundays of %i days for no outages', async (days) => {
  const plant = works({ days: [1, 2, 3, 4, 5, 6], from: 8, to: 16 });
  expect((await miss(plant, '2024-06-15T00:00Z', 24 * days, 72)).error).toBeLessThan(1.5);
});

it('takes no single outage in several weeks for a weekend, wherever it lies', async () => {
  const origin = '2024-06-15T00:00Z';
  const numbers = [fc.integer({ min: 16, max: 42 }), fc.integer({ min: 6, max: 20 }), fc.nat(280)] as const;
  await fc.assert(
    fc.asyncProperty(...numbers, async (days, hours, ago) => {
      const end = Date.parse(origin) - (24 + ago) * HOUR;
      const signal = (time: number) =>
        time < end && time >= end - hours * HOUR ? 0 : 100 + 10 * Math.sin((2 * Math.PI * time) / DAY);
      expect((await miss(signal, origin, 24 * days, 168)).error).toBeLessThan(1.5);
    }),
    { seed: 1, numRuns: 40, examples: [[19, 20, 0]] },
  );
});

describe('weekendEffect', () => {
  const seasons = (untilSaturday: number) => ({ short: 24, long: 1, untilSaturday });

  it('seldom sees a weekend in the weather', () => {
    let seen = 0;
    for (let seed = 1; seed <= 200; seed++) {
      const random = new Random(seed);
      let front = 0;
      const weather = Float64Array.from(
        { length: 100 + seed },
        (_, row) => 5 * Math.sin((2 * Math.PI * row) / 24) + (front = 0.97 * front + random.normal()),
      );
      if (weekendEffect(weather, seasons((7 * seed) % 168))) seen++;
    }
    expect(seen).toBeLessThanOrEqual(4);
  });

  it('is finite, no more than noise on five days of each week, and nothing on four', () => {
    const numbers = [
      fc.nat(),
      fc.integer({ min: 96, max: 1008 }),
      fc.nat(167),
      fc.constantFrom(0, 1e-9, 1),
    ] as const;
    fc.assert(
      fc.property(...numbers, (seed, rows, shift, noise) => {
        const random = new Random(seed);
        const values = Float64Array.from(
          { length: rows },
          (_, row) => works()((row + shift) * HOUR) + noise * random.normal(),
        );
        const effect = weekendEffect(values, {
          ...seasons((48 - ((rows + shift) % 168) + 168) % 168),
          long: rows < 336 ? 1 : 168,
        });
        if (rows >= 168) expect(effect).toBeDefined();
        const ahead = new Float64Array(168);
        effect?.addTo(
          { origins: new Int32Array(168).fill(rows), steps: Int32Array.from(ahead.keys()) },
          ahead,
        );
        expect([...ahead, ...(effect?.expected ?? [])].every(Number.isFinite)).toBe(true);
        expect(ahead.filter((value) => Math.abs(value) > 4).length).toBeLessThanOrEqual(48);
        expect(ahead.filter(Boolean).length).toBeLessThanOrEqual(48 + 2 * 6);
      }),
      { seed: 1, numRuns: 100 },
    );
  });
});
