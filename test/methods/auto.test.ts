import fc from 'fast-check';
import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { coverage, m4Hourly, mase } from '../../bench/support/accuracy.js';
import { autoForecaster } from '../../src/methods/auto/index.js';
import { mean } from '../../src/numeric/statistics.js';
import { describeShared, sharedPath } from '../support/shared.js';
import { expectClose, fit } from './forecasting.js';
import { noisy, wave } from './signals.js';

type Signal = (row: number) => number;

const daily: Signal = (row) => 10 + wave(24, row);

/** The mean distance of the forecast from the signal that goes on after the series. */
function miss(series: Float64Array, signal: Signal, horizon: number, parameters = {}) {
  const forecast = fit(autoForecaster, series, parameters).predict(horizon);
  return mean(forecast.map((value, step) => Math.abs(value - signal(series.length + step))));
}

describe('auto_forecaster', () => {
  it.each<[string, number, Signal]>([
    ['a line', 5, (row) => 3 - 2 * row],
    ['a cycle', 40, (row) => [4, 9, 1, 7, 7][row % 5]],
    ['a cycle on a line', 100, (row) => wave(12, row) + row / 10],
  ])('continues %s exactly', (_, rows, signal) => {
    expect(miss(noisy(rows, signal, 0), signal, 50)).toBeLessThan(1e-6);
  });

  it.each<[string, number, Signal]>([
    ['a level', 300, () => 5],
    ['a trend', 100, (row) => row / 20],
    ['two cycles of a day', 48, daily],
    ['a working week', 900, (row) => (row % 168 < 120 ? 3 : 1) * (1 + wave(24, row))],
    ['two seasons that do not nest', 1000, (row) => wave(17, row) + wave(60, row)],
    ['a tide, whose period is no whole number', 1000, (row) => wave(12.42, row)],
    ['pulses', 500, (row) => (row % 50 === 3 ? 5 : 0)],
    ['a day of minutes', 6000, (row) => wave(1440, row)],
  ])('comes nearer than the noise to %s', (_, rows, signal) => {
    expect(miss(noisy(rows, signal, 0.1), signal, 60)).toBeLessThan(0.08);
  });

  it('knows that a departure foretells more at one hour than at another', () => {
    const misses = [1, 2, 3, 4, 5, 6].map((seed) => {
      // A warm morning brings a hot afternoon, and nothing of either lasts into the night.
      const warmth = noisy(81, () => 0, 1, seed).with(80, 1);
      const shareAt = (hour: number) => (hour < 6 || hour > 18 ? 0 : hour < 11 ? 1 : 3);
      const signal: Signal = (row) => 5 * daily(row) + warmth[Math.floor(row / 24)] * shareAt(row % 24);
      return miss(noisy(80 * 24 + 10, signal, 0.1, seed + 10), signal, 12);
    });
    expect(mean(misses)).toBeLessThan(0.5);
  });

  it('lets a season grow with the level', () => {
    const signal: Signal = (row) => 1.01 ** row * (10 + 3 * wave(12, row));
    expect(miss(noisy(120, signal, 0.1), signal, 12)).toBeLessThan(0.5);
  });

  it.each<[string, (series: Float64Array) => Float64Array]>([
    ['a huge reading', (series) => series.with(450, 3.4e38)],
    ['a spike in the last row', (series) => series.with(-1, 50)],
    ['a burst', (series) => series.fill(30, 470, 474)],
    ['an outage that is over', (series) => series.fill(0, 460, 480)],
    ['missing rows at the end', (series) => series.fill(NaN, 470)],
    ['most rows missing', (series) => series.map((value, row) => (row % 5 < 3 ? NaN : value))],
  ])('is not misled by %s', (_, spoil) => {
    expect(miss(spoil(noisy(500, daily, 0.1)), daily, 48)).toBeLessThan(0.06);
  });

  it('follows a new level that lasts', () => {
    const signal: Signal = (row) => daily(row) + (row > 470 ? 20 : 0);
    expect(miss(noisy(500, signal, 0.1), signal, 12)).toBeLessThan(2);
  });

  describe('with a jump in the last row', () => {
    const next = (series: Float64Array) => fit(autoForecaster, series).predict(1)[0];
    const switchedAt = [0, 37, 90, 161, 199, 280, 313, 402, 455];
    const isOn = (row: number) => switchedAt.findLastIndex((start) => start <= row) % 2 === 0;

    it('follows it where such steps have lasted before', () => {
      const pump = noisy(500, (row) => (isOn(row) ? 100 : 10), 0.5);
      expect(next(pump.with(-1, 10))).toBeLessThan(30);
    });

    it('follows it where it goes on from the change before', () => {
      const heating = noisy(500, () => 30, 0.2);
      heating.set([37, 60], 498);
      expect(next(heating)).toBeGreaterThan(50);
    });

    it('ignores it where it is far larger than those steps', () => {
      const pump = noisy(500, (row) => (isOn(row) ? 100 : 10), 0.5);
      expect(next(pump.with(-1, 9999))).toBeLessThan(110);
    });

    it('ignores it where such jumps have more often been faults', () => {
      const faulty = noisy(
        500,
        (row) => (row % 41 === 20 && row % 3 ? 190 : isOn(row) || row < 400 ? 100 : 10),
        0.5,
      );
      expect(next(faulty.with(-1, 190))).toBeLessThan(110);
    });

    it('ignores it where the only steps are those of a timetable', () => {
      const shifts = noisy(492, (row) => (row % 24 >= 6 && row % 24 < 18 ? 100 : 10), 0.5);
      expect(next(shifts.with(-1, 10))).toBeGreaterThan(95);
    });
  });

  it('does not run away over 5,000 steps', () => {
    expect(miss(noisy(500, daily, 0.1), daily, 5000)).toBeLessThan(0.08);
    expect(
      miss(
        noisy(60, () => 0, 1),
        () => 0,
        5000,
      ),
    ).toBeLessThan(1.5);
  });

  it('stays above a floor that the series rests at', () => {
    const solar = noisy(300, (row) => wave(24, row), 0.2).map((value) => Math.max(0, value));
    expect(Math.min(...fit(autoForecaster, solar).quantile(48, 0.01))).toBe(0);
  });

  it('uses sp where the series is too short to show its season', () => {
    const shape = noisy(20, () => 0, 1, 7);
    const signal: Signal = (row) => shape[row % 20];
    const series = noisy(32, signal, 0.01);
    expect(miss(series, signal, 20, { sp: '20' })).toBeLessThan(0.05);
    expect(miss(series, signal, 20)).toBeGreaterThan(0.4);
  });

  it('outlives a wrong sp, and refuses one below 1', () => {
    const series = noisy(500, daily, 0.1);
    for (const sp of ['7', '499', '100000']) expect(miss(series, daily, 48, { sp })).toBeLessThan(0.15);
    expect(() => fit(autoForecaster, series, { sp: '0' })).toThrow(/sp must be a whole number of at least 1/);
  });

  it('covers about 95% of a random walk, near and far', () => {
    const covered = Array.from({ length: 150 }, (_, seed) => {
      let level = 0;
      const walk = noisy(140, () => 0, 1, seed).map((step) => (level += step));
      const fitted = fit(autoForecaster, walk.subarray(0, 120));
      const [lower, upper] = [0.025, 0.975].map((share) => fitted.quantile(20, share));
      return [0, 19].map((step) =>
        Number(walk[120 + step] >= lower[step] && walk[120 + step] <= upper[step]),
      );
    });
    expectClose(
      [0, 1].map((end) => mean(covered.map((pair) => pair[end]))),
      [0.95, 0.95],
      0.045,
    );
  });

  it('gives finite quantiles that rise with the level, for any series and any sp', () => {
    const values = fc.array(fc.oneof(fc.integer({ min: -9, max: 9 }), fc.constantFrom(0, 1e6, NaN)), {
      maxLength: 120,
      size: 'max',
    });
    const property = fc.property(values, fc.integer({ min: 1, max: 60 }), (series, sp) => {
      const fitted = fit(autoForecaster, [...series, 1], { sp: String(sp) });
      const rows = [1e-9, 0.1, 0.49, 0.5, 0.7, 1 - 1e-9].map((level) => fitted.quantile(30, level));
      expect(rows[3]).toEqual(fitted.predict(30));
      rows.forEach((row, i) => {
        expect(
          row.every((value, step) => Number.isFinite(value) && value >= (rows[i - 1] ?? row)[step]),
        ).toBe(true);
      });
    });
    fc.assert(property, { seed: 1, numRuns: 100 });
  });
});

describeShared('auto_forecaster on public data', () => {
  it('beats the seasonal naive forecast by a quarter on M4 hourly, with honest intervals', () => {
    const scores = m4Hourly()
      .filter((_, index) => index % 5 === 0)
      .map((task) => {
        const fitted = fit(autoForecaster, task.history);
        const yesterday = task.future.map((_, step) => task.history.at((step % 24) - 24)!);
        const covered = coverage(task, fitted.quantile(48, 0.025), fitted.quantile(48, 0.975));
        return [mase(task, fitted.predict(48)), mase(task, yesterday), covered];
      });
    const [ours, naive, covered] = [0, 1, 2].map((column) => mean(scores.map((row) => row[column])));
    expect(ours).toBeLessThan(Math.min(0.9, 0.75 * naive));
    expectClose([covered], [95], 3);
  }, 60_000);

  it('meets, with no parameters, what the hard series ask of the fitted models', () => {
    const cases = JSON.parse(readFileSync(sharedPath('cases', 'hard-series.json'), 'utf8'));
    for (const { model, columns, expect: wanted } of cases) {
      const { close, tolerance, between, rows } = wanted;
      const forecast = fit(autoForecaster, columns[0]).predict(close?.length ?? rows ?? 5);
      expect(forecast.every(Number.isFinite)).toBe(true);
      if (model === 'naive_forecaster') continue;
      if (close) expectClose(forecast, close, tolerance);
      if (between)
        expect(forecast.filter((value) => value < between[0] || value > between[1])).toHaveLength(0);
    }
  });
});
