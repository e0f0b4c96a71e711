import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { Random } from '../../src/numeric/random.js';
import { mean } from '../../src/numeric/statistics.js';
import { DAY, miss } from '../support/calendar.js';
import { HOUR, runModel } from '../support/run-model.js';

/** Between 20 and 80, with the peak at noon. */
const daily = (time: number) => 50 - 30 * Math.cos((2 * Math.PI * time) / DAY);

describe('with less than three days of rows', () => {
  it.each([
    ['hours', HOUR],
    ['minutes', HOUR / 60],
    ['ten seconds', HOUR / 360],
  ])('expects the morning rise of yesterday, on %s', async (_, step) => {
    for (const hours of [30, 40, 60]) {
      const { error } = await miss(
        daily,
        '2024-06-12T04:00Z',
        (hours * HOUR) / step,
        (8 * HOUR) / step,
        {},
        step,
      );
      // The last value would miss by 27.
      expect(error, `${hours} hours`).toBeLessThan(27 / 3);
    }
  });

  it('takes the noise of the last row for no departure from yesterday', async () => {
    const step = HOUR / 60;
    const errors = [];
    for (const last of [-8, 8]) {
      const random = new Random(1);
      const times = Array.from({ length: 2880 }, (_, row) => 6 * HOUR + row * step);
      const values = times.map((time, row) => daily(time) + (row === 2879 ? last : 4 * random.normal()));
      const { columns } = await runModel('auto_forecaster', [values], { predict_length: 120 }, { times });
      errors.push(mean(columns[0].map((value, at) => Math.abs(value - daily(6 * HOUR + at * step)))));
    }
    expect(Math.max(...errors)).toBeLessThan(1);
  });

  it('lets a machine run on that has stood at this hour on the days before', async () => {
    const values = Array.from({ length: 700 }, (_, row) => (row < 640 ? 0 : 50 + Math.sin(row)));
    const times = values.map((_, row) => (row * HOUR) / 12);
    const { columns } = await runModel(
      'auto_forecaster',
      [values],
      { predict_length: 12, lower: 0 },
      { times },
    );
    expect(Math.min(...columns[0])).toBeGreaterThan(25);
  });

  it('says that the day is a guess, and makes none with sp=1', async () => {
    expect((await miss(daily, '2024-06-12T04:00Z', 30, 8)).found('seasons')).toBe('perhaps 24 steps (a day)');
    expect((await miss(daily, '2024-06-12T04:00Z', 30, 8, { sp: 1 })).found('seasons')).toBe('none');
  });

  it('does not repeat a change of the set point', async () => {
    const signal = (time: number) => (time < Date.parse('2024-06-11T06:00Z') ? 40 : 70);
    for (const rows of [400, 500, 700])
      expect((await miss(signal, '2024-06-12T04:00Z', rows, 96, {}, HOUR / 12)).error).toBeLessThan(3);
  });

  it('misses a random walk by at most a quarter more than the last value, which is best there', async () => {
    const ratios = [];
    for (let seed = 1; seed <= 40; seed++) {
      const random = new Random(seed);
      let level = 0;
      const walk = Array.from({ length: 30 + seed }, () => (level += random.normal()));
      const { columns } = await runModel('auto_forecaster', [walk], { predict_length: 12 });
      // The squared error to expect, as a share of the last value's.
      ratios.push(1 + mean(columns[0].map((value) => (value - level) ** 2)) / 6.5);
    }
    expect(Math.sqrt(mean(ratios))).toBeLessThan(1.25);
  });

  it('gives finite, ordered quantiles for any length and holes', async () => {
    const row = fc.oneof({ weight: 4, arbitrary: fc.integer({ min: -50, max: 50 }) }, fc.constant(NaN));
    const rows = fc.array(row, { minLength: 3, maxLength: 80, size: 'max' });
    await fc.assert(
      fc.asyncProperty(rows, fc.constantFrom(HOUR, 3 * HOUR, 6 * HOUR), async (inner, step) => {
        const values = [1, ...inner, 2];
        const { columns } = await runModel(
          'auto_forecaster',
          [values],
          { predict_length: 60 },
          { times: values.map((_, at) => at * step), outputs: [{ quantile: 0.1 }, { quantile: 0.9 }] },
        );
        const [low, high] = columns;
        expect(low.every((value, at) => Number.isFinite(value) && value <= high[at])).toBe(true);
      }),
      { seed: 1, numRuns: 100 },
    );
  });
});

describe('with a few days of sunshine', () => {
  const step = HOUR / 4;
  /** The 0.1, 0.5 and 0.9 quantiles of the next day and night, after days of so much `sun` that end at 15:00. */
  async function panel(sun: number[]) {
    const random = new Random(1);
    const values = Array.from({ length: 96 * sun.length - 36 }, (_, row) => {
      const share = sun[Math.floor(row / 96)];
      const clouds = share < 1 ? Math.exp(0.3 * random.normal()) : 1;
      return Math.max(0, -1000 * Math.cos((Math.PI * row) / 48)) * share * clouds;
    });
    const times = values.map((_, row) => Date.parse('2024-06-10') + row * step);
    const outputs = [0.1, 0.5, 0.9].map((quantile) => ({ quantile }));
    const { columns, found } = await runModel(
      'auto_forecaster',
      [values],
      { predict_length: 96 },
      { times, outputs },
    );
    return {
      atMidnight: columns.map((column) => column[36]),
      atNoon: columns.map((column) => column[84]),
      found,
    };
  }

  it('expects none at night after the first clear day', async () => {
    const { atMidnight } = await panel([0.3, 0.5, 0.2, 0.4, 0.3, 1]);
    expect(atMidnight[1]).toBeLessThan(20);
    expect(atMidnight[2]).toBeLessThan(100);
  });

  it('is surer of the night than of the noon after two days', async () => {
    const { atMidnight, atNoon } = await panel([1, 0.4, 0.8]);
    expect(atMidnight[2] - atMidnight[0]).toBeLessThan((atNoon[2] - atNoon[0]) / 2);
  });

  it('takes two dull days that came three days apart for no season', async () => {
    expect((await panel([1, 0.2, 1, 1, 0.2, 1, 1])).found('seasons')).toBe('96 steps (a day)');
  });
});
