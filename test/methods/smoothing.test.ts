import { describe, expect, it } from 'vitest';
import {
  exponentialSmoothing,
  fitSmoothing,
  holtWinters,
  type FittedSmoothing,
} from '../../src/methods/smoothing/index.js';
import type { Component } from '../../src/methods/smoothing/model.js';
import { SearchSpace } from '../../src/methods/smoothing/search-space.js';
import { Smoother } from '../../src/methods/smoothing/smoother.js';
import type { Random } from '../../src/numeric/random.js';
import { withDifferences } from '../../src/numeric/minimize.js';
import {
  casesOf,
  expectClose,
  expectCoverage,
  expectReference,
  fit,
  reference,
  seriesOf,
} from './forecasting.js';

const seasonal = Float64Array.from(reference.series.seasonal);
const range = (rows: number, at: (row: number) => number, from = 0) =>
  Array.from({ length: rows }, (_, i) => at(from + i));

describe(`exponential smoothing, against ${reference.tools}`, () => {
  it.each(casesOf('fixedSmoothing'))('is equal for %s', (_, item) =>
    expectReference(fit(holtWinters, seriesOf(item), item.parameters), item),
  );

  it.each(casesOf('fittedSmoothing'))('fits no worse for %s', (_, item) => {
    const { sse } = fit(holtWinters, seriesOf(item), item.parameters) as FittedSmoothing;
    expect(sse).toBeLessThanOrEqual(item.sse * (1 + 1e-8));
    expect(sse).toBeGreaterThan(item.sse * 0.5);
  });
});

describe('exponential smoothing', () => {
  const forms = ['add', 'mul'].flatMap((trend) =>
    ['add', 'mul'].map((season) => [trend, season] as Component[]),
  );

  it.each(forms)('has exact gradients with a %s trend and a %s season', (trend, season) => {
    const series = seasonal.map((value, row) => (row % 11 === 5 ? NaN : value / 30));
    const space = new SearchSpace(
      new Smoother(series, { trend, seasonal: season, period: 6, damped: true }),
      {},
      undefined,
    );
    const states = {
      level: 0.7,
      trend: trend === 'mul' ? 1.01 : 0.01,
      season: new Float64Array(6).fill(season === 'mul' ? 1.02 : 0.02),
    };
    const point = space.pointOf([0.4, 0.3, 0.2, 0.9], states);
    const value = space.value(point);
    expectClose(
      space.gradient(point),
      withDifferences((at) => space.value(at), 'central').gradient(point, value),
      1e-6,
    );
  });

  it('differs from Holt-Winters only in its defaults', () => {
    const same = (a: Record<string, string>, b: Record<string, string>) =>
      expect(fit(exponentialSmoothing, seasonal, a).predict(8)).toEqual(
        fit(holtWinters, seasonal, b).predict(8),
      );
    same({}, { trend: 'none' });
    same({ trend: 'add' }, {});
    same({ trend: 'additive', seasonal: 'add', sp: '6' }, { sp: '6' });
    same({ damped_trend: 'true' }, { damped_trend: 'true' });
  });

  it('takes the parameters of the official node', () => {
    const official = {
      damped_trend: 'False',
      initialization_method: 'estimated',
      optimized: 'True',
      remove_bias: 'False',
      use_brute: 'True',
    };
    expect(fit(exponentialSmoothing, seasonal, official).predict(2)).toEqual(
      fitSmoothing(seasonal).predict(2),
    );
    expectClose(fit(exponentialSmoothing, [4, 8, 2], { optimized: 'false' }).predict(1), [4], 1e-12);
  });

  it.each([
    [{ trend: 'add', seasonal: 'add' }, (row: number) => 5 + 0.3 * row + [2, -1, 0, 4][row % 4]],
    [{ trend: 'add', seasonal: 'mul' }, (row: number) => (50 + 2 * row) * [1.2, 0.7, 1, 1.1][row % 4]],
    [{ trend: 'mul', seasonal: 'mul' }, (row: number) => 50 * 1.02 ** row * [1.2, 0.7, 1, 1.1][row % 4]],
  ])('continues an exact pattern over missing rows with %o', (form, at) => {
    const series = range(41, (row) => ([0, 1, 9, 10, 25, 39, 40].includes(row) ? NaN : at(row)));
    const fitted = fit(holtWinters, series, { ...form, sp: '4' });
    expectClose([fitted.lastFitted(), ...fitted.predict(6)], range(7, at, 40), 1e-5);
  });

  it('grows from a start so steep that its line begins below zero', () => {
    const squares = range(30, (row) => 1 + row * row);
    const parameters = { trend: 'mul', damped_trend: 'true', initialization_method: 'heuristic' };
    expectClose(fit(holtWinters, squares, parameters).predict(1), [901], 10);
  });

  it('uses the last row at a whole season ahead, unless its weight is fixed', () => {
    const series = range(60, (row) => (row % 2 ? 10 + row + (row === 59 ? 3 : 0) : 0));
    const options = { seasonal: 'add', period: 2, weights: { alpha: 0 } } as const;
    expect(fitSmoothing(Float64Array.from(series), options).predict(2)[1]).toBeCloseTo(72, 6);
    expect(
      fitSmoothing(Float64Array.from(series), { ...options, weights: { alpha: 0, gamma: 1 } }).predict(2)[1],
    ).toBeCloseTo(67, 6);
  });

  it("has the textbook's variance for a damped additive model", () => {
    const weights = { alpha: 0.4, beta: 0.2, gamma: 0.3, phi: 0.9 };
    const fitted = fitSmoothing(seasonal, {
      trend: 'add',
      seasonal: 'add',
      period: 6,
      damped: true,
      weights,
    });
    const centre = fitted.predict(15);
    const widths = fitted.quantile(15, 0.8).map((value, step) => value - centre[step]);
    let sum = 0;
    const expected = range(15, (lag) =>
      Math.sqrt((sum += (lag === 0 ? 1 : 0.4 + 0.08 * 9 * (1 - 0.9 ** lag) + (lag % 6 ? 0 : 0.3)) ** 2)),
    );
    expectClose(
      widths.map((width) => width / widths[0]),
      expected,
      1e-9,
    );
  });

  it.each([
    [{ sp: '48' }, /sp=48 needs at least 96 rows, but got 75/],
    [{ sp: '9000000000000' }, /needs at least 18000000000000 rows/],
    [{ seasonal: 'add' }, /needs sp/],
    [{ trend: 'none', damped_trend: 'true' }, /Only a trend can be damped/],
    [{ initialization_method: 'known' }, /needs initial_level/],
    [{ initial_level: '1' }, /needs initial_trend/],
    [{ initial_level: '1', initialization_method: 'heuristic' }, /Use known/],
    [
      { initial_level: '1', initial_trend: '0', sp: '3', initial_seasonal: '1 2' },
      /initial_seasonal must be 3 numbers/,
    ],
    [{ initial_level: '0', initial_trend: '1', trend: 'mul' }, /diverges/],
    [{ smoothing_level: '1.5' }, /from 0 to 1/],
  ])('refuses %o', (parameters, message) =>
    expect(() => fit(holtWinters, seasonal, parameters)).toThrow(message),
  );

  function simulate(trend: Component, season: Component, relative: boolean) {
    return (random: Random, rows: number) => {
      let level = 2000;
      let slope = { none: 0, add: 2, mul: 1.004 }[trend];
      const seasons = { none: [0], add: [30, -10, -40, 20], mul: [1.3, 0.9, 0.6, 1.2] }[season];
      return range(rows, (row) => {
        const phase = row % seasons.length;
        const base = trend === 'mul' ? level * slope : level + slope;
        const expected = season === 'mul' ? base * seasons[phase] : base + seasons[phase];
        const error = random.normal() * (relative ? 0.01 * expected : 3);
        const change = 0.5 * (season === 'mul' ? error / seasons[phase] : error);
        if (trend !== 'none') slope += 0.1 * (trend === 'mul' ? change / level : change);
        if (season !== 'none') seasons[phase] += 0.2 * (season === 'mul' ? error / base : error);
        level = base + change;
        return expected + error;
      });
    };
  }

  it.each([
    ['none', 'none', false],
    ['add', 'add', false],
    ['add', 'mul', false],
    ['mul', 'mul', true],
  ] as const)(
    'covers 90% with its interval, for trend %s, season %s, relative errors %s',
    (trend, season, relative) =>
      expectCoverage(holtWinters, { trend, seasonal: season, sp: '4' }, simulate(trend, season, relative)),
  );
});
