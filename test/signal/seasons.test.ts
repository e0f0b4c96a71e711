import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { readColumns } from '../../bench/support/tables.js';
import { choosePeriods, findPeriods } from '../../src/signal/seasons.js';
import { Random } from '../../src/numeric/random.js';
import { describeShared } from '../support/shared.js';
import { noisy, wave } from '../methods/signals.js';

describe('findPeriods', () => {
  it('finds a noisy wave of any period, under a trend', () => {
    const property = fc.property(
      fc.integer({ min: 3, max: 120 }),
      fc.integer({ min: -5, max: 5 }),
      (period, rise) => {
        const rows = 12 * period + 40;
        const series = noisy(rows, (row) => wave(period, row) + (rise * row) / rows, 0.2, period);
        expect(findPeriods(series)[0]).toBe(period);
      },
    );
    fc.assert(property, { seed: 1, numRuns: 40 });
  });

  it.each<[string, number, (row: number) => number]>([
    ['pulses', 50, (row) => (row % 50 === 3 ? 5 : 0)],
    ['a square wave', 90, (row) => (row % 90 < 20 ? 5 : 0)],
    ['a sawtooth', 77, (row) => (row % 77) / 15],
    ['a cycle whose second harmonic is the stronger', 24, (row) => wave(12, row) + 0.6 * wave(24, row)],
  ])('finds %s', (_, period, signal) => {
    expect(findPeriods(noisy(1000, signal, 0.2))).toEqual([period]);
  });

  it('lists several seasons, strongest first', () => {
    expect(findPeriods(noisy(1500, (row) => wave(24, row) + 0.4 * wave(168, row), 0.2))).toEqual([24, 168]);
    expect(findPeriods(noisy(1500, (row) => 0.4 * wave(17, row) + wave(60, row), 0.2))).toEqual([60, 17]);
  });

  it('sees through gaps and spikes, at any scale', () => {
    const series = noisy(500, (row) => wave(31, row), 0.2)
      .fill(NaN, 200, 240)
      .with(77, 1e6)
      .with(400, -1e9);
    for (const scale of [1e-200, 1, 1e200]) expect(findPeriods(series.map((v) => v * scale))).toEqual([31]);
  });

  it('finds a period too long for the end of the series to show', () => {
    const [period] = findPeriods(noisy(400_000, (row) => wave(70_000, row), 0.2));
    expect(Math.abs(period - 70_000)).toBeLessThan(100);
  });

  it('finds none in lines, curves, steps, constants and a few rows', () => {
    for (const signal of [
      (t) => t,
      (t) => t * t,
      (t) => 1.05 ** t,
      (t) => Number(t > 60),
      () => 3,
      () => NaN,
    ]) {
      for (const rows of [0, 5, 150]) expect(findPeriods(noisy(rows, signal, 0))).toEqual([]);
    }
  });

  it.each([0, 0.8, 1])('seldom finds one in noise that keeps %f of its last value', (persistence) => {
    const random = new Random(1);
    const found = Array.from({ length: 100 }, (_, trial) => {
      let value = 0;
      return findPeriods(noisy(30 + 5 * trial, () => (value = persistence * value + random.normal()), 0));
    });
    expect(found.filter((periods) => periods.length > 0).length).toBeLessThanOrEqual(5);
  });
});

describe('choosePeriods', () => {
  it('puts a hint first, unless it is 1 or too long to repeat', () => {
    const series = noisy(300, (row) => wave(24, row), 0.1);
    expect([7, 24, 1, 200].map((hint) => choosePeriods(series, hint))).toEqual([[7, 24], [24], [], [24]]);
  });
});

describeShared('findPeriods on public data', () => {
  it.each([
    ['airline.csv', [12]],
    ['nab/nyc_taxi.csv', [48, 336]],
    ['nab/ambient_temperature_system_failure.csv', [24, 168]],
  ])('finds the seasons of %s', (file, periods) => {
    expect(findPeriods(Object.values(readColumns(file))[0])).toEqual(periods);
  });
});
