import { beforeAll, describe, expect, it } from 'vitest';
import { createFrom, ownNode, range, suiteNode } from '../../node/support.js';
import { runCommand } from '../../support/node.js';
import { scalerFiles } from '../../support/onnx-models.js';
import { startTraining } from '../../training/service/support.js';

const SERIES = [range(48, (row) => 10 + (row % 4) + Math.sin(row) / 3)];
const BOUNDS = {
  'config.yaml': 'preset: {model: naive_forecaster, outputs: [{}, {quantile: 0.1}, {quantile: 0.9}]}',
};

describe('from 2.0.8', () => {
  const suite = suiteNode({ ain_protocol: '2.0.8' });
  beforeAll(async () => {
    await createFrom(suite.node, 'bounds', BOUNDS);
    await createFrom(suite.node, 'halves', scalerFiles([4, 1], 0.5));
  });

  /** As 2.0.10 sends it: a forecast as long as its input, without options. */
  const classify = (id: string, [values]: number[][]) =>
    suite.node.client.forecast(id, [values], values.length, {}, { options: undefined });

  it('a result of several columns is refused, with the way to get each', async () => {
    const { client } = suite.node;
    await expect(client.infer('bounds', SERIES)).rejects.toThrow(
      /3 columns \(the plain result; quantile=0.1; quantile=0.9\).*result_column=1 to result_column=3\.$/,
    );
    await expect(client.forecast('bounds', SERIES, 2)).rejects.toThrow('result_column=3 in model_options');
  });

  it('result_column gives that column alone', async () => {
    const { client } = suite.node;
    for (const [result_column, quantile] of [
      [2, 0.1],
      [3, 0.9],
    ]) {
      const alone = await client.forecast('naive_forecaster', SERIES, 2, { quantile });
      expect(await client.forecast('bounds', SERIES, 2, { result_column })).toEqual(alone);
      expect(await client.infer('bounds', SERIES, { result_column, predict_length: 2 })).toEqual(alone);
    }
    for (const result_column of [0, 4, 1.5])
      await expect(client.infer('bounds', SERIES, { result_column })).rejects.toThrow(
        'result_column must be',
      );
  });

  it.each([
    ['stray', {}],
    ['naive_forecaster', { run: 'anomaly_detector' }],
  ])('forecast() refuses the labels of %s %j, whatever its length', async (id, options) => {
    for (const length of [4, 48, 96])
      await expect(suite.node.client.forecast(id, SERIES, length, options)).rejects.toThrow(
        'future dates. Use classify() or call inference.',
      );
  });

  it('classify() gives labels, and refuses forecasts, filled rows and fractions', async () => {
    const spiked = range(48, (row) => (row === 7 ? 999 : row));
    const labels = await classify('stray', [spiked]);
    expect([labels[0][7], labels[0][30]]).toEqual([1, 0]);
    expect(labels).toEqual(await suite.node.client.infer('stray', [spiked]));
    await expect(classify('arima', SERIES)).rejects.toThrow('past dates. Use forecast()');
    await expect(classify('imputer', SERIES)).rejects.toThrow('Use call inference');
    expect(await classify('halves', [[2, 4, 6, 8]])).toEqual([[1, 2, 3, 4]]);
    await expect(classify('halves', [[2, 4, 6, 7]])).rejects.toThrow('such as 3.5');
  });

  it('create model says what can call a network of several columns, and so does status', async () => {
    const { node } = suite;
    const { status } = await createFrom(node, 'wide', scalerFiles([4, 3], 2));
    expect(status.message).toMatch(/SQL cannot run it through call inference.*not 3\. Run it in a job/);
    expect((await runCommand(['status'], node.home)).stdout).toMatch(/wide.*SQL cannot run it/);
    expect((await createFrom(node, 'narrow', scalerFiles([4, 1], 2))).status.message).toBeFalsy();
  });

  it('an unknown id cannot be dropped', () =>
    expect(suite.node.client.drop('nobody')).rejects.toMatchObject({ code: 1504 }));
});

describe('on 2.0.5', () => {
  const suite = suiteNode();

  it('call inference gives every column, which forecast() cannot show', async () => {
    const { client } = suite.node;
    await createFrom(suite.node, 'bounds', BOUNDS);
    expect(await client.infer('bounds', SERIES)).toHaveLength(3);
    await expect(client.forecast('bounds', SERIES, 2)).rejects.toThrow('result_column=3');
  });

  it('a detector is pointed to call inference alone, as there is no classify()', () =>
    expect(suite.node.client.forecast('stray', SERIES, 48)).rejects.toThrow(
      'future dates. Use call inference.',
    ));

  it('dropping an unknown id succeeds, unlike dropping a built-in', async () => {
    await suite.node.client.drop('nobody');
    await expect(suite.node.client.drop('arima')).rejects.toMatchObject({ code: 1510 });
  });
});

it('ain_sql_training=false refuses a training before it stores anything', async () => {
  const { client } = await ownNode({ ain_sql_training: false });
  await expect(startTraining(client, 'mine')).rejects.toThrow('Training from SQL is off');
  expect(await client.states()).not.toHaveProperty('mine');
});
