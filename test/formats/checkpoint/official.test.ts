import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { uncross } from '../../../src/formats/checkpoint/quantiles.js';
import { TINY_SIZES } from '../../support/checkpoints.js';
import { OFFICIAL_CASES } from './official-cases.js';
import { curvesOf, largestDifference, loadRandom, toSeries } from './support.js';

const { outputs } = JSON.parse(readFileSync(new URL('fixtures/official.json', import.meta.url), 'utf8'));
const spreadOf = (values: number[]) =>
  Math.max(...values.filter(Number.isFinite)) - Math.min(...values.filter(Number.isFinite));

it.each(OFFICIAL_CASES.filter(({ samples }) => !samples))('matches the official node: $name', async (one) => {
  const { architecture, horizon, name } = one;
  const levels = one.sizes?.quantiles ?? TINY_SIZES[architecture].quantiles;
  const isMoirai = architecture === 'moirai2';
  const request = { columns: one.columns.map(toSeries), horizon };
  const actual = await curvesOf(await loadRandom(architecture, one), request, isMoirai ? levels : ['point']);
  const expected = isMoirai ? [uncross(outputs[name], levels)] : outputs[name].map((curve) => [curve]);
  expect(actual).toHaveLength(expected.length);
  expected.forEach((curves, column) =>
    curves.forEach((curve, index) =>
      expect(largestDifference(actual[column][index], curve) / spreadOf(one.columns[column])).toBeLessThan(
        2e-5,
      ),
    ),
  );
});

it("draws Toto's paths from the same distribution as the official node", async () => {
  const one = OFFICIAL_CASES.find(({ samples }) => samples)!;
  const request = { columns: one.columns.map(toSeries), horizon: one.horizon };
  const actual = await curvesOf(await loadRandom('toto', one), request, [0.1, 0.5, 0.9], {
    num_samples: '1000',
  });
  actual.forEach((curves, column) => {
    const [low, median, high] = outputs[one.name].slice(3 * column);
    const errors = [low, median, high].map((curve, level) =>
      curve.map((value, step) => (curves[level][step] - value) / (high[step] - low[step])),
    );
    // With 1,000 samples one error has a deviation of about 0.03, and the mean of 20 about 0.007.
    expect(Math.max(...errors.flat().map(Math.abs))).toBeLessThan(0.13);
    for (const level of errors)
      expect(Math.abs(level.reduce((a, b) => a + b) / level.length)).toBeLessThan(0.03);
  });
});
