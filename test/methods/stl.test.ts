import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { untimedGrid } from '../../src/series/grid.js';
import { stlForecaster } from '../../src/methods/stl/index.js';
import { Parameters } from '../../src/model/parameters.js';
import { Random } from '../../src/numeric/random.js';
import { generate, parametersOf } from './labelling.js';

const reference = JSON.parse(readFileSync(new URL('fixtures/stl.json', import.meta.url), 'utf8'));

function fit(series: ArrayLike<number>, options = {}) {
  return stlForecaster.configureFit(parametersOf(options))(
    Float64Array.from(series),
    untimedGrid(series.length),
  );
}

const wave = (row: number) => 20 + 0.05 * row + 4 * Math.sin((2 * Math.PI * row) / 12);

describe('the STL forecaster', () => {
  for (const { options, series, forecast, lastFitted } of reference.cases) {
    it(`equals ${reference.source} on ${series.length} rows with ${JSON.stringify(options)}`, () => {
      const fitted = fit(series, options);
      fitted.predict(forecast.length).forEach((value, step) => expect(value).toBeCloseTo(forecast[step], 7));
      expect(fitted.lastFitted()).toBeCloseTo(lastFitted, 7);
    });
  }

  it('takes loss_pass_jump for low_pass_jump', () => {
    const { series } = reference.cases[2];
    const jumping = fit(series, { sp: 12, low_pass_jump: 5 }).predict(3);
    expect(fit(series, { sp: 12, loss_pass_jump: 5 }).predict(3)).toEqual(jumping);
    expect(fit(series, { sp: 12 }).predict(3)).not.toEqual(jumping);
    const parameters = new Parameters({ loss_pass_jump: '2', low_pass_jump: '2', seasonal_deg: '2' });
    stlForecaster.configure(parameters);
    expect(parameters.unknown()).toEqual([]);
  });

  it('keeps the season across gaps, and counts missing rows at the end', () => {
    const missing = (row: number) => row < 3 || (row > 95 && row < 110) || row % 17 === 0 || row > 115;
    const forecast = fit(
      generate(120, (row) => (missing(row) ? NaN : wave(row))),
      { sp: 12 },
    ).predict(12);
    forecast.forEach((value, step) => expect(Math.abs(value - wave(120 + step))).toBeLessThan(0.2));
  });

  it('follows the trend alone with sp=1', () => {
    expect(
      fit(
        generate(20, (row) => 2 * row),
        { sp: 1 },
      ).predict(2)[1],
    ).toBeCloseTo(42, 9);
  });

  it.each([
    ['noise', 0, 1, 12, 120],
    ['a wandering level', 1, 0, 12, 120],
    ['both', 0.3, 1, 4, 200],
    ['three cycles', 0, 1, 24, 72],
    ['the default period', 0.1, 1, 2, 100],
  ])('covers nine values in ten between the quantiles 0.05 and 0.95 on %s', (_, wander, noise, sp, rows) => {
    const random = new Random(5);
    const runs = 80;
    const horizon = 24;
    let covered = 0;
    for (let run = 0; run < runs; run++) {
      let level = 0;
      const series = generate(rows + horizon, (row) => {
        level += 0.05 + wander * random.normal();
        return level + 5 * Math.cos((2 * Math.PI * row) / sp) + noise * random.normal();
      });
      const fitted = fit(series.subarray(0, rows), { sp });
      const [low, high] = [0.05, 0.95].map((level) => fitted.quantile(horizon, level));
      covered += series
        .subarray(rows)
        .filter((value, step) => value >= low[step] && value <= high[step]).length;
    }
    expect(Math.abs(covered / runs / horizon - 0.9)).toBeLessThan(0.05);
  });

  it('scales and shifts with its input', () => {
    const { series } = reference.cases[2];
    const plain = fit(series, { sp: 12 }).quantile(5, 0.9);
    for (const [scale, shift] of [
      [1e-200, 0],
      [1e300, 0],
      [1, 1e9],
    ]) {
      const moved = fit(
        series.map((value: number) => value * scale + shift),
        { sp: 12 },
      ).quantile(5, 0.9);
      moved.forEach((value, step) => expect((value - shift) / scale).toBeCloseTo(plain[step], 4));
    }
  });

  it('answers any series that is long enough with finite, ordered quantiles', () => {
    const value = fc.oneof(fc.double({ noDefaultInfinity: true }), fc.constantFrom(0, 1, NaN));
    const series = fc.array(value, { minLength: 8, maxLength: 40 });
    fc.assert(
      fc.property(series, fc.integer({ min: 1, max: 5 }), fc.boolean(), (values, sp, robust) => {
        fc.pre(values.filter(Number.isFinite).length >= sp + 2);
        const fitted = fit(values, { sp, robust });
        const [low, high] = [0.1, 0.9].map((level) => fitted.quantile(7, level));
        expect([...low, ...high, fitted.lastFitted()].every(Number.isFinite)).toBe(true);
        fitted
          .predict(7)
          .forEach((point, step) => expect(low[step] <= point && point <= high[step]).toBe(true));
      }),
      { seed: 1, numRuns: 150 },
    );
  });

  it('refuses what it cannot do, and says why', () => {
    expect(() => fit([1, 2, NaN], { sp: 24 })).toThrow(/sp=24 needs at least 24 rows, but got 2/);
    expect(() => fit([1, 2], { seasonal: 8 })).toThrow(/seasonal must be odd/);
    expect(() => fit([1, 2], { sp: 24, trend: 23 })).toThrow(/trend must be a whole number from 25/);
    expect(() => fit(new Float64Array(1e6), { sp: 86_400 })).toThrow(/too long.*trend_jump=16495/);
  });
});
