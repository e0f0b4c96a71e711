import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { Random } from '../../src/numeric/random.js';
import { mean } from '../../src/numeric/statistics.js';
import { DAY, miss, works } from '../support/calendar.js';
import { HOUR, runModel } from '../support/run-model.js';

const ORIGIN = '2024-06-13T00:00Z';
const running = (row: number) => 70 + 10 * Math.sin((Math.PI * row) / 12);

/** 1,000 hours of a running plant, as `alter` leaves them. It gets each value and how many rows ago that was. */
async function forecast(alter: (value: number, ago: number) => number, parameters = {}, course = running) {
  const random = new Random(1);
  const values = Array.from({ length: 1000 }, (_, row) => alter(course(row) + random.normal(), 1000 - row));
  const { columns, found } = await runModel('auto_forecaster', [values], {
    predict_length: 72,
    ...parameters,
  });
  const [ahead] = columns;
  const errorAt = (shift: number) =>
    mean(ahead.map((value, step) => Math.abs(value - shift - course(1000 + step))));
  return { ahead, found, errorAt };
}
const stopped =
  (...spans: [number, number][]) =>
  (value: number, ago: number) =>
    spans.some(([from, to]) => ago <= from && ago > to) ? 0 : value;

describe('a stop', () => {
  it.each<[string, (value: number, ago: number) => number]>([
    ['of a week, until six hours ago', stopped([174, 6])],
    ['of two weeks, until yesterday', stopped([360, 24])],
    ['on standby', (value, ago) => (ago <= 200 && ago > 12 ? value / 30 : value)],
    ['of a frozen sensor', (value, ago) => (ago <= 72 && ago > 10 ? 64.3 : value)],
  ])('that is over leaves no trace: %s', async (_, alter) => {
    const { errorAt, found } = await forecast(alter);
    expect(errorAt(0)).toBeLessThan(1);
    expect(found('stops')).toBe('1 in the history');
  });

  it('of hours is expected to last as long again, and the interval allows for either', async () => {
    const { ahead, found } = await forecast(stopped([12, 0]));
    expect(ahead.slice(0, 12)).toEqual(new Array(12).fill(0));
    expect(Math.min(...ahead.slice(12))).toBeGreaterThan(55);
    expect(found('stops')).toBe('1 in the history; the last has lasted 12 steps so far');
    expect((await forecast(stopped([12, 0]), { quantile: 0.1 })).ahead[48]).toBe(0);
    expect((await forecast(stopped([12, 0]), { quantile: 0.9 })).ahead[3]).toBeGreaterThan(55);
  });

  it('of days is the new level, unless an earlier one says when it ends', async () => {
    expect(Math.max(...(await forecast(stopped([80, 0]))).ahead)).toBe(0);
    const { ahead } = await forecast(stopped([600, 480], [80, 0]));
    expect(ahead.findIndex((value) => value > 55)).toBe(40);
  });

  it('is expected again where it has come in the same weeks of two years', async () => {
    const inAugust = (time: number) => {
      const day = (((time - Date.parse('2024-07-29')) / DAY) % 364) + 364;
      return day % 364 < 21 ? 20 : works({ from: 0, to: 24 })(time);
    };
    expect((await miss(inAugust, ORIGIN, 900, 120, {}, DAY)).error).toBeLessThan(1);
    expect((await miss(inAugust, '2024-08-08T00:00Z', 900, 120, {}, DAY)).error).toBeLessThan(1);
  });

  it.each([9, 12, 16, 20, 30])('is not seen in the weekends of %i days', async (days) => {
    const plant = (time: number) => 5 * works()(time);
    for (const origin of [ORIGIN, '2024-06-16T20:00Z'])
      expect((await miss(plant, origin, 24 * days, 24)).found('stops')).toBeUndefined();
  });

  it('is not seen in a steady shift whose output has grown', async () => {
    const plant = works({ days: [0, 1, 2, 3, 4, 5, 6] });
    const growing = (time: number) => 20 * plant(time) * (1 + (time - Date.parse(ORIGIN)) / (200 * DAY));
    expect((await miss(growing, '2024-06-13T12:00Z', 1000, 24)).found('stops')).toBeUndefined();
  });

  it('is not seen in a valve that rests between its moves', async () => {
    const { ahead, found } = await forecast((_, ago) => (ago < 30 ? 80 : ago > 700 ? 40 : 50));
    expect(found('stops')).toBeUndefined();
    expect(ahead[71]).toBeCloseTo(80, 0);
  });
});

describe('a jump', () => {
  it.each([6, 20, 50, 150])('to another level %i hours ago is kept, and not repeated', async (age) => {
    const { errorAt, found } = await forecast((value, ago) => value + (ago <= age ? 30 : 0));
    expect(errorAt(30)).toBeLessThan(1);
    expect(found('jump')).toMatch(/^by (29|30)/);
  });

  it.each([
    [0.5, 30],
    [2, 12],
    [10, 60],
    [1000, 150],
  ])('by a factor of %d, as from another meter, scales the cycle too', async (factor, age) => {
    const { ahead, found } = await forecast((value, ago) => value * (ago <= age ? factor : 1));
    expect(mean(ahead.map((value, step) => Math.abs(value / factor - running(1000 + step))))).toBeLessThan(1);
    expect(Number(/^by a factor of ([\d.]+)/.exec(found('jump')!)![1]) / factor).toBeCloseTo(1, 1);
  });

  it('is not kept where the series has crept back', async () => {
    const { errorAt, found } = await forecast(
      (value, ago) => value - (ago <= 200 ? Math.max(0, 30 - (200 - ago) / 6) : 0),
    );
    expect(found('jump')).toBeUndefined();
    expect(errorAt(0)).toBeLessThan(2);
  });

  it('after a cleaning starts the fouling anew', async () => {
    const fouling = (row: number) => 900 - 0.2 * ((row + 380) % 450);
    expect((await forecast((value) => value, {}, fouling)).errorAt(0)).toBeLessThan(3);
  });

  it('may be undone, as the interval says further ahead', async () => {
    const { ahead } = await forecast((value, ago) => value + (ago <= 30 ? 30 : 0), { quantile: 0.1 });
    expect(ahead[0]).toBeGreaterThan(running(1000) + 25);
    expect(ahead[48]).toBeLessThan(running(1048));
  });

  it('is not kept where the series has just come back from it', async () => {
    expect(
      (await forecast((value, ago) => value + (ago <= 30 && ago > 2 ? 30 : 0))).found('jump'),
    ).toBeUndefined();
  });
});

describe('stops and jumps', () => {
  it('are left to a driver that explains them', async () => {
    const random = new Random(1);
    for (const factor of [0, 2]) {
      const plan = Array.from(
        { length: 1024 },
        (_, row) => (row >= 900 && row < 1000 ? factor : 1) * (50 + random.normal()),
      );
      const parameters = { covariates: 1, future_rows: 24, predict_length: 24 };
      const { columns } = await runModel('auto_forecaster', [plan.map((tons) => 3 * tons), plan], parameters);
      expect(mean(columns[0].map((value, step) => Math.abs(value - 3 * plan[1000 + step])))).toBeLessThan(3);
    }
  });

  it('leave quantiles finite and in order, wherever they and the gaps lie', async () => {
    const span = fc.record({
      ago: fc.nat(400),
      rows: fc.nat(200),
      kind: fc.constantFrom('stop', 'gap', 'jump', 'shift'),
    });
    const levels = [0.01, 0.1, 0.3, 0.45, 0.5, 0.55, 0.7, 0.9, 0.99];
    await fc.assert(
      fc.asyncProperty(
        fc.array(span, { maxLength: 4 }),
        fc.constantFrom(1, 1e-200, 1e305),
        fc.constantFrom(HOUR, DAY),
        async (spans, unit, step) => {
          const random = new Random(1);
          const values = Array.from({ length: 800 }, (_, row) => {
            let value = running(row) + random.normal();
            for (const { ago, rows, kind } of spans) {
              if (row < 799 - ago || row > 799 - ago + rows) continue;
              value = { stop: 0, gap: NaN, jump: value + 40, shift: value + (row % 24 < 8 ? 50 : 0) }[kind];
            }
            return unit * value;
          });
          const { columns } = await runModel(
            'auto_forecaster',
            [values],
            { predict_length: 60 },
            {
              times: values.map((_, row) => Date.parse(ORIGIN) + row * step),
              outputs: levels.map((quantile) => ({ quantile })),
            },
          );
          expect(columns.flat().every(Number.isFinite)).toBe(true);
          for (let at = 1; at < levels.length; at++)
            expect(columns[at].every((value, ahead) => value >= columns[at - 1][ahead])).toBe(true);
        },
      ),
      { seed: 1, numRuns: 80 },
    );
  });
});
