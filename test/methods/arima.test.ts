import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { completeFilter } from '../../src/methods/arima/complete-filter.js';
import { arima, fitArima, type FittedArima } from '../../src/methods/arima/index.js';
import { kalmanPass } from '../../src/methods/arima/kalman-filter.js';
import { differencingOf, processOf } from '../../src/methods/arima/model.js';
import { structureOf } from '../../src/methods/arima/options.js';
import { fromPartials, toPartials } from '../../src/methods/arima/polynomial.js';
import { Random } from '../../src/numeric/random.js';
import {
  casesOf,
  expectClose,
  expectCoverage,
  expectReference,
  fit,
  reference,
  seriesOf,
} from './forecasting.js';

const walk = Float64Array.from(reference.series.walk);
const range = (rows: number, at: (row: number) => number, from = 0) =>
  Array.from({ length: rows }, (_, i) => at(from + i));

/** `ar` and `ma` map lags to coefficients. */
const simulate =
  (ar: Record<number, number>, ma: Record<number, number>) => (random: Random, rows: number) => {
    const shocks = range(rows, () => random.normal());
    const series: number[] = [];
    const sum = (terms: Record<number, number>, past: number[], row: number) =>
      Object.entries(terms).reduce((total, [lag, term]) => total + term * (past[row - Number(lag)] ?? 0), 0);
    for (let row = 0; row < rows; row++)
      series.push(shocks[row] + sum(ar, series, row) + sum(ma, shocks, row));
    return series;
  };

describe(`ARIMA, against ${reference.tools}`, () => {
  it.each(casesOf('fixedArima'))('is equal for %s', (_, item) => {
    const fitted = fit(arima, seriesOf(item), item.parameters) as FittedArima;
    expectReference(fitted, item);
    expect(fitted.logLikelihood).toBeCloseTo(item.logLikelihood, 6);
  });

  it.each(casesOf('fittedArima'))('fits no worse for %s', (_, item) => {
    const { logLikelihood } = fit(arima, seriesOf(item), item.parameters) as FittedArima;
    expect(logLikelihood).toBeGreaterThan(item.logLikelihood - 1e-6);
  });
});

describe('ARIMA', () => {
  const partials = (most: number) =>
    fc.array(
      fc.integer({ min: -9, max: 9 }).map((tenths) => tenths / 10),
      { maxLength: most },
    );

  it('turns partial autocorrelations into coefficients and back', () => {
    fc.assert(
      fc.property(partials(5), (given) =>
        expectClose([0, ...toPartials(fromPartials(given))!], [0, ...given], 1e-9),
      ),
      { seed: 1 },
    );
    expect(toPartials([0.6, 0.5])).toBeUndefined();
  });

  it('gets the same from its quick filter as from the Kalman filter', () => {
    const property = fc.property(
      partials(3),
      partials(4),
      partials(1),
      partials(1),
      fc.nat(1),
      fc.nat(1),
      (a, m, seasonalAr, seasonalMa, d, seasonalD) => {
        const structure = structureOf({
          order: [a.length, d, m.length],
          seasonalOrder: [seasonalAr.length, seasonalD, seasonalMa.length, 4],
        });
        const coefficients = {
          ar: fromPartials(a),
          ma: fromPartials(m).map((term) => -term),
          seasonalAr,
          seasonalMa,
          noise: 0,
        };
        const process = processOf(structure, differencingOf(structure), coefficients);
        const quick = completeFilter(walk, true)(process)!;
        const plain = kalmanPass(walk, walk, true, process)!;
        expect(quick.sums.errorError / plain.sums.errorError).toBeCloseTo(1, 6);
        expect(quick.sums.unitUnit / plain.sums.unitUnit).toBeCloseTo(1, 5);
        expect(quick.sums.logDeterminant).toBeCloseTo(plain.sums.logDeterminant, 5);
        expectClose(quick.predictor(0.3).forecast(9), plain.predictor(0.3).forecast(9), 1e-4);
      },
    );
    fc.assert(property, { seed: 1, numRuns: 200 });
  });

  it.each([-1, -0.9999, -0.9, 0, 0.3, 1])(
    'filters with one MA term of %d as the Kalman filter does',
    (term) => {
      const random = new Random(1);
      const series = new Float64Array(1000).map(() => random.normal());
      for (const ar of [[], [0.9], [0.5, -0.3, 0.2]]) {
        for (const values of [series, series.subarray(0, 4), series.subarray(0, 5)]) {
          const structure = structureOf({ order: [ar.length, 1, 1] });
          const coefficients = { ar, ma: [term], seasonalAr: [], seasonalMa: [], noise: 0 };
          const process = processOf(structure, differencingOf(structure), coefficients);
          const quick = completeFilter(values, true)(process)!;
          const plain = kalmanPass(values, values, true, process)!;
          for (const [name, sum] of Object.entries(plain.sums))
            expect(Math.abs(quick.sums[name] - sum)).toBeLessThan(1e-8 * (1 + Math.abs(sum)));
          expect(quick.predictor(0.3).lastError).toBeCloseTo(plain.predictor(0.3).lastError, 7);
          expectClose(quick.predictor(0.3).forecast(9), plain.predictor(0.3).forecast(9), 1e-7);
        }
      }
    },
  );

  it('takes the parameters of the official node', () => {
    const official = {
      order: '(1, 1, 1)',
      seasonal_order: '(0, 0, 0, 0)',
      method: 'nm',
      suppress_warnings: 'True',
      out_of_sample_size: '5',
      scoring: 'mae',
      with_intercept: 'True',
      time_varying_regression: 'False',
      enforce_stationarity: 'True',
      enforce_invertibility: 'False',
      simple_differencing: 'True',
      measurement_error: 'False',
      mle_regression: 'True',
      hamilton_representation: 'False',
      concentrate_scale: 'True',
    };
    expect(fit(arima, walk, official).predict(3)).toEqual(fitArima(walk, { order: [1, 1, 1] }).predict(3));
  });

  it('stops at maxiter, and climbs from start_params', () => {
    const likelihood = (more: Record<string, string>) =>
      (fit(arima, walk, { order: '0 1 2', ...more }) as FittedArima).logLikelihood;
    const start = { start_params: '0 -0.5 0.3' };
    expect(likelihood({ ...start, maxiter: '1' })).toBeGreaterThan(
      likelihood({ ...start, maxiter: '0' }) + 1,
    );
    expect(likelihood({ ...start, maxiter: '1' })).toBeLessThan(likelihood({}) - 0.01);
    expect(likelihood(start)).toBeCloseTo(likelihood({}), 6);
  });

  it.each([
    [{ order: '2 1 1' }, (row: number) => 1e9 + row / 4],
    [{ order: '0 2 1' }, (row: number) => row * row],
    [{ order: '2 0 0' }, (row: number) => 3 + Math.sin(row / 2)],
    [{ order: '1 0 0', enforce_stationarity: 'false' }, (row: number) => 1.05 ** row],
    [{ order: '1 1 1', seasonal_order: '0 1 1 4' }, (row: number) => row + [5, 0, 2, 9][row % 4]],
  ])('continues an exact pattern with %o, also over missing rows', (parameters, at) => {
    for (const missing of [[], [0, 2, 30, 31, 58, 59]]) {
      const fitted = fit(
        arima,
        range(60, (row) => (missing.includes(row) ? NaN : at(row))),
        parameters,
      );
      expectClose([fitted.lastFitted(), ...fitted.predict(6)], range(7, at, 59), 1e-3);
    }
  });

  it('forecasts a long season with a gap, where the Kalman filter would be too slow', () => {
    const random = new Random(2);
    const at = (row: number) => 10 * Math.sin((2 * Math.PI * row) / 1000);
    const series = range(4000, (row) => (row === 3005 ? NaN : at(row) + 0.1 * random.normal()));
    const fitted = fit(arima, series, { order: '1 0 0', seasonal_order: '0 1 0 1000' });
    expectClose(fitted.predict(20), range(20, at, 4000), 0.4);
    expect(fitted.quantile(1, 0.975)[0] - fitted.predict(1)[0]).toBeCloseTo(1.96 * 0.1 * Math.SQRT2, 1);
  });

  it.each([
    [{ order: '1 1' }, /order must be 3 whole numbers/],
    [{ seasonal_order: '1 0 0 1' }, /period, which must be at least 2/],
    [{ seasonal_order: '0 1 1 500' }, /ARIMA\(1,0,0\)\(0,1,1,500\) needs at least 504 rows, but got 400/],
    [{ order: '1000000 0 0' }, /at most 100 AR and MA terms/],
    [{ order: '0 9 0' }, /at most 5 differences/],
    [{ seasonal_order: '1 0 0 1000000000' }, /at most 20000 rows back/],
    [{ seasonal_order: '1 0 0 20000' }, /would take too long/],
    [{ start_params: '1' }, /needs 2 numbers/],
    [{ start_params: '0 1.1' }, /not stationary/],
    [{ order: '0 0 1', start_params: '0 2' }, /not invertible/],
    [{ start_params: '0 0.5 -1' }, /must be positive/],
  ])('refuses %o', (parameters, message) => expect(() => fit(arima, walk, parameters)).toThrow(message));

  it.each([
    [{}, simulate({ 1: 0.7 }, {})],
    [{ order: '1 1 1' }, simulate({ 1: 1.5, 2: -0.5 }, { 1: 0.3 })],
    [{ order: '1 0 0', seasonal_order: '0 1 1 4' }, simulate({ 1: 0.5, 4: 1, 5: -0.5 }, { 4: -0.6 })],
  ])('covers 90% with its interval, for %o', (parameters, simulator) =>
    expectCoverage(arima, parameters, simulator),
  );
});
