import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import type { ForecastModel } from '../../src/model/forecast.js';
import { parseModelConfig } from '../../src/registry/model-config.js';
import { forecast, load } from '../formats/checkpoint/support.js';
import { writeCheckpoint } from '../support/checkpoints.js';
import { scratchFolder } from '../support/scratch.js';
import { describeShared, sharedPath } from '../support/shared.js';
import { dataOf, readEtt, train } from './support.js';

const sizes = { patch: 12, output: 24 };
const values = new Float64Array(1300).map((_, t) => 300 + 10 * Math.sin(t / 4) + 3 * Math.sin(t / 11));
const data = dataOf([values.subarray(0, 1200)]);

const from = (folder: string) => ({ base: { kind: 'timer_xl', folder } as const });

async function errorOnLaterRows(model: ForecastModel, horizon: number) {
  const [steps] = await forecast(model, { columns: [values.subarray(1200 - 48, 1200)], horizon });
  return steps.reduce((sum, value, step) => sum + (value - values[1200 + step]) ** 2, 0);
}

it.each([
  ['F32', 24],
  ['BF16', 5],
  ['F16', 40],
] as const)(
  'tunes a checkpoint in %s for %d steps into one that loads and forecasts better',
  async (precision, steps) => {
    const base = await writeCheckpoint(scratchFolder(), 'timer_xl', { sizes, precision });
    const output = join(scratchFolder(), 'tuned');
    const report = await train(
      output,
      data,
      { input_length: 50, predict_length: steps, max_windows: 300 },
      from(base),
    );
    expect(report).toMatchObject({ kind: 'timer_xl', trainingWindows: 300, notes: [] });
    expect(report.error.mse).toBeLessThan(report.baseError!.mse / 2);

    const tuned = await load(output);
    expect(await errorOnLaterRows(tuned, steps)).toBeLessThan(
      (await errorOnLaterRows(await load(base), steps)) / 2,
    );
    const { signature } = parseModelConfig(readFileSync(join(output, 'config.yaml')));
    expect(signature).toMatchObject({ inputShape: [50, 1], outputShape: [steps, 1] });
  },
);

it('keeps a head that is already good when there is little new data, also in its own folder', async () => {
  const folder = await writeCheckpoint(scratchFolder(), 'timer_xl', { sizes });
  const shape = { input_length: 48, predict_length: 24 };
  await train(folder, data, shape, from(folder));
  const report = await train(folder, data, { ...shape, max_windows: 20 }, from(folder));
  expect(report.error.mse).toBeLessThan(1.5 * report.baseError!.mse);
});

it('passes over constant stretches', async () => {
  const base = await writeCheckpoint(scratchFolder(), 'timer_xl', { sizes });
  const stalled = dataOf([values.slice().fill(300, 200, 400).fill(300, 1200)]);
  const { error, baseError } = await train(
    scratchFolder(),
    stalled,
    { input_length: 48, predict_length: 24 },
    from(base),
  );
  expect(error.mse).toBeLessThan(baseError!.mse);
});

it('refuses another architecture, an input shorter than a patch and too little data', async () => {
  const sundial = await writeCheckpoint(scratchFolder(), 'sundial');
  await expect(train(scratchFolder(), data, {}, from(sundial))).rejects.toThrow('only Timer-XL');
  const base = from(await writeCheckpoint(scratchFolder(), 'timer_xl'));
  await expect(train(scratchFolder(), data, { input_length: 95 }, base)).rejects.toThrow('at least 96');
  await expect(train(scratchFolder(), dataOf([values.slice(0, 959)]), {}, base)).rejects.toThrow(
    '960 consecutive',
  );
});

describeShared('the reference checkpoint of Timer-XL', () => {
  it('has a lower held-out error on ETTh1 once tuned', async () => {
    const ett = dataOf(readEtt(sharedPath('data/ETTh1-tab.csv')));
    const base = from(sharedPath('foundation/timer_xl'));
    const { error, baseError } = await train(scratchFolder(), ett, { max_windows: 500 }, base);
    expect(error.mse).toBeLessThan(baseError!.mse / 2);
  });
});
