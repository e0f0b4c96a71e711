import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { Random } from '../../src/numeric/random.js';
import { mean } from '../../src/numeric/statistics.js';
import { runModel } from '../support/run-model.js';
import { wave } from './signals.js';

const ROWS = 800;
const AHEAD = 24;

function weather(seed: number, carry = 0.9) {
  const random = new Random(seed);
  let value = 0;
  return Array.from({ length: ROWS + AHEAD }, () => (value = carry * value + random.normal()));
}

async function forecast(target: number[], drivers: number[][], parameters = {}) {
  const hidden = target.map((value, row) => (row < ROWS ? value : 0));
  const options = { predict_length: AHEAD, covariates: drivers.length, future_rows: AHEAD, ...parameters };
  const result = await runModel('auto_forecaster', [hidden, ...drivers], options);
  return {
    ...result,
    error: mean(
      result.columns[0].slice(0, AHEAD).map((value, step) => Math.abs(value - target[ROWS + step])),
    ),
  };
}

const plain = async (target: number[], steps = AHEAD) =>
  (await runModel('auto_forecaster', [target.slice(0, ROWS)], { predict_length: steps })).columns[0];

describe('auto_forecaster with covariates', () => {
  const driver = weather(1);
  const noise = weather(2, 0);
  const load = (effect: (row: number) => number) =>
    noise.map((value, row) => 50 + 5 * wave(24, row) + effect(row) + 0.3 * value);

  it.each<[string, (row: number) => number, number]>([
    ['a straight effect', (row) => 3 * driver[row], 0.4],
    ['heating and cooling', (row) => 4 * Math.abs(driver[row]), 0.7],
    ['an effect that comes five steps later', (row) => 3 * (driver[row - 5] ?? 0), 0.4],
    ['an effect that is larger by day', (row) => 2 * driver[row] * (1 + wave(24, row)), 0.5],
    ['an effect that changes sides at noon', (row) => 3 * driver[row] * wave(24, row + 6), 0.5],
  ])('learns %s, and passes over a useless column', async (_, effect, most) => {
    const { error, found } = await forecast(load(effect), [weather(3), driver]);
    expect(error).toBeLessThan(most);
    expect(found('drivers')).toMatch(/^column 3( \(5 steps later\))?, for/);
  });

  describe('where each driver takes a share of the level', () => {
    const rentals = (seed: number) => {
      const warmth = weather(seed);
      const dryness = weather(seed + 50);
      const chance = weather(seed + 100, 0);
      const expected = warmth.map(
        (value, row) => 100 * (1.2 + wave(24, row)) * Math.exp(0.15 * (value + dryness[row])),
      );
      const counted = expected.map((value, row) => value * (1 + 0.03 * chance[row]));
      return { counted, drivers: [warmth, dryness] };
    };

    it('multiplies their effects', async () => {
      const shares = [];
      for (let seed = 10; seed < 18; seed++) {
        const { counted, drivers } = rentals(seed);
        shares.push((await forecast(counted, drivers)).error / mean(counted.slice(ROWS)));
      }
      // Effects that only add up leave 0.11.
      expect(mean(shares)).toBeLessThan(0.085);
    });

    it('gives the same forecast in any unit', async () => {
      const { counted, drivers } = rentals(10);
      const inUnit = async (factor: number, offset: number) => {
        const target = counted.map((value) => factor * value + offset);
        const { columns } = await forecast(target, drivers, { lower: 'none' });
        return columns[0].map((value) => (value - offset) / factor);
      };
      const usual = await inUnit(1, 0);
      for (const other of [await inUnit(1.8, -500), await inUnit(1e300, 0), await inUnit(1e-200, 0)])
        other.forEach((value, step) => expect(value).toBeCloseTo(usual[step], 4));
    });
  });

  it('names a delay of one step', async () => {
    const { found } = await forecast(
      load((row) => 3 * (driver[row - 1] ?? 0)),
      [driver],
    );
    expect(found('drivers')).toMatch(/^column 2 \(1 step later\), for 25 steps/);
  });

  it('is not bent by a few days on which the effect failed', async () => {
    const hasFailed = (row: number) => [5, 12, 13, 21].includes(Math.floor(row / 24));
    const { error } = await forecast(
      load((row) => (hasFailed(row) ? 0 : 3 * driver[row])),
      [driver],
    );
    expect(error).toBeLessThan(0.55);
  });

  it('leaves the night alone where a driver matters only by day', async () => {
    const light = driver.map((value, row) => Math.max(0, wave(24, row - 6)) * (10 + value));
    const power = light.map((value, row) => value * (1 + 0.1 * noise[row]));
    const { columns, found } = await forecast(power, [light], { lower: 'none' });
    expect(found('drivers')).toMatch(/^column 2/);
    const night = columns[0].slice(0, AHEAD).filter((_, step) => light[ROWS + step] === 0);
    expect(mean(night.map(Math.abs))).toBeLessThan(0.005);
  });

  it('learns that rare rain costs no more once it pours', async () => {
    const random = new Random(1);
    const shower = (row: number) =>
      row >= 1000 ? [0, 2, 15][row % 3] : random.uniform() < 0.04 ? 20 * random.uniform() ** 2 : 0;
    const rain = Array.from({ length: 1024 }, (_, row) => shower(row));
    const flow = rain.map((mm) => 100 - 15 * Math.min(mm, 2) + random.normal());
    const parameters = { covariates: 1, future_rows: 24, predict_length: 24 };
    const { columns } = await runModel('auto_forecaster', [flow, rain], parameters);
    expect(mean(columns[0].map((value, step) => Math.abs(value - flow[1000 + step])))).toBeLessThan(3);
  });

  it('learns rare pulses that a plan foretells', async () => {
    const plan = driver.map((_, row) => Number([90, 211, 305, 460, 533, 640, 701, 777, 810].includes(row)));
    expect(
      (
        await forecast(
          load((row) => 40 * plan[row]),
          [plan],
        )
      ).error,
    ).toBeLessThan(0.6);
  });

  it('learns days off that a column marks', async () => {
    const marks = driver.map((_, row) => Number([8, 19, 33].includes(Math.floor(row / 24))));
    const { error, found } = await forecast(
      load((row) => -marks[row] * (20 + 5 * wave(24, row))),
      [marks],
    );
    expect(error).toBeLessThan(0.7);
    expect(found('days off')).toMatch(/marked by column 2/);
  });

  it('gives the forecast without them where they are noise or constant', async () => {
    const target = load((row) => driver[row]);
    const { columns, found } = await forecast(target, [weather(4, 0), target.map(() => 7)]);
    expect(found('drivers')).toMatch(/^none/);
    expect(columns[0]).toEqual(await plain(target));
  });

  it('loses little to columns that wander as the target does, and so may fit by chance', async () => {
    let withThem = 0;
    let without = 0;
    for (let seed = 100; seed < 130; seed++) {
      const own = weather(seed);
      const target = load((row) => own[row]);
      withThem += (await forecast(target, [weather(seed + 100), weather(seed + 200, 1)])).error;
      without += mean((await plain(target)).map((value, step) => Math.abs(value - target[ROWS + step])));
    }
    expect(withThem / without).toBeLessThan(1.05);
  });

  it('goes on without them past their known future', async () => {
    const target = load((row) => 3 * driver[row]);
    const { columns, error } = await forecast(target, [driver], { predict_length: 30 });
    expect(error).toBeLessThan(0.4);
    expect(columns[0].slice(AHEAD)).toEqual((await plain(target, 30)).slice(AHEAD));
  });

  it('uses a driver that leads, with no future rows', async () => {
    const target = load((row) => 3 * (driver[row - 6] ?? 0));
    const history = [target, driver].map((column) => column.slice(0, ROWS));
    const { columns } = await runModel('auto_forecaster', history, { predict_length: 6, covariates: 1 });
    expect(mean(columns[0].map((value, step) => Math.abs(value - target[ROWS + step])))).toBeLessThan(0.4);
  });

  it('gives finite, ordered quantiles for any columns', () => {
    const cell = fc.oneof(
      fc.integer({ min: 0, max: 1 }),
      fc.integer({ min: -9, max: 9 }),
      fc.constantFrom(NaN, 1e200),
    );
    const property = fc.asyncProperty(
      fc.array(fc.tuple(cell, cell), { minLength: 4, maxLength: 200, size: 'max' }),
      fc.boolean(),
      async (rows, tied) => {
        const target = [1, ...rows.map(([own, other]) => (tied ? other : own))];
        const options = {
          predict_length: 5,
          covariates: 1,
          future_rows: 3,
          holidays: '01-02',
          time_zone: 'Europe/Berlin',
        };
        const { columns } = await runModel(
          'auto_forecaster',
          [target, [1, ...rows.map(([, other]) => other)]],
          options,
          { outputs: [{ quantile: 0.1 }, {}, { quantile: 0.9 }] },
        );
        columns[1].forEach((value, step) =>
          expect([columns[0][step] <= value, value <= columns[2][step]]).toEqual([true, true]),
        );
      },
    );
    return fc.assert(property, { seed: 1, numRuns: 60 });
  });
});
