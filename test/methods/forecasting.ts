import { readFileSync } from 'node:fs';
import { expect } from 'vitest';
import type { SeriesModel } from '../../src/model/model.js';
import type { Fitted, UnivariateModel } from '../../src/model/univariate.js';
import { untimedGrid } from '../../src/series/grid.js';
import { Parameters } from '../../src/model/parameters.js';
import { Random } from '../../src/numeric/random.js';

export interface ReferenceCase {
  series: string;
  parameters: Record<string, string>;
  forecast: number[];
  quantile?: number[];
  lastFitted?: number;
  sse: number;
  logLikelihood: number;
}

/** Made by reference/forecasters.py. `tools` names the libraries and their versions. */
export const reference = JSON.parse(
  readFileSync(new URL('fixtures/forecasters.json', import.meta.url), 'utf8'),
);

export const seriesOf = ({ series }: ReferenceCase) =>
  Float64Array.from(reference.series[series], (value: number | null) => value ?? NaN);

/** Rows for `it.each`, each with a title. */
export const casesOf = (group: string): [string, ReferenceCase][] =>
  reference[group].map((item: ReferenceCase) => [
    `${item.series}: ${Object.values(item.parameters).join(', ')}`,
    item,
  ]);

/** Fits as the engine does, and fails on a parameter that the model does not know. */
export function fit(model: SeriesModel, series: ArrayLike<number>, raw: Record<string, string> = {}): Fitted {
  const parameters = new Parameters(raw);
  const fitSeries = (model as UnivariateModel).configureFit(parameters);
  const [unknown] = parameters.unknown();
  if (unknown) throw new Error(unknown);
  return fitSeries(Float64Array.from(series), untimedGrid(series.length));
}

export function expectClose(actual: ArrayLike<number>, expected: ArrayLike<number>, tolerance: number) {
  expect(actual.length).toBe(expected.length);
  const gaps = Array.from(actual, (value, i) => Math.abs(value - expected[i]));
  expect(Math.max(...gaps)).toBeLessThanOrEqual(tolerance);
}

export function expectReference(fitted: Fitted, { forecast, quantile, lastFitted }: ReferenceCase) {
  expectClose(fitted.predict(forecast.length), forecast, 1e-7);
  if (quantile) expectClose(fitted.quantile(quantile.length, reference.level), quantile, 1e-7);
  if (lastFitted !== undefined) expectClose([fitted.lastFitted()], [lastFitted], 1e-7);
}

/** The 90% interval must cover about 90% of simulated futures, at the first step and at the last. */
export function expectCoverage(
  model: SeriesModel,
  parameters: Record<string, string>,
  simulate: (random: Random, rows: number) => number[],
) {
  const rows = 200;
  const horizon = 10;
  const trials = 300;
  const random = new Random(1);
  const hits = [0, 0];
  for (let trial = 0; trial < trials; trial++) {
    const series = simulate(random, rows + horizon);
    const fitted = fit(model, series.slice(0, rows), parameters);
    const [low, high] = [0.05, 0.95].map((level) => fitted.quantile(horizon, level));
    [0, horizon - 1].forEach((step, i) => {
      if (series[rows + step] >= low[step] && series[rows + step] <= high[step]) hits[i]++;
    });
  }
  expectClose(
    hits.map((count) => count / trials),
    [0.9, 0.9],
    0.06,
  );
}
