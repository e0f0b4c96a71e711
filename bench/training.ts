// Training on ETTh1 with the usual split, from data in memory, on one thread.
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { loadLinearModel } from '../src/formats/linear/model.js';
import { PUBLISHED_SIZES, writeCheckpoint } from '../test/support/checkpoints.js';
import { temporaryFolder } from '../test/support/node.js';
import { ettTestError, ettTraining, readEtt, train } from '../test/training/support.js';
import { printTable } from './support/measure.js';
import { dataPath } from './support/tables.js';

/** Zeng, Chen, Zhang and Xu, "Are Transformers Effective for Time Series Forecasting?", 2023. */
const PUBLISHED_DLINEAR_MSE = 0.375;

const columns = readEtt(dataPath('ETTh1-tab.csv'));
const { data, holdout } = ettTraining(columns);
const root = temporaryFolder();
const output = join(root, 'trained');

async function timedTraining(options?: Parameters<typeof train>[3]) {
  const start = performance.now();
  const { error, baseError, trainingWindows } = await train(output, data, { holdout }, options);
  return {
    seconds: (performance.now() - start) / 1000,
    windows: String(trainingWindows),
    'held-out MSE': error.mse,
    'of its base': baseError?.mse ?? '',
  };
}

try {
  const linear = await timedTraining();
  const { mse, mae } = await ettTestError(await loadLinearModel(output), columns);
  printTable('The linear model, 336 rows in and 96 out, from the last value as its base', [
    { 'test MSE': mse.toFixed(4), 'published DLinear': PUBLISHED_DLINEAR_MSE, 'test MAE': mae, ...linear },
  ]);

  const bases = {
    tiny: dataPath('../foundation/timer_xl'),
    published: await writeCheckpoint(join(root, 'base'), 'timer_xl', { sizes: PUBLISHED_SIZES.timer_xl }),
  };
  const tuned = [];
  for (const [size, folder] of Object.entries(bases)) {
    tuned.push({ size, ...(await timedTraining({ base: { kind: 'timer_xl', folder } })) });
  }
  printTable('Tuning Timer-XL from random weights, 672 rows in and 96 out', tuned);
} finally {
  rmSync(root, { recursive: true, force: true });
}
