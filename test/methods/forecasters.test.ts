import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { loadMethod } from '../../src/catalog.js';
import { AinodeError } from '../../src/base/errors.js';
import type { Fitted } from '../../src/model/univariate.js';
import { expectClose, fit, reference } from './forecasting.js';

const FORECASTERS: [string, Record<string, string>][] = [
  ['naive_forecaster', {}],
  ['naive_forecaster', { strategy: 'mean', sp: '6' }],
  ['naive_forecaster', { strategy: 'drift' }],
  ['exponential_smoothing', {}],
  ['holtwinters', {}],
  ['holtwinters', { sp: '6', damped_trend: 'true' }],
  ['holtwinters', { sp: '6', initialization_method: 'heuristic', remove_bias: 'true' }],
  ['holtwinters', { sp: '6', trend: 'mul', seasonal: 'mul' }],
  ['arima', {}],
  ['arima', { order: '2 1 1' }],
  ['arima', { order: '1 0 0', enforce_stationarity: 'false' }],
  ['arima', { order: '0 1 1', seasonal_order: '0 1 1 6' }],
  ['stl_forecaster', { sp: '6' }],
  ['auto_forecaster', {}],
];

const HORIZON = 9;
const series: number[] = reference.series.seasonal;

/** The lower quantile, the forecast, the upper quantile and the last fitted value. */
const everything = (fitted: Fitted) => [
  ...fitted.quantile(HORIZON, 0.1),
  ...fitted.predict(HORIZON),
  ...fitted.quantile(HORIZON, 0.9),
  fitted.lastFitted(),
];

const awkwardSeries = fc
  .tuple(
    fc.oneof(
      fc.array(fc.double({ noDefaultInfinity: true }), { maxLength: 40, size: 'max' }),
      fc.array(fc.constantFrom(0, 0, 0, 1, NaN), { maxLength: 40, size: 'max' }),
      fc.array(fc.constantFrom(1, 1, 1, 1e-9, 1e9, NaN), { maxLength: 40, size: 'max' }),
      fc.array(fc.integer({ min: 1, max: 9 }), { maxLength: 40, size: 'max' }),
    ),
    fc.constantFrom(1, 1, 1e-310, 1e-100, 1e290),
  )
  .map(([values, scale]) =>
    values.map((value) => (Math.abs(value * scale) === Infinity ? value : value * scale)),
  );

describe.each(FORECASTERS)('the forecaster %s with %o', async (id, parameters) => {
  const model = await loadMethod(id);
  const run = (values: number[]) => fit(model, values, parameters);

  it('gives the same first steps whatever the horizon', () => {
    const fitted = run(series.with(30, NaN));
    expectClose(fitted.predict(5000).subarray(0, 3), fitted.predict(3), 1e-9);
  });

  it('orders its quantiles around the forecast', () => {
    const fitted = run(series);
    const rows = [0.01, 0.2, undefined, 0.8, 0.99].map((level) =>
      level ? fitted.quantile(HORIZON, level) : fitted.predict(HORIZON),
    );
    rows
      .slice(1)
      .forEach((row, i) => row.forEach((value, step) => expect(value).toBeGreaterThan(rows[i][step])));
  });

  it.each([1e-200, 1e-6, 3, 1e200])('scales with its input, by %f', (scale) => {
    const scaled = everything(run(series.map((value) => value * scale)));
    expectClose(
      scaled.map((value) => value / scale),
      everything(run(series)),
      1e-4,
    );
  });

  if (parameters.seasonal !== 'mul') {
    it.each([1000, 1e9])('shifts with its input, by %f', (shift) => {
      const shifted = everything(run(series.map((value) => value + shift)));
      expectClose(
        shifted.map((value) => value - shift),
        everything(run(series)),
        1e-4,
      );
    });
  }

  it.each([7.5, 1e-300, 1e308])('continues the constant %f', (constant) => {
    const values = everything(run(Array(40).fill(constant))).map((value) => value / constant);
    expectClose(
      values,
      values.map(() => 1),
      1e-9,
    );
  });

  it('ignores missing rows at the start, and counts those at the end', () => {
    const whole = run(series).predict(HORIZON);
    expectClose(run([...Array(6).fill(NaN), ...series]).predict(HORIZON), whole, 1e-6);
    expectClose(run([...series, NaN, NaN]).predict(HORIZON - 2), whole.subarray(2), 1);
  });

  it('says how many rows it needs, and answers with that many', () => {
    expect(() => run([NaN, NaN])).toThrow(/at least \d+ row/);
    let needed = 0;
    try {
      run([]);
    } catch (error) {
      needed = Number(/at least (\d+) row/.exec((error as Error).message)?.[1]);
    }
    expect(needed).toBeGreaterThan(0);
    expect(run(series.slice(0, needed)).predict(HORIZON).every(Number.isFinite)).toBe(true);
  });

  it('answers any series with finite numbers or a refusal', () => {
    const property = fc.property(awkwardSeries, (values) => {
      try {
        expect(everything(run(values)).filter((value) => !Number.isFinite(value))).toEqual([]);
      } catch (error) {
        if (!(error instanceof AinodeError && /at least|positive/.test(error.message))) throw error;
      }
    });
    fc.assert(property, { seed: 1, numRuns: 100 });
  });
});
