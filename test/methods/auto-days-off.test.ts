import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { Random } from '../../src/numeric/random.js';
import { mean } from '../../src/numeric/statistics.js';
import { DAY, miss, works } from '../support/calendar.js';
import { HOUR, runModel, START } from '../support/run-model.js';

const WEDNESDAY = '2024-06-12T00:00Z';
const WEEK = 168;

/** The plant, idle on the days that lie so many before that Wednesday. */
const offOn =
  (daysAgo: number[], plant = works(), offset = 0) =>
  (time: number) =>
    daysAgo.includes(-Math.floor((time + offset * HOUR - Date.parse(WEDNESDAY)) / DAY)) ? 20 : plant(time);
const span = (from: number, to: number) => Array.from({ length: from - to + 1 }, (_, at) => to + at);

describe('days off that have no name', () => {
  it.each([
    ['yesterday', [1], 3, 1],
    ['the day after a weekend', [2], 4, 1],
    ['a week ago', [7], 3, 1],
    ['the last two days', [1, 2], 8, 2],
    ['a week that is over', span(9, 3), 8, 5],
    ['two weeks that are over', span(16, 3), 8, 10],
  ])('are not expected again: %s', async (_, days, weeks, count) => {
    const { error, found } = await miss(offOn(days), WEDNESDAY, weeks * WEEK, WEEK);
    expect(error).toBeLessThan(1);
    expect(found('unnamed days off')).toMatch(new RegExp(`^${count} in`));
  });

  it.each([
    ['in Los Angeles', { offset: -8 }, HOUR],
    ['in Auckland', { offset: 12 }, HOUR],
    ['that rests only on Sundays', { days: [1, 2, 3, 4, 5, 6] }, HOUR],
    ['that works round the clock', { from: 0, to: 24 }, HOUR],
    ['on quarter hours', {}, HOUR / 4],
    ['on whole days', { from: 0, to: 24 }, DAY],
  ])('are found in a plant %s', async (_, plant, step) => {
    const week = (7 * DAY) / step;
    const signal = offOn(span(9, 3), works(plant), plant.offset);
    const { error, found } = await miss(signal, WEDNESDAY, 8 * week, week, {}, step);
    expect(error).toBeLessThan(1);
    expect(found('unnamed days off')).toMatch(/^[56] in/);
  });

  it('last for the rest of today', async () => {
    expect((await miss(offOn([0]), '2024-06-12T13:00Z', 6 * WEEK, 48)).error).toBeLessThan(1);
  });

  it('may go on tomorrow, as the lower quantile says until work has resumed', async () => {
    const lowAtNoon = async (days: number[]) =>
      (await miss(offOn(days), WEDNESDAY, 6 * WEEK, 24, { quantile: 0.1 })).columns[0][12];
    expect(await lowAtNoon([1])).toBeLessThan(25);
    expect(await lowAtNoon([2])).toBeGreaterThan(95);
  });

  it.each([
    ['a stop that has lasted a week', span(8, 0)],
    ['Fridays that have been off twice running', [5, 12]],
    ['every second Friday', [12, 26, 40, 54]],
    ['the weeks before the plant started', span(60, 41)],
  ])('do not include %s', async (_, days) => {
    expect((await miss(offOn(days), WEDNESDAY, 8 * WEEK, 24)).found('unnamed days off')).toBeUndefined();
  });

  it('do not include the days after a clock change, in a town that gets up an hour later at weekends', async () => {
    const town = (time: number) => {
      const local = new Date(time - (time >= Date.parse('2024-06-10') ? HOUR : 0));
      const rises = local.getUTCDay() % 6 ? 6 : 7;
      return local.getUTCHours() >= rises && local.getUTCHours() < rises + 16 ? 100 : 20;
    };
    expect((await miss(town, WEDNESDAY, 8 * WEEK, 24)).found('unnamed days off')).toBeUndefined();
  });

  it('do not include a day that was not logged', async () => {
    const signal = (time: number) => (offOn([2], () => 0)(time) ? NaN : works()(time));
    expect((await miss(signal, WEDNESDAY, 8 * WEEK, 24)).found('unnamed days off')).toBeUndefined();
  });

  it('do not include a day that was odd in another way', async () => {
    const signal = (time: number) => (offOn([2], () => 0)(time) ? 120 - 1.5 * works()(time) : works()(time));
    expect((await miss(signal, WEDNESDAY, 8 * WEEK, 24)).found('unnamed days off')).toBeUndefined();
  });

  it('are hardly ever found in noise with a faint week', async () => {
    let alarms = 0;
    for (let seed = 1; seed <= 20; seed++) {
      const random = new Random(seed);
      const values = Array.from({ length: 84 }, (_, day) => (day % 7 < 5 ? 3 : 0) + random.normal());
      const times = values.map((_, day) => START + day * DAY);
      if ((await runModel('auto_forecaster', [values], {}, { times })).found('unnamed days off')) alarms++;
    }
    expect(alarms).toBeLessThanOrEqual(2);
  });

  it('are found beside a covariate that says nothing of them', async () => {
    const random = new Random(1);
    const times = Array.from(
      { length: 6 * WEEK },
      (_, row) => Date.parse(WEDNESDAY) + (row - 6 * WEEK) * HOUR,
    );
    const columns = [
      times.map((time) => offOn([2])(time) + random.normal()),
      times.map(() => random.normal()),
    ];
    const { found } = await runModel('auto_forecaster', columns, { covariates: 1 }, { times });
    expect(found('unnamed days off')).toMatch(/^1 in/);
  });

  it('are left to a production plan that explains them', async () => {
    const random = new Random(1);
    const hours = Array.from({ length: 8 * WEEK + 48 }, (_, row) => START + row * HOUR);
    const plan = hours.map((time, row) =>
      [9, 24, 39, 45, 57].includes(Math.floor(row / 24)) ? 20 : works()(time),
    );
    const { columns } = await runModel(
      'auto_forecaster',
      [plan.map((value) => value + random.normal()), plan],
      {
        covariates: 1,
        future_rows: 48,
        predict_length: 48,
      },
    );
    expect(mean(columns[0].map((value, step) => Math.abs(value - plan[8 * WEEK + step])))).toBeLessThan(3);
  });

  it('leave quantiles finite and in order, whichever days and rows are missing', async () => {
    const some = (max: number) => fc.array(fc.integer({ min: 0, max }), { maxLength: 6 });
    await fc.assert(
      fc.asyncProperty(
        some(9),
        some(30),
        fc.nat(23),
        fc.constantFrom(1, -1e-9, 3e306),
        async (off, lost, hour, unit) => {
          const random = new Random(hour);
          const times = Array.from(
            { length: 5 * WEEK },
            (_, row) => Date.parse(WEDNESDAY) + (hour - 5 * WEEK + row) * HOUR,
          );
          const values = times.map((time, row) =>
            lost.includes(Math.floor((times.length - row) / 30))
              ? NaN
              : unit * (offOn(off)(time) - 60 + random.normal()),
          );
          const outputs = [0.05, 0.1, 0.3, 0.5, 0.7, 0.9].map((quantile) => ({ quantile }));
          const { columns } = await runModel(
            'auto_forecaster',
            [values],
            { predict_length: 72 },
            { times, outputs },
          );
          expect(columns.flat().every(Number.isFinite)).toBe(true);
          for (let at = 1; at < columns.length; at++)
            expect(columns[at].every((value, step) => value >= columns[at - 1][step])).toBe(true);
        },
      ),
      { seed: 1, numRuns: 40 },
    );
  });
});
