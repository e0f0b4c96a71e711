import { readFileSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { CHECKPOINT_FILES } from '../../src/formats/checkpoint/files.js';
import { writeCheckpoint } from '../support/checkpoints.js';
import { decodeTsBlock } from '../../src/iotdb/wire/tsblock/decode.js';
import { framesTo, protocolClass } from '../../src/iotdb/wire/thrift.js';
import { blockOf, checked, CLIENTS, numbersOf } from '../support/client.js';
import { exchange, readMessage } from '../support/recordings.js';
import { startHub } from '../support/hub.js';
import { runCommand, type TestNode } from '../support/node.js';
import { scalerFiles } from '../support/onnx-models.js';
import { scratchFolder } from '../support/scratch.js';
import { describeShared, sharedPath } from '../support/shared.js';
import { createFrom, expectClose, modelsDirOf, ownNode, range, suiteNode, untilState } from './support.js';

const series = range(192, (row) => Math.sin(row / 4));
const loadedOn = async ({ client }: TestNode) =>
  checked(await client.raw.showLoadedModels({ deviceIdList: [] })).deviceLoadedModelsMap;

describe('weights', () => {
  it('are downloaded in the background, while the other models serve', async () => {
    const folder = await writeCheckpoint(scratchFolder(), 'timer_xl');
    const files = Object.fromEntries(
      CHECKPOINT_FILES.map((name) => [name, readFileSync(join(folder, name))]),
    );
    const hub = await startHub({ 'thuml/timer-base-84m': files });
    onTestFinished(() => hub.close());
    let release = () => {};
    const released = new Promise<void>((resolve) => (release = resolve));
    hub.cdn.intercept = () => released;

    const node = await ownNode({ HF_ENDPOINT: hub.url, ain_auto_download: true });
    await expect(node.client.infer('timer_xl', [series])).rejects.toThrow(/is LOADING/);
    expect(await node.client.infer('naive_forecaster', [[1]])).toEqual([[1]]);
    expect((await runCommand(['status'], node.home)).stdout).toMatch(/timer_xl .* LOADING/);
    release();
    await untilState(node, 'timer_xl', 'ACTIVE');
    expect((await node.client.infer('timer_xl', [series]))[0]).toHaveLength(96);

    await untilState(node, 'sundial', 'INACTIVE');
    const lines = () => node.output.split('\n').filter((line) => line.includes('sundial'));
    await expect
      .poll(lines)
      .toEqual([expect.stringContaining(join(modelsDirOf(node), 'weights', 'sundial'))]);
  });

  it('that are put there by hand are used with no restart, and so is their damage', async () => {
    const node = await ownNode();
    await expect(node.client.infer('sundial', [series])).rejects.toThrow(
      /INACTIVE.*Put config.json and model.safetensors/,
    );
    const folder = await writeCheckpoint(join(modelsDirOf(node), 'builtin', 'sundial'), 'sundial');
    const result = await node.client.infer('_NaiveForecaster', [series, series], {
      run: 'sundial',
      predict_length: 5,
    });
    expect(result.map(({ length }) => length)).toEqual([5, 5]);
    truncateSync(join(folder, 'model.safetensors'), 100_000);
    await expect(node.client.infer('sundial', [series])).rejects.toThrow(/INACTIVE.*model.safetensors/);
  });

  it('are loaded once, and unloaded by SQL', async () => {
    const node = await ownNode({ ain_protocol: '2.0.8', ain_workers: 3 });
    await writeCheckpoint(join(modelsDirOf(node), 'weights', 'timer_xl'), 'timer_xl');
    const request = { modelId: 'timer_xl', deviceIdList: ['cpu'] };
    checked(await node.client.raw.loadModel(request));
    expect(await loadedOn(node)).toEqual({ cpu: { timer_xl: 1 } });
    await Promise.all(range(9).map(() => node.client.infer('timer_xl', [series])));
    expect(await loadedOn(node)).toEqual({ cpu: { timer_xl: 1 } });
    checked(await node.client.raw.unloadModel(request));
    expect(await loadedOn(node)).toEqual({ cpu: {} });
  });

  it('give way to the most recently used model under the memory budget', async () => {
    const node = await ownNode({ ain_protocol: '2.0.8', ain_model_cache_mb: 5, ain_workers: 1 });
    for (const id of ['one', 'two', 'three']) await createFrom(node, id, scalerFiles([1, 1], 2, 300_000));
    for (const id of ['one', 'two', 'one', 'three'])
      expect(await node.client.infer(id, [[1]])).toEqual([[2]]);
    expect(await loadedOn(node)).toEqual({ cpu: { one: 1, three: 1 } });
  });
});

describe('forecast() on the 2.0.8 line', () => {
  const suite = suiteNode({ ain_protocol: '2.0.8' });

  it('refuses covariates for a model that cannot use them', () =>
    expect(suite.node.client.forecast('arima', [series], 4, {}, { historyCovs: 'select 1' })).rejects.toThrow(
      /arima cannot use covariates/,
    ));

  it.each([4, 6, 7])('finds the options in field %i', async (field) => {
    const request = await new Promise<Buffer>((resolve) => {
      const client = new CLIENTS['2.0.8'](framesTo(resolve), protocolClass(false));
      void client.forecast({
        modelId: 'naive_forecaster',
        inputData: blockOf([[1, 3]]),
        outputLength: 1,
        options: { strategy: 'mean' },
      });
    });
    request[request.lastIndexOf(Buffer.from('0d00070b0b', 'hex')) + 2] = field;
    const { items } = readMessage((await exchange(suite.node.port, request))!).fields[0];
    expect(numbersOf(decodeTsBlock(items[2].items[0].plain as Buffer))).toEqual([[2]]);
  });
});

describeShared('the reference checkpoints, as models of a user', () => {
  const suite = suiteNode();
  const created = async (id: string) => {
    await suite.node.client.create(`my_${id}`, sharedPath('foundation', id));
    return JSON.parse(readFileSync(sharedPath('foundation', id, 'cases.json'), 'utf8'));
  };
  const columnsOf = (values: unknown[]) =>
    ((Array.isArray(values[0]) ? values : [values]) as (number | null)[][]).map((column) =>
      column.map((value) => value ?? NaN),
    );

  it.each(['timer_xl', 'chronos2'])('%s gives the reference outputs', async (id) => {
    const { cases, tolerance } = await created(id);
    for (const { input, output, predict_length, past_covariates } of cases) {
      if (past_covariates) continue;
      const result = await suite.node.client.infer(`my_${id}`, columnsOf(input), { predict_length });
      expectClose(result.flat(), columnsOf(output).flat(), tolerance);
    }
  });

  it("sundial's forecasts average to the reference mean", async () => {
    const calls = 20;
    for (const { input, predict_length, mean, forecast_std } of (await created('sundial')).cases) {
      const results = await Promise.all(
        range(calls).map((seed) => suite.node.client.infer('my_sundial', [input], { predict_length, seed })),
      );
      const deviations = range(predict_length, (step) => {
        const average = results.reduce((sum, [steps]) => sum + steps[step], 0) / calls;
        return Math.abs(average - mean[step]) / (forecast_std[step] * Math.sqrt(1 / calls + 1 / 500));
      });
      expect(Math.max(...deviations)).toBeLessThan(5);
    }
  });
});
