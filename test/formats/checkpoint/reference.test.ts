import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { uncross } from '../../../src/formats/checkpoint/quantiles.js';
import { describeShared, sharedPath } from '../../support/shared.js';
import { casesOf, forecast, largestDifference, load, sundialWithNoise, toSeries } from './support.js';

// The expected numbers come from the official AINode 2.0.10, in float32.

const folderOf = (id: string) => sharedPath('foundation', id);

describeShared('the outputs of the official node', () => {
  it('are matched by Timer-XL', async () => {
    const { cases, tolerance } = casesOf('timer_xl');
    const model = await load(folderOf('timer_xl'));
    for (const { input, predict_length: horizon, output } of cases) {
      const [actual] = await forecast(model, { columns: [toSeries(input)], horizon });
      expect(largestDifference(actual, output)).toBeLessThan(tolerance);
    }
  });

  it('are matched by Sundial on the same noise', async () => {
    const { cases, tolerance } = casesOf('sundial');
    for (const { input, predict_length: horizon, noise, samples, output } of cases) {
      const request = { columns: [toSeries(input)], horizon };
      const mean = await sundialWithNoise(folderOf('sundial'), request, noise);
      expect(largestDifference(mean, output)).toBeLessThan(tolerance);
      const top = await sundialWithNoise(folderOf('sundial'), { ...request, quantile: 0.999 }, noise);
      const largest = output.map((_, step) => Math.max(...samples.map((sample) => sample[step])));
      expect(largestDifference(top, largest)).toBeLessThan(tolerance);
    }
  });

  it('are matched by Sundial on average over seeds', async () => {
    const { cases, stat_runs: theirRuns } = casesOf('sundial');
    const model = await load(folderOf('sundial'));
    const runs = 24;
    for (const { input, predict_length: horizon, mean, forecast_std: spread } of cases) {
      const request = { columns: [toSeries(input)], horizon };
      const answers = await Promise.all(
        Array.from({ length: runs }, (_, seed) => forecast(model, request, { seed: String(seed) })),
      );
      for (let step = 0; step < horizon; step++) {
        const average = answers.reduce((sum, [answer]) => sum + answer[step], 0) / runs;
        const allowed = 5 * spread[step] * Math.sqrt(1 / runs + 1 / theirRuns);
        expect(Math.abs(average - mean[step])).toBeLessThan(allowed);
      }
    }
  });

  it('are matched by Chronos-2 at every level, with covariates and gaps', async () => {
    const { cases, tolerance } = casesOf('chronos2');
    const levels = JSON.parse(readFileSync(sharedPath('foundation/chronos2/config.json'), 'utf8'))
      .chronos_config.quantiles;
    const model = await load(folderOf('chronos2'));
    const named = (series = {}) =>
      new Map(Object.entries<number[]>(series).map(([name, values]) => [name, toSeries(values)]));
    for (const one of cases) {
      const perTarget = (value) => (one.columns.length === 1 ? [value] : value);
      const request = {
        columns: perTarget(one.input).map(toSeries),
        horizon: one.predict_length,
        covariates: { past: named(one.past_covariates), future: named(one.future_covariates) },
      };
      const [points, ...quantiles] = await Promise.all(
        [undefined, ...levels].map((quantile) => forecast(model, { ...request, quantile })),
      );
      perTarget(one.output).forEach((expected, target) => {
        expect(largestDifference(points[target], expected)).toBeLessThan(tolerance);
        // The official node lets its quantiles cross.
        uncross(perTarget(one.quantiles)[target], levels).forEach((curve, level) =>
          expect(largestDifference(quantiles[level][target], curve)).toBeLessThan(tolerance),
        );
      });
    }
  });
});
