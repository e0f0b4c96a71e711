import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { readColumns } from '../../bench/support/tables.js';
import { Random } from '../../src/numeric/random.js';
import { mean } from '../../src/numeric/statistics.js';
import { findLimits } from '../../src/signal/limits.js';
import { interpolateMissing } from '../../src/signal/values.js';
import { poisson } from '../support/plant-signals.js';
import { HOUR, runModel, START } from '../support/run-model.js';
import { describeShared, sharedPath } from '../support/shared.js';
import { wave } from './signals.js';

const SEEDS = [1, 2, 3, 4, 5, 6, 7, 8];
const INTERVAL = [{ quantile: 0.05 }, {}, { quantile: 0.95 }];

function draw(seed: number, rows: number, value: (row: number, random: Random) => number) {
  const random = new Random(seed);
  return Array.from({ length: rows }, (_, row) => value(row, random));
}

const forecast = (values: number[], steps: number, parameters = {}, times?: number[]) =>
  runModel(
    'auto_forecaster',
    [values],
    { predict_length: steps, ...parameters },
    { outputs: INTERVAL, times },
  );
const fill = async (values: ArrayLike<number>, parameters = {}) =>
  (await runModel('imputer', [values], parameters)).columns[0];
const lowest = ({ columns }) => Math.min(...columns.flat());
const distance = (one: ArrayLike<number>, other: ArrayLike<number>) =>
  mean(Array.from(one, (value, row) => Math.abs(value - other[row])));
const sun = (row: number, random: Random) => Math.max(0, wave(24, row - 6)) * (0.4 + 0.6 * random.uniform());
const neverFalls = (values: number[]) => values.every((value, row) => row === 0 || value >= values[row - 1]);

function totalOf(rises: number[], restart: (row: number, sum: number) => number = (_, sum) => sum) {
  let sum = 1000;
  return rises.map((rise, row) => (sum = restart(row, sum) + rise));
}

describe('floors and ceilings', () => {
  it.each(SEEDS)('keeps falling counts above zero, seed %i', async (seed) => {
    const rows = 30 + 6 * seed;
    const result = await forecast(
      draw(seed, rows, (row, random) =>
        poisson(random, 3 + 10 * seed * (1 - row / rows) + 20 * (1 - row / rows)),
      ),
      20,
    );
    expect(lowest(result)).toBeGreaterThanOrEqual(0);
  });

  it('keeps to a floor and to a ceiling that are noisy', async () => {
    const power = draw(1, 500, (row, random) => 900 * sun(row, random) - 3 + 0.5 * random.normal());
    const result = await forecast(power, 48);
    expect(lowest(result)).toBeGreaterThanOrEqual(Math.min(...power));
    expect(result.found('lower bound')).toMatch(/rests there, give or take noise/);
    const mirrored = await forecast(
      power.map((value) => 100 - value),
      48,
    );
    expect(Math.max(...mirrored.columns.flat())).toBeLessThanOrEqual(100 - Math.min(...power));
  });

  it.each<[string, (row: number, random: Random) => number]>([
    ['steadily', (row, random) => 20.5 - row / 10 + 0.1 * random.normal()],
    ['in whole degrees', (row, random) => Math.round(21 - row / 10 + 0.3 * random.normal())],
    ['with a daily cycle', (row, random) => 25.5 - row / 10 + 4 * wave(24, row) + 0.3 * random.normal()],
    [
      'and is restless in the sun',
      (row, random) => 21 - row / 10 + 25 * sun(row, random) + 0.2 * random.normal(),
    ],
  ])('lets a temperature cross zero that falls %s', async (_, signal) => {
    for (const seed of SEEDS)
      expect(findLimits(Float64Array.from(draw(seed, 200, signal))).lower).toBeUndefined();
    expect(Math.min(...(await forecast(draw(1, 200, signal), 96)).columns[1])).toBeLessThan(-1);
  });

  it.each([200, 400])('sees no floor in %i rows of a falling temperature, whatever the sun does', (rows) => {
    for (let seed = 1; seed <= 100; seed++) {
      const signal = (row: number, random: Random) =>
        21 - (20 * row) / rows + 25 * sun(row, random) + 0.2 * random.normal();
      expect(findLimits(Float64Array.from(draw(seed, rows, signal))).lower).toBeUndefined();
    }
  });

  it('sees no floor or ceiling in a sine', () => {
    for (const period of [12, 24, 96])
      expect(
        findLimits(
          Float64Array.from(
            draw(1, 14 * period, (row, random) => 100 + 10 * wave(period, row) + 0.03 * random.normal()),
          ),
        ),
      ).toEqual({});
  });

  it('takes given bounds, and none', async () => {
    const counts = draw(1, 48, (row, random) => poisson(random, 60 - 1.2 * row));
    expect(lowest(await forecast(counts, 20, { lower: 'none' }))).toBeLessThan(-5);
    const { columns } = await forecast(counts, 20, { lower: 2, upper: 3 });
    expect([Math.min(...columns.flat()), Math.max(...columns.flat())]).toEqual([2, 3]);
  });

  it('fills nothing below zero into a series that is never negative, unless told', async () => {
    const values = draw(1, 200, (row) => 0.05 + (row - 100) ** 2 / 100 - 0.9).map((value, row) =>
      Math.abs(row - 100) < 11 ? NaN : value,
    );
    expect(Math.min(...(await fill(values)))).toBe(0);
    expect(Math.min(...(await fill(values, { lower: 'none' })))).toBeLessThan(0);
  });

  it.each(SEEDS.slice(0, 4))('fills a season of logarithms better than a line, seed %i', async (seed) => {
    const period = 24 * seed;
    const truth = draw(seed, 9 * period, (row, random) =>
      Math.exp(1 + 2 * wave(period, row) + 0.15 * random.normal()),
    );
    const gappy = Float64Array.from(truth, (value, row) =>
      row % (2.3 * period) > 1.8 * period ? NaN : value,
    );
    const filled = await fill(gappy);
    expect(Math.min(...filled)).toBeGreaterThanOrEqual(0);
    expect(distance(filled, truth)).toBeLessThan(distance(interpolateMissing(gappy), truth));
  });
});

describe('running totals', () => {
  const rises = draw(1, 24 * 70, sun);

  it('never fall, and rest at night', async () => {
    const total = totalOf(rises.slice(0, 528));
    const { columns, found } = await forecast(total.slice(0, 480), 48);
    for (const curve of columns) expect(neverFalls([total[479], ...curve])).toBe(true);
    expect(columns[1][4] - total[479]).toBeLessThan(0.05);
    expect(distance(columns[1], total.slice(480))).toBeLessThan(0.7);
    expect(columns[0][47]).toBeLessThan(total[527]);
    expect(columns[2][47]).toBeGreaterThan(total[527]);
    expect(found('running total')).toMatch(/never falls/);
  });

  it('add up rises that are mostly zero', async () => {
    const total = totalOf(draw(2, 1000, (_, random) => (random.uniform() < 0.1 ? 10 : 0)));
    const rise = (await forecast(total, 200)).columns[1][199] - total[999];
    expect(Math.abs(rise - 200)).toBeLessThan(70);
  });

  it.each<[string, (row: number, sum: number) => number, number, RegExp]>([
    ['each day', (row, sum) => (row % 24 ? sum : 0), 490, /every day/],
    ['each shift', (row, sum) => (row % 8 ? sum : 0), 490, /every 8 steps/],
    [
      'each month',
      (row, sum) => (new Date(START + row * HOUR).toISOString().includes('-01T00') ? 0 : sum),
      1420,
      /every month/,
    ],
  ])('start again %s', async (_, restart, rows, rule) => {
    const total = totalOf(
      rises.map((rise) => rise + 0.5),
      restart,
    );
    const { columns, found } = await forecast(total.slice(0, rows), 48);
    expect(found('running total')).toMatch(rule);
    expect(distance(columns[1], total.slice(rows))).toBeLessThan(0.6);
  });

  it('wrap at the height of their register', async () => {
    const total = totalOf(draw(3, 1100, (_, random) => poisson(random, 20))).map((sum) => sum % 4096);
    const { columns } = await forecast(total.slice(0, 930), 100);
    expect(columns[1].filter((value, step) => Math.abs(value - total[930 + step]) > 150).length).toBeLessThan(
      6,
    );
  });

  it('go on after one reset, and after a false zero', async () => {
    const total = totalOf(rises.slice(0, 528), (row, sum) => (row === 300 ? 0 : sum));
    const { columns } = await forecast(total.slice(0, 480).with(450, 0), 48);
    expect(distance(columns[1], total.slice(480))).toBeLessThan(0.7);
  });

  it('are filled without a fall, also beside a reset', async () => {
    const total = totalOf(rises.slice(0, 600), (row, sum) => (row === 420 ? 0 : sum));
    const filled = await fill(
      total.slice().fill(NaN, 0, 9).fill(NaN, 200, 240).fill(NaN, 410, 432).fill(NaN, 590),
    );
    expect(neverFalls(filled.slice(0, 410))).toBe(true);
    expect(neverFalls(filled.slice(432))).toBe(true);
    expect(Math.min(...filled)).toBeGreaterThanOrEqual(0);
    expect(distance(filled.slice(200, 240), total.slice(200, 240))).toBeLessThan(0.3);
  });
});

describeShared("users' reports", () => {
  const cases = () => JSON.parse(readFileSync(sharedPath('cases', 'reports.json'), 'utf8'));

  it.each(['falling-counts', 'solar-meter', 'positive-with-gaps'])('%s', async (name) => {
    const { model, options, series, expect: wanted } = cases().find((one) => one.name === name);
    const [result] = (await runModel(model, [series.map((value) => value ?? NaN)], options)).columns;
    const [least, most] = wanted.rise ?? wanted.between;
    const bounded = wanted.rise ? [result.at(-1)! - series.at(-1)] : result;
    expect(bounded.filter((value) => value < least || value > (most ?? Infinity))).toEqual([]);
    if (wanted.rise) expect(neverFalls([series.at(-1), ...result])).toBe(true);
    if (wanted.gaps)
      expect(
        distance(
          result.filter((_, row) => series[row] === null),
          wanted.gaps,
        ),
      ).toBeLessThanOrEqual(wanted.mean_error);
  });

  it('fills gaps of three rows in irradiance about as well as a line', async () => {
    const truth = interpolateMissing(readColumns('sensors/irradiance.csv').irradiance.subarray(0, 2880));
    const gappy = truth.map((value, row) => (row % 53 > 49 ? NaN : value));
    expect(distance(await fill(gappy), truth)).toBeLessThan(
      1.08 * distance(interpolateMissing(gappy), truth),
    );
  });
});
