import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { findMovedDay } from '../../src/methods/auto/moved-day.js';
import { chooseSeasons } from '../../src/methods/auto/seasons.js';
import { Random } from '../../src/numeric/random.js';
import { mean } from '../../src/numeric/statistics.js';
import { TimeZone } from '../../src/series/time/zone.js';
import { DAY, miss, works } from '../support/calendar.js';
import { HOUR, runModel } from '../support/run-model.js';

const berlin = TimeZone.named('Europe/Berlin')!;

const plant =
  (daysOff: string[] = [], weekends = true) =>
  (time: number) => {
    const local = new Date(berlin.toLocal(time));
    const rests =
      (weekends && local.getUTCDay() % 6 === 0) || daysOff.includes(local.toISOString().slice(5, 10));
    return !rests && local.getUTCHours() >= 6 && local.getUTCHours() < 18 ? 100 : 20;
  };

describe('time_zone', () => {
  const zone = { time_zone: 'Europe/Berlin' };

  it.each([
    ['ahead, in spring', '2024-03-30T12:00Z'],
    ['just behind, in spring', '2024-04-01T00:00Z'],
    ['ahead, in autumn', '2024-10-26T12:00Z'],
    ['in the repeated hour', '2024-10-27T01:00Z'],
    ['three days behind, in autumn', '2024-10-30T00:00Z'],
  ])('follows a clock change that lies %s', async (_, origin) => {
    expect((await miss(plant(), origin, 1000, 96, zone)).error).toBeLessThan(0.8);
  });

  it('is needed for that', async () => {
    expect((await miss(plant(), '2024-03-30T12:00Z', 1000, 96)).error).toBeGreaterThan(2);
  });

  it('leaves a series with the sun once it has shown that it keeps no summer time', async () => {
    const sun = (time: number) => 100 * Math.sin((2 * Math.PI * time) / DAY);
    const { error, found } = await miss(sun, '2024-04-02T00:00Z', 1000, 24, zone);
    expect(error).toBeLessThan(0.8);
    expect(found('clock')).toMatch(/did not move/);
  });
});

describe('a clock change without time_zone', () => {
  it.each([
    ['2024-04-04T00:00Z', HOUR, /earlier for the last [3-5] days/],
    ['2024-04-17T00:00Z', HOUR, /earlier for the last 17 days/],
    ['2024-10-31T00:00Z', HOUR / 4, /later for the last [34] days/],
  ])('is followed at %s', async (origin, step, finding) => {
    const { error, found } = await miss(plant(), origin, 2000, 96, {}, step);
    expect(found('clock')).toMatch(finding);
    expect(error).toBeLessThan(0.8);
  });

  it('is found although the weekends are idle', () => {
    for (let seed = 1; seed <= 30; seed++) {
      const random = new Random(seed);
      const values = Float64Array.from(
        { length: 1200 },
        (_, row) => plant()(Date.parse('2024-03-01') + row * HOUR) + random.normal(),
      );
      expect(findMovedDay(values, 24)?.shift).toBe(1);
    }
  });

  it('is not seen in one late Friday', async () => {
    const late = (time: number) => plant()(time - (time > Date.parse('2024-06-07') ? HOUR : 0));
    expect((await miss(late, '2024-06-09T12:00Z', 1000, 24)).found('clock')).toBeUndefined();
  });

  it('is followed under a zone that knows nothing of it, as the default of jobs', async () => {
    const { error, found } = await miss(plant(), '2024-04-04T00:00Z', 1000, 24, { time_zone: 'UTC+8' });
    expect(found('clock')).toMatch(/earlier/);
    expect(error).toBeLessThan(0.8);
  });

  it('is followed once under the right zone, and a later move of the shifts too', async () => {
    const zone = { time_zone: 'Europe/Berlin' };
    expect((await miss(plant(), '2024-04-04T00:00Z', 1000, 24, zone)).found('clock')).toBeUndefined();
    const late = (time: number) => plant()(time - (time > Date.parse('2024-04-21') ? HOUR : 0));
    expect((await miss(late, '2024-04-26T00:00Z', 1500, 24, zone)).error).toBeLessThan(0.8);
  });

  it('is not seen in a few late mornings', async () => {
    const late = (time: number) => plant()(time - ([3, 5].includes(new Date(time).getUTCDate()) ? HOUR : 0));
    expect((await miss(late, '2024-06-08T00:00Z', 1000, 24)).found('clock')).toBeUndefined();
  });

  it('is not seen in a routine that stays, whatever its noise, gaps and length', () => {
    const numbers = [fc.nat(), fc.integer({ min: 1, max: 3000 }), fc.integer({ min: 0, max: 5 })] as const;
    fc.assert(
      fc.property(...numbers, (seed, rows, noise) => {
        const random = new Random(seed);
        const values = Float64Array.from({ length: rows }, (_, row) =>
          random.uniform() < 0.05 ? NaN : (row % 24 < 10 ? 20 : 0) + noise * random.normal(),
        );
        expect(findMovedDay(values, 24)).toBeUndefined();
      }),
      { seed: 1, numRuns: 100 },
    );
  });
});

describe('holidays', () => {
  it('makes a first holiday like a Sunday, on the clock of the region', async () => {
    const arguments_ = [plant(['10-03']), '2024-10-02T12:00Z', 1000, 72] as const;
    expect((await miss(...arguments_)).error).toBeGreaterThan(10);
    expect((await miss(...arguments_, { holidays: 'DE' })).error).toBeLessThan(1.2);
  });

  it('knows what only one region keeps', async () => {
    const arguments_ = [plant(['10-03', '11-01']), '2024-10-31T23:00Z', 1000, 24] as const;
    expect((await miss(...arguments_, { holidays: 'de-by' })).error).toBeLessThan(1.2);
    expect((await miss(...arguments_, { holidays: 'DE-HH' })).error).toBeGreaterThan(10);
  });

  it('keeps a past holiday out of the same day of the next week', async () => {
    const { error, found } = await miss(plant(['10-03']), '2024-10-09T22:00Z', 500, 24, { holidays: 'DE' });
    expect(error).toBeLessThan(1);
    expect(found('days off')).toMatch(/^1 in the history/);
  });

  it("learns a plant's own days off where it has no weekend", async () => {
    const signal = plant(['06-10', '06-25', '06-26', '07-17'], false);
    const own = { time_zone: 'Europe/Berlin', holidays: '2024-06-10 2024-06-25..2024-06-26 07-17' };
    expect((await miss(signal, '2024-07-16T12:00Z', 1200, 60, own)).error).toBeLessThan(1.5);
  });

  it('works on daily rows', async () => {
    const daily = (time: number) => plant(['05-01', '05-09', '05-20', '10-03'])(time + 10 * HOUR);
    expect((await miss(daily, '2024-10-01T00:00Z', 170, 7, { holidays: 'DE' }, DAY)).error).toBeLessThan(1.5);
  });

  it.each([
    [{ holidays: 'XX' }, /"XX" are not known.*two letters/],
    [{ holidays: 'DE-ZZ' }, /DE has BB, BE/],
    [{ holidays: '2024-02-30' }, /neither a country/],
    [{ holidays: '2024-05-02..2024-05-01' }, /neither a country/],
    [{ holidays: 'DE', spacing: 'rows' }, /needs times whose steps make up a day/],
  ])('refuses %o', (parameters, message) =>
    expect(miss(plant(), '2024-10-02T12:00Z', 100, 1, parameters)).rejects.toThrow(message),
  );
});

describe('seasons', () => {
  it('finds the year in two years of days', async () => {
    const load = (time: number) =>
      100 + 30 * Math.sin((2 * Math.PI * time) / (365.25 * DAY)) ** 5 + plant()(time + 10 * HOUR) / 10;
    const { error, found } = await miss(load, '2024-02-01T00:00Z', 730, 60, {}, DAY);
    expect(found('seasons')).toBe('7 steps (a week), 365 steps (a year)');
    expect(error).toBeLessThan(2);
  });

  it('finds the year in thirteen months of days', async () => {
    const heating = (time: number) => 100 + 40 * Math.cos((2 * Math.PI * time) / (365.25 * DAY));
    const { error, found } = await miss(heating, '2024-02-01T00:00Z', 400, 60, {}, DAY);
    expect(found('seasons')).toMatch(/a year/);
    expect(error).toBeLessThan(2);
  });

  it.each<[string, (days: number) => number]>([
    ['growth that speeds up', (days) => (days / 40) ** 2],
    ['one step', (days) => (days > 200 ? 50 : 0)],
  ])('takes %s for no year', async (_, course) => {
    const signal = (time: number) => course(400 + (time - Date.parse('2024-02-01')) / DAY);
    expect((await miss(signal, '2024-02-01T00:00Z', 400, 14, {}, DAY)).found('seasons')).not.toMatch(
      /a year/,
    );
  });

  it.each([725, 730, 735, 1095])('makes no jump of the growth in %i days', async (rows) => {
    const load = (time: number) =>
      time / DAY / 4 + 30 * Math.sin((2 * Math.PI * time) / (365.25 * DAY)) ** 21;
    expect((await miss(load, '2024-02-01T00:00Z', rows, 14, {}, DAY)).error).toBeLessThan(2);
  });

  it('finds no week in the weather, and one in a small habit of Sundays', async () => {
    const weeks = { weather: 0, sundays: 0 };
    for (let seed = 1; seed <= 10; seed++) {
      const random = new Random(seed);
      let front = 0;
      const weather = Array.from(
        { length: 8 * 168 },
        (_, row) => 5 * Math.sin((2 * Math.PI * row) / 24) + (front = 0.97 * front + random.normal()),
      );
      const sundays = weather.map((value, row) => value - (row % 168 >= 150 && row % 168 < 162 ? 5 : 0));
      for (const [kind, values] of Object.entries({ weather, sundays }))
        weeks[kind] += Number(
          (await runModel('auto_forecaster', [values])).found('seasons')!.includes('week'),
        );
    }
    expect(weeks.weather).toBeLessThanOrEqual(1);
    expect(weeks.sundays).toBeGreaterThanOrEqual(9);
  });

  it('keeps the week of a plant that stops only on Sundays, in any four weeks', async () => {
    const plant = works({ days: [1, 2, 3, 4, 5, 6], from: 0, to: 24 });
    for (let hours = 0; hours < 168; hours += 4) {
      const origin = new Date(Date.parse('2024-06-10T00:00Z') + hours * HOUR).toISOString();
      expect((await miss(plant, origin, 28 * 24, 168)).error).toBeLessThan(1);
    }
  });

  it('takes a period that is a row off the week for the week', () => {
    const values = new Float64Array(360).map((_, row) => Number(row % 170 < 120));
    expect(chooseSeasons(values, undefined, { day: 24, week: 168 }).long).toBe(168);
    expect(chooseSeasons(values, undefined, {}).short).toBe(170);
  });

  it('follows output that is ramped up in the working hours alone', async () => {
    const origin = '2024-06-10T00:00Z';
    const rising = (time: number) =>
      20 + (works()(time) - 20) * (1 + (time - Date.parse(origin)) / (70 * DAY));
    expect((await miss(rising, origin, 6 * 168, 168)).error).toBeLessThan(1.2);
  });

  it('keeps a week that the user names', async () => {
    const sun = (time: number) => 10 * Math.sin((2 * Math.PI * time) / DAY);
    expect((await miss(sun, '2024-02-01T00:00Z', 1500, 24)).found('seasons')).not.toMatch(/week/);
    expect((await miss(sun, '2024-02-01T00:00Z', 1500, 24, { sp: 168 })).found('seasons')).toMatch(/week/);
  });

  it('repeats less than a fifth of last week’s days off that nobody named', async () => {
    const closed = ['05-01', '05-20', '06-06', '06-07'];
    expect((await miss(plant(closed), '2024-06-12T22:00Z', 1700, 48)).error).toBeLessThan(40 / 5);
  });

  it('follows a machine cycle that keeps no exact length', async () => {
    const errors = [];
    for (let seed = 1; seed <= 6; seed++) {
      const random = new Random(seed);
      const clean: number[] = [];
      while (clean.length < 1540) {
        const length = Math.round(85 + 5 * random.normal());
        for (let row = 0; row < length; row++)
          clean.push(10 * Math.min(row / length / 0.3, (1 - row / length) / 0.7));
      }
      const values = clean.slice(0, 1500).map((value) => value + 0.3 * random.normal());
      const times = values.map((_, row) => 1.7e12 + 1000 * row);
      const { columns, found } = await runModel(
        'auto_forecaster',
        [values],
        { predict_length: 40 },
        { times },
      );
      expect(found('seasons')).toMatch(/\b8\d steps/);
      errors.push(mean(columns[0].map((value, step) => Math.abs(value - clean[1500 + step]))));
    }
    // The mean alone is off by 2.5.
    expect(mean(errors)).toBeLessThan(0.8);
  });
});
