import fc from 'fast-check';
import { expect, it } from 'vitest';
import { LARGEST_PAIR, quantiseRows } from '../../../src/formats/checkpoint/quantise.js';
import { mean, variance } from '../../../src/numeric/statistics.js';
import { runModel } from '../../support/run-model.js';
import { writeCheckpoint } from '../../support/checkpoints.js';
import { scratchFolder } from '../../support/scratch.js';
import { ARCHITECTURES, load, OPTIONS, wave } from './support.js';

it.each(ARCHITECTURES)(
  '%s in int8 comes near float32, with quantiles in order and within bounds',
  async (id) => {
    const folder = await writeCheckpoint(scratchFolder(), id);
    const exact = await load(folder);
    const rounded = await load(folder, { ...OPTIONS, precision: 'int8' });
    const series = wave(192);
    const forecast = async (model, parameters = {}, outputs = [{}]) =>
      (await runModel(model, [series], { predict_length: 8, ...parameters }, { outputs })).columns;
    const [one] = await forecast(exact);
    const [other] = await forecast(rounded);
    const error = mean(one.map((value, step) => Math.abs(value - other[step]))) / Math.sqrt(variance(series));
    expect(error).toBeGreaterThan(0);
    expect(error).toBeLessThan(0.15);
    if (id === 'timer_xl') return;
    const lower = Math.min(...one);
    const upper = Math.max(...one);
    const curves = await forecast(
      rounded,
      { lower, upper },
      [0.1, 0.3, 0.5, 0.9].map((quantile) => ({ quantile })),
    );
    for (let step = 0; step < 8; step++) {
      const rising = [lower, ...curves.map((curve) => curve[step]), upper];
      expect(rising).toEqual(rising.toSorted((a, b) => a - b));
    }
  },
);

it('rounds no two neighbouring weights to a sum that saturates without VNNI', () => {
  const property = fc.property(
    fc.float32Array({ minLength: 8, maxLength: 8, noNaN: true, min: -4, max: 4 }),
    (weights) => {
      const target = new Int8Array(8);
      quantiseRows(weights, 8, target, 0);
      for (let at = 0; at < 8; at += 2)
        expect(Math.abs(target[at] + target[at + 1])).toBeLessThanOrEqual(LARGEST_PAIR);
    },
  );
  fc.assert(property, { seed: 1 });
});
