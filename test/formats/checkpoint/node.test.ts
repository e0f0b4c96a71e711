import { pathToFileURL } from 'node:url';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { writeCheckpoint } from '../../support/checkpoints.js';
import { TestNode } from '../../support/node.js';
import { scratchFolder } from '../../support/scratch.js';
import { describeShared, sharedPath } from '../../support/shared.js';
import { SIZE_CASES } from './other-sizes.js';
import { casesOf, forecast, largestDifference, load, pyTorchForecasts, toSeries } from './support.js';

let node: TestNode;
beforeAll(async () => void (node = await TestNode.start({ ain_protocol: '2.0.8' })));
afterAll(() => node.dispose());

const create = (id: string, folder: string) => node.client.create(id, pathToFileURL(folder).href);

it.each(SIZE_CASES.filter(({ noise }) => !noise))('matches PyTorch through the node: $name', async (one) => {
  const id = `sized${SIZE_CASES.indexOf(one)}`;
  await create(id, await writeCheckpoint(scratchFolder(), one.architecture, { ...one, precision: 'BF16' }));
  const actual = await node.client.forecast(id, one.columns, one.horizon);
  expect(largestDifference(actual.flat(), pyTorchForecasts(one.name).flat())).toBeLessThan(1e-4);
});

it('refuses to create a model that lacks a tensor, by its name', async () => {
  const editShapes = (shapes) => shapes.delete('model.norm.bias');
  const folder = await writeCheckpoint(scratchFolder(), 'sundial', { editShapes });
  await expect(create('lacking', folder)).rejects.toThrow('no tensor "model.norm.bias"');
});

describeShared('through the node', () => {
  it.each(['timer_xl', 'chronos2'])('%s matches the official node', async (id) => {
    const { cases, tolerance } = casesOf(id);
    await create(`own_${id}`, sharedPath('foundation', id));
    for (const { input, predict_length: horizon, output } of cases.filter((one) => !one.past_covariates)) {
      const columns = (Array.isArray(input[0]) ? input : [input]).map(toSeries);
      const actual = await node.client.forecast(`own_${id}`, columns, horizon);
      expect(largestDifference(actual.flat(), output.flat())).toBeLessThan(tolerance);
    }
  });

  it('sundial takes its seed, its samples and a quantile', async () => {
    const folder = sharedPath('foundation/sundial');
    await create('own_sundial', folder);
    const columns = [toSeries(casesOf('sundial').cases[5].input)];
    const options = { seed: '4', num_samples: '7' };
    const [actual] = await node.client.forecast('own_sundial', columns, 96, { ...options, quantile: 0.8 });
    const [expected] = await forecast(await load(folder), { columns, horizon: 96, quantile: 0.8 }, options);
    expect(largestDifference(actual, expected)).toBeLessThan(1e-4);
  });
});
