import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { mean, variance } from '../../src/numeric/statistics.js';
import { suiteNode } from '../node/support.js';
import { PUBLISHED_MODELS, pullChronos } from '../support/published.js';
import { CASES, LEVELS } from './cases.js';

const { tool, forecasts } = JSON.parse(
  readFileSync(new URL('fixtures/chronos2.json', import.meta.url), 'utf8'),
);

const refusal = pullChronos();
if (refusal)
  process.stderr.write(`\nSKIPPED the published Chronos-2, which the hub did not serve:\n${refusal}\n\n`);

// In deviations of the series: the largest error of any value, and the mean one.
describe.skipIf(refusal).each([
  ['float32', 1e-4, 1e-5],
  ['int8', 0.3, 0.04],
])(`the published Chronos-2 in %s, beside ${tool}`, (precision, largest, usual) => {
  const suite = suiteNode({ ain_models_dir: PUBLISHED_MODELS, ain_foundation_precision: precision });

  it.each(CASES)('$name', async ({ name, horizon, targets, covariates, known }) => {
    const future = new Array(known ? horizon : 0).fill(0);
    const columns = [...targets.map((values) => [...values, ...future]), ...covariates];
    const errors: number[] = [];
    for (const [level, quantile] of LEVELS.entries()) {
      const options = {
        predict_length: horizon,
        quantile,
        covariates: covariates.length,
        future_rows: future.length,
      };
      const ours = await suite.node.client.infer('chronos2', columns, options);
      targets.forEach((values, target) => {
        const deviation = Math.sqrt(variance(values.filter(Number.isFinite)));
        expect(ours[target]).toHaveLength(horizon);
        errors.push(
          ...ours[target].map(
            (value, step) => Math.abs(value - forecasts[name][target][level][step]) / deviation,
          ),
        );
      });
    }
    expect(Math.max(...errors)).toBeLessThan(largest);
    expect(mean(errors)).toBeLessThan(usual);
    if (precision === 'int8') expect(mean(errors)).toBeGreaterThan(1e-5);
  });
});
