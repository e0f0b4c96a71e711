import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { decodeTsBlock } from '../../src/iotdb/wire/tsblock/decode.js';
import { blockOf, frameOf, numbersOf } from '../support/client.js';
import { scalerFiles } from '../support/onnx-models.js';
import { createFrom, expectClose, ownNode, range, suiteNode } from '../node/support.js';

const suite = suiteNode({ ain_workers: 3 });
const infer: typeof suite.node.client.infer = (...args) => suite.node.client.infer(...args);
const seasonal = (rows: number, phase = 0) =>
  range(rows, (row) => 20 + 5 * Math.sin((row * Math.PI) / 6 + phase) + Math.sin(row * row));
const presetOf = (preset: object, configs?: object) => ({
  'config.yaml': JSON.stringify({ configs, preset }),
});

describe('parameters', () => {
  it('are read in any case and quoting, under either name of the model', async () => {
    const options = { '`Predict_Length`': '3', SP: "'2'", generateTime: 'True' };
    for (const id of ['naive_forecaster', '_NAIVEFORECASTER'])
      expect(await infer(id, [[1, 2, 3, 4]], options)).toEqual([[3, 4, 3]]);
  });

  it('give one step by default, and 96 from 2.0.8', async () => {
    const newer = await ownNode({ ain_protocol: '2.0.8' });
    expect(await infer('naive_forecaster', [[1, 2]])).toEqual([[2]]);
    expect(await newer.client.infer('naive_forecaster', [[1, 2]])).toEqual([range(96, () => 2)]);
  });

  it('start at the last input with first_step=0', async () => {
    expect(
      await infer('naive_forecaster', [[1, 2, 3]], { strategy: 'drift', predict_length: 3, first_step: 0 }),
    ).toEqual([[3, 4, 5]]);
  });

  it.each([
    [{ predict_lenght: 2 }, /"predict_lenght".*nearest known one is "predict_length"/],
    [{ predict_length: 5001 }, /predict_length must be a whole number from 1 to 5000/],
    [{ quantile: 1 }, /quantile must be a number above 0 and below 1/],
    [{ folds: 3 }, /need evaluate/],
    [{ run: 'arma' }, /does not exist. The nearest name is arima/],
  ])('%o is refused with its remedy', (options, message) =>
    expect(infer('naive_forecaster', [[1, 2, 3]], options)).rejects.toThrow(message),
  );

  it('are only warned of with ain_strict_parameters=false', async () => {
    const lenient = await ownNode({ ain_strict_parameters: false });
    expect(await lenient.client.infer('naive_forecaster', [[1, 2]], { stratgy: 'mean' })).toEqual([[2]]);
    await expect.poll(() => lenient.output).toMatch(/WARN.*stratgy/);
  });
});

describe('input', () => {
  it('is put in time order before a forecast, whose times go on from the last', async () => {
    const frame = { ...frameOf([[30, 20, 10]]), times: BigInt64Array.of(300n, 200n, 100n) };
    const [result] = await suite.node.client.blocks('naive_forecaster', frame, {
      strategy: 'drift',
      predict_length: 2,
    });
    expect([[...result.times], numbersOf(result)]).toEqual([[400n, 500n], [[40, 50]]]);
  });

  it('gets its labels back in its own order', async () => {
    const values = seasonal(60).with(17, 90);
    const labels = (await infer('stray', [values], { k: 3 }))[0];
    expect(labels[17]).toBe(1);
    await fc.assert(
      fc.asyncProperty(fc.shuffledSubarray(range(60), { minLength: 60 }), async (rows) => {
        const frame = {
          ...frameOf([rows.map((row) => values[row])]),
          times: BigInt64Array.from(rows, BigInt),
        };
        expect(await infer('stray', frame, { k: 3 })).toEqual([rows.map((row) => labels[row])]);
      }),
      { seed: 1, numRuns: 20 },
    );
  });

  it('may have nulls and NaN, but no infinity', async () => {
    const withNull = {
      type: 'INT64' as const,
      values: BigInt64Array.of(2n, 0n, 4n),
      nulls: Uint8Array.of(0, 1, 0),
    };
    expect(await infer('naive_forecaster', [withNull, [1, NaN, 5]], { strategy: 'mean' })).toEqual([
      [3],
      [3],
    ]);
    const columns = [range(5000), range(5000).with(4000, -Infinity)];
    await expect(infer('naive_forecaster', columns)).rejects.toThrow(/Row 4001 .* column 2 is infinite/);
  });

  it('comes back in SELECT order on the 2.0.1 line', async () => {
    const { client } = await ownNode({ ain_protocol: '2.0.1' });
    const { inferenceResult } = await client.raw.inference({
      modelId: '_NaiveForecaster',
      dataset: blockOf([[1], [2], [3]]),
      ...{ typeList: [], columnNameList: ['c', 'a', 'b'], columnNameIndexMap: { a: 0, b: 1, c: 2 } },
    });
    expect(numbersOf(decodeTsBlock(inferenceResult![0]))).toEqual([[3], [1], [2]]);
  });

  it('may have a million rows', async () => {
    expect(await infer('naive_forecaster', [range(1e6)], { strategy: 'drift' })).toEqual([[1e6]]);
  });
});

describe('large requests', () => {
  it('give one block for each window, wherever the workers divide them', async () => {
    const shapes = fc.tuple(fc.integer({ min: 1, max: 400 }), fc.integer({ min: 1, max: 50 }), fc.nat(900));
    await fc.assert(
      fc.asyncProperty(shapes, async ([size, step, extra]) => {
        const blocks = await suite.node.client.blocks(
          'naive_forecaster',
          [range(size + extra)],
          { predict_length: 2 },
          [size, step],
        );
        const lastRows = range(Math.floor(extra / step) + 1, (index) => size - 1 + index * step);
        expect(blocks.map(numbersOf)).toEqual(lastRows.map((last) => [[last, last]]));
      }),
      { seed: 1, numRuns: 25 },
    );
  });

  it('keep every window when there are too many for a block each', async () => {
    const blocks = await suite.node.client.blocks('naive_forecaster', [range(50_001)], {}, [1, 1]);
    expect(blocks.flatMap((block) => numbersOf(block)[0])).toEqual(range(50_001));
  });

  it('give each column what it would get alone', async () => {
    const columns = range(5).map((phase) => seasonal(9000, phase));
    const options = { sp: 12, predict_length: 5 };
    const alone = await Promise.all(columns.map((column) => infer('stl_forecaster', [column], options)));
    expect(await infer('stl_forecaster', columns, options)).toEqual(alone.flat());
  });

  it('name both shapes when the rows do not fill a window', () =>
    expect(suite.node.client.blocks('stray', [range(10)], {}, [24, 24])).rejects.toThrow(
      /\[24, 1\].*\[10, 1\]/,
    ));
});

describe('run', () => {
  it('runs the other model, with its parameters', async () => {
    const options = { sp: 12, predict_length: 4 };
    const direct = await infer('holtwinters', [seasonal(72)], options);
    expect(await infer('_NaiveForecaster', [seasonal(72)], { ...options, run: 'HoltWinters' })).toEqual(
      direct,
    );
  });

  it.each([
    ['_NaiveForecaster', 'anomaly_detector', /Call _Stray .* with run=anomaly_detector/],
    ['_Stray', 'imputer', /Call _NaiveForecaster .* with run=imputer/],
  ])('refuses %s with %s, and names a pair that fits', (host, run, message) =>
    expect(infer(host, [seasonal(72)], { run })).rejects.toThrow(message),
  );

  it("does not cut a network's scores to labels", async () => {
    await createFrom(suite.node, 'score', scalerFiles([1, 1], 0.5));
    await expect(infer('_Stray', [[1]], { run: 'score' })).rejects.toThrow(/FLOAT.*_NaiveForecaster/);
    expect(await infer('_NaiveForecaster', [[1]], { run: 'score' })).toEqual([[0.5]]);
  });
});

describe('evaluate', () => {
  // The last value forecasts 11, 11 for 16, 22 and then 22, 22 for 29, 37.
  const series = [1, 2, 4, 7, 11, 16, 22, 29, 37];
  it.each([
    ['mae', (5 + 11 + 7 + 15) / 4],
    ['rmse', Math.sqrt((25 + 121 + 49 + 225) / 4)],
    ['smape', (200 * (5 / 27 + 11 / 33 + 7 / 51 + 15 / 59)) / 4],
    ['mase', ((5 + 11) / 2.5 + (7 + 15) / 3.5) / 4],
  ])('gives the %s of a rolling back-test in one row', async (evaluate, error) => {
    const [result] = await infer('naive_forecaster', [series], { evaluate, folds: 2, predict_length: 2 });
    expectClose(result, [error], 1e-12);
  });

  it('fills the rows that forecast() insists on', async () => {
    expect(
      await suite.node.client.forecast('naive_forecaster', [series], 2, { evaluate: 'mae', folds: 2 }),
    ).toEqual([[9.5, 9.5]]);
  });

  it('says how many rows it needs', () =>
    expect(infer('arima', [series], { evaluate: 'mae', folds: 5, predict_length: 2 })).rejects.toThrow(
      /at least 11 rows/,
    ));
});

describe('presets', () => {
  it('give a column for each output of each input, and take the parameters of the call', async () => {
    const outputs = [{}, { quantile: 0.1 }];
    await createFrom(
      suite.node,
      'banded',
      presetOf({ model: '_Arima', parameters: { order: [1, 0, 0], predict_length: 9 }, outputs }),
    );
    const columns = [seasonal(60), seasonal(60, 1)];
    const [point, lower] = await Promise.all(
      outputs.map((more) => infer('arima', columns, { predict_length: 3, ...more })),
    );
    expect(await infer('banded', columns, { PREDICT_LENGTH: 3 })).toEqual([
      point[0],
      lower[0],
      point[1],
      lower[1],
    ]);
  });

  it.each([
    ['an unknown model', presetOf({ model: 'prophet' }), /"prophet".*must be one of arima/],
    ['an unknown parameter', presetOf({ model: 'stray', parameters: { alfa: 0.1 } }), /"alpha"/],
    [
      'a back-test beside a forecast',
      presetOf({ model: 'arima', outputs: [{}, { evaluate: 'mae' }] }),
      /all of them/,
    ],
    [
      'a wrong shape',
      presetOf({ model: 'stray' }, { input_shape: [50, 1], output_shape: [1, 1] }),
      /\[50, 1\].*\[1, 1\]/,
    ],
  ])('with %s fail when they are created', (_, files, message) =>
    expect(createFrom(suite.node, 'faulty', files)).rejects.toThrow(message),
  );

  it("keep a user's id when it is also that of one of our own built-ins", async () => {
    await createFrom(suite.node, 'imputer', presetOf({ model: 'naive_forecaster' }));
    expect(await infer('imputer', [[1, 2, 3]])).toEqual([[3]]);
    expect(await infer('_Imputer', [[1, 2, 3]])).toEqual([[1, 2, 3]]);
    const { modelIdList, categoryMap } = await suite.node.client.raw.showModels({});
    expect([modelIdList!.filter((id) => id === 'imputer'), categoryMap!.imputer]).toEqual([
      ['imputer'],
      'USER-DEFINED',
    ]);
  });
});
