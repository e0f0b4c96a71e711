import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { Random } from '../../src/numeric/random.js';
import { mean } from '../../src/numeric/statistics.js';
import { DAY, miss, works } from '../support/calendar.js';
import { HOUR, runModel } from '../support/run-model.js';

const MONDAY = '2024-06-10T00:00Z';
const THURSDAY = '2024-06-13T00:00Z';
const WEEK = 168;

const oneShift = works({ to: 14 });
const twoShifts = works({ to: 22 });
const changed =
  (before, after, at = MONDAY) =>
  (time: number) =>
    (time < Date.parse(at) ? before : after)(time);
const offOn = (date: string, plant) => (time: number) =>
  new Date(time).toISOString().startsWith(date) ? 20 : plant(time);

describe('a new routine', () => {
  it.each([
    ['a second shift', oneShift, twoShifts],
    ['a shift less', twoShifts, oneShift],
    ['an earlier shift', works({ from: 10 }), works({ from: 1 })],
    ['a shift until midnight', oneShift, works({ to: 24 })],
    ['hours that moved', oneShift, works({ from: 9, to: 17 })],
    ['more output', oneShift, (time) => 1.5 * oneShift(time) - 10],
    ['less output', oneShift, (time) => 0.6 * oneShift(time) + 8],
    ['a second shift and a higher base load', oneShift, (time) => twoShifts(time) + 25],
  ])('is followed after three days, and spares the weekend: %s', async (_, before, after) => {
    const { error, found } = await miss(changed(before, after), THURSDAY, 8 * WEEK, WEEK);
    expect(error).toBeLessThan(1);
    expect(found('new routine')).toBe('for the last 3 days, and expected to last');
  });

  it.each([
    ['in Los Angeles', { offset: -8 }, HOUR, 8],
    ['in Auckland', { offset: 12 }, HOUR, 8],
    ['that never rests', { days: [0, 1, 2, 3, 4, 5, 6] }, HOUR, 2],
    ['on quarter hours', {}, HOUR / 4, 4],
    ['with three weeks of rows', {}, HOUR, 3],
  ])('is followed in a plant %s', async (_, plant, step, weeks) => {
    const at = new Date(Date.parse(MONDAY) - (plant.offset ?? 0) * HOUR).toISOString();
    const signal = changed(works({ ...plant, to: 14 }), works({ ...plant, to: 22 }), at);
    const week = (7 * DAY) / step;
    expect((await miss(signal, '2024-06-13T12:00Z', weeks * week, week, {}, step)).error).toBeLessThan(1);
  });

  it('reaches the weekend once it has been seen there', async () => {
    const nightJob = (time: number) => oneShift(time) + (new Date(time).getUTCHours() === 2 ? 60 : 0);
    const { error, columns } = await miss(changed(oneShift, nightJob), '2024-06-18T00:00Z', 8 * WEEK, WEEK);
    expect(error).toBeLessThan(1);
    expect(columns[0][4 * 24 + 2]).toBeGreaterThan(75);
  });

  it('is allowed for by the interval after two days, as its end is in the first week', async () => {
    const atEight = async (origin: string, quantile: number) =>
      (await miss(changed(oneShift, twoShifts), origin, 8 * WEEK, 24, { quantile })).columns[0][20];
    expect(await atEight('2024-06-12T00:00Z', 0.1)).toBeLessThan(25);
    expect(await atEight('2024-06-12T00:00Z', 0.9)).toBeGreaterThan(95);
    expect(await atEight(THURSDAY, 0.1)).toBeLessThan(25);
    expect(await atEight('2024-06-20T00:00Z', 0.1)).toBeGreaterThan(95);
  });

  it.each(['2024-06-12T12:00Z', THURSDAY])(
    'that is too young to be expected spares the weekend: from %s',
    async (at) => {
      const longer = changed(works({ from: 7, to: 17 }), works({ from: 5, to: 20 }), at);
      const [weekend] = (await miss(longer, '2024-06-15T00:00Z', 6 * WEEK, 48)).columns;
      expect(Math.max(...weekend)).toBeLessThan(25);
    },
  );

  it('is not ignored after two days at many times the old output', async () => {
    const plant = works({ days: [0, 1, 2, 3, 4, 5, 6], to: 14 });
    const more = changed(plant, (time) => 10 * plant(time) - 180);
    expect((await miss(more, '2024-06-12T00:00Z', 6 * WEEK, 24)).columns[0][10]).toBeGreaterThan(300);
  });

  it('passes the ceiling of the old one', async () => {
    const more = changed(oneShift, (time) => 1.5 * oneShift(time) - 10);
    const { columns } = await miss(more, '2024-06-12T00:00Z', 8 * WEEK, 24, { quantile: 0.9 });
    expect(columns[0][10]).toBeGreaterThan(135);
  });

  it.each([
    ['that is to come', '2024-06-18', { holidays: '2024-06-18' }],
    ['that it has had', '2024-06-12', { holidays: '2024-06-12' }],
    ['that it has had, with no name', '2024-06-12', {}],
  ])('rests on a holiday %s', async (_, date, parameters) => {
    const signal = offOn(date, changed(oneShift, twoShifts));
    expect((await miss(signal, '2024-06-15T00:00Z', 8 * WEEK, WEEK, parameters)).error).toBeLessThan(1);
  });

  it('is forgotten two days after the old one is back', async () => {
    const overtime = changed(changed(oneShift, twoShifts, '2024-05-27T00:00Z'), oneShift);
    const { error, found } = await miss(overtime, '2024-06-12T00:00Z', 8 * WEEK, WEEK);
    expect(error).toBeLessThan(1);
    expect(found('new routine')).toMatch(/^for 1\d days, and over$/);
  });

  it('outlasts one day of the old one, which the interval allows for', async () => {
    const once = changed(changed(oneShift, twoShifts, '2024-05-27T00:00Z'), oneShift, '2024-06-12T00:00Z');
    const atEight = async (parameters: object) =>
      (await miss(once, THURSDAY, 8 * WEEK, 24, parameters)).columns[0][20];
    expect(await atEight({})).toBeGreaterThan(95);
    expect(await atEight({ quantile: 0.1 })).toBeLessThan(25);
  });

  it('is left to a driver that explains it', async () => {
    const random = new Random(1);
    const plan = Array.from({ length: 8 * WEEK + 96 }, (_, row) =>
      row >= 8 * WEEK && row < 8 * WEEK + 72 ? 30 : 10 + Math.round(random.normal()),
    );
    const power = plan.map((tons, row) => 5 * tons + 30 * Math.sin((Math.PI * row) / 12) + random.normal());
    const parameters = { covariates: 1, future_rows: 24, predict_length: 24 };
    const { columns, found } = await runModel('auto_forecaster', [power, plan], parameters);
    expect(found('new routine')).toBeUndefined();
    expect(mean(columns[0].map((value, step) => Math.abs(value - power.at(step - 24)!)))).toBeLessThan(3);
  });

  it('is not seen in weather', async () => {
    await fc.assert(
      fc.asyncProperty(
        fc.nat(),
        fc.constantFrom(0.9, 0.99, 1),
        fc.integer({ min: 300, max: 1500 }),
        async (seed, memory, rows) => {
          const random = new Random(seed);
          let level = 0;
          let swing = 0;
          const values = Array.from({ length: rows }, (_, row) => {
            level = memory * level + random.normal();
            swing = 0.99 * swing + 0.5 * random.normal();
            return level + (20 + swing) * Math.sin((Math.PI * row) / 12) + random.normal();
          });
          expect((await runModel('auto_forecaster', [values])).found('new routine')).toBeUndefined();
        },
      ),
      { seed: 1, numRuns: 60 },
    );
  });
});
