import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { Random } from '../../src/numeric/random.js';
import { MONTH_RULES, monthDayOf } from '../../src/series/time/month-days.js';
import { DAY, miss, works } from '../support/calendar.js';
import { HOUR, runModel, START } from '../support/run-model.js';

const ORIGIN = '2024-06-20T00:00Z';
const dayOfMonth = (time: number) => new Date(time).getUTCDate();
const weekday = (time: number) => new Date(time).getUTCDay();
const isWorkday = (time: number) => weekday(time) % 6 !== 0;
const inLast = (days: number) => (time: number) => dayOfMonth(time + days * DAY) <= days;
const isFirstMonday = (time: number) => weekday(time) === 1 && dayOfMonth(time) <= 7;
const daily = works({ from: 0, to: 24 });

describe('days of the month', () => {
  it.each<[string, (time: number) => boolean, RegExp]>([
    ['the last two', inLast(2), /^the (second )?last day, the (second )?last day$/],
    ['the 15th', (time) => dayOfMonth(time) === 15, /^day 15$/],
    ['the first Monday', isFirstMonday, /^the first Monday$/],
    ['the last Friday', (time) => weekday(time) === 5 && inLast(7)(time), /^the last Friday$/],
    [
      'the last working day',
      (time) => isWorkday(time) && inLast(weekday(time) === 5 ? 3 : 1)(time),
      /^the last working day$/,
    ],
    ['the 10th, if it is worked', (time) => isWorkday(time) && dayOfMonth(time) === 10, /^day 10 unless/],
  ])('are expected again: %s', async (_, holds, name) => {
    const signal = (time: number) => daily(time) + 50 * Number(holds(time));
    const { error, found } = await miss(signal, ORIGIN, 400, 90, {}, DAY);
    expect(error).toBeLessThan(0.6);
    expect(found('days of the month')).toMatch(name);
  });

  it.each([
    ['UTC', 0],
    ['Australia/Brisbane', 10],
  ])('keep their hours, after four months and on the clock of %s', async (zone, offset) => {
    const testRun = (local: number) => isFirstMonday(local) && [7, 8].includes(new Date(local).getUTCHours());
    const signal = (time: number) => works({ offset })(time) + 90 * Number(testRun(time + offset * HOUR));
    const { columns, times } = await miss(signal, ORIGIN, 120 * 24, 14 * 24, { time_zone: zone });
    expect(Math.max(...columns[0].map((value, at) => Math.abs(value - signal(times[at]))))).toBeLessThan(4);
  });

  it('give way to a holiday', async () => {
    const signal = (time: number) => daily(time) + 50 * Number(isFirstMonday(time));
    const { columns } = await miss(signal, '2024-07-01T00:00Z', 400, 1, { holidays: '2024-07-01' }, DAY);
    expect(columns[0][0]).toBeCloseTo(20, -1);
  });

  it('are not expected once they have been left out twice', async () => {
    const signal = (time: number) =>
      daily(time) + 50 * Number(isFirstMonday(time) && time < Date.parse('2024-05-01'));
    expect((await miss(signal, ORIGIN, 700, 30, {}, DAY)).found('days of the month')).toBeUndefined();
  });

  it('are not seen in odd days that come by chance', async () => {
    await fc.assert(
      fc.asyncProperty(fc.nat(), fc.integer({ min: 100, max: 700 }), async (seed, rows) => {
        const random = new Random(seed);
        const times = Array.from({ length: rows }, (_, row) => START + row * DAY);
        const values = times.map(
          (time) => daily(time) + random.normal() + 40 * Number(random.normal() > 1.7),
        );
        expect(
          (await runModel('auto_forecaster', [values], {}, { times })).found('days of the month'),
        ).toBeUndefined();
      }),
      { seed: 1, numRuns: 100 },
    );
  });

  it('are named as a calendar does', () => {
    const namesOf = (date: string) =>
      MONTH_RULES.filter(({ holds }) => holds(monthDayOf(Date.parse(date) / DAY))).map(({ name }) => name);
    expect(namesOf('2024-02-29')).toEqual([
      'the last day',
      'the last Thursday',
      'the last working day',
      'the last day unless it is a weekend',
    ]);
    expect(namesOf('2024-06-03')).toEqual([
      'day 3',
      'the first Monday',
      'the first working day',
      'day 3 unless it is a weekend',
    ]);
  });
});
