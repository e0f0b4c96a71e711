import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { describe, expect, it } from 'vitest';
import type { Column } from '../../src/series/frame.js';
import { Graph } from '../../src/onnx/graph.js';
import { decodeTsBlock } from '../../src/iotdb/wire/tsblock/decode.js';
import { blockOf, checked, numbersOf } from '../support/client.js';
import { startHub } from '../support/hub.js';
import { temporaryFolder } from '../support/node.js';
import { graphOf, modelFiles, scalerFiles, writeFolder } from '../support/onnx-models.js';
import { describeShared, sharedPath } from '../support/shared.js';
import {
  createFrom,
  expectClose,
  modelsDirOf,
  ownNode,
  range,
  storedPaths,
  suiteNode,
  untilState,
} from './support.js';

const suite = suiteNode();
const identity = (type: 'float32' | 'int64', dims: (number | string)[]) => graphOf(type, dims, (_, x) => x);

function withExternalData(location: string) {
  const graph = graphOf('float32', [1, 1], (g, x) =>
    g.op('Mul', [x, g.constant('float32', [1], { location, offset: 0, length: 4 })]),
  );
  return modelFiles(graph, { input_shape: [1, 1], output_shape: [1, 1] });
}

describe('an ONNX model', () => {
  it.each([[[2, 3]], [[1, 2, 3]], [['batch', 'rows', 3]]])('with the input %j runs', async (dims) => {
    const id = `layout_${dims.join('_')}`;
    await createFrom(
      suite.node,
      id,
      modelFiles(identity('float32', dims), { input_shape: [2, 3], output_shape: [2, 3] }),
    );
    const columns = [
      [1, 2],
      [3, 4],
      [5, 6],
    ];
    expect(await suite.node.client.infer(id, columns)).toEqual(columns);
  });

  it('is found by a file URI and by a path relative to the home, and shows its model_type', async () => {
    const { client, home } = suite.node;
    const files = modelFiles(
      identity('float32', [1, 1]),
      { input_shape: [1, 1], output_shape: [1, 1] },
      { model_type: 'mine' },
    );
    await client.create('by_uri', pathToFileURL(writeFolder(join(home, 'mé dels'), files)).href);
    await client.create('By_URI', 'mé dels');
    const { modelIdList, modelTypeMap, categoryMap } = await client.raw.showModels({ modelId: 'By_URI' });
    expect([modelIdList, modelTypeMap, categoryMap]).toEqual([
      ['By_URI'],
      { By_URI: 'mine' },
      { By_URI: 'USER-DEFINED' },
    ]);
  });

  it('gets and gives its declared types', async () => {
    const output_type = ['bool', 'int32', 'int64', 'float32', 'float64', 'text'];
    const declared = {
      input_shape: [1, 6],
      output_shape: [1, 6],
      input_type: range(6).map(() => 'int64'),
      output_type,
    };
    await createFrom(suite.node, 'typed', modelFiles(identity('int64', [1, 6]), declared));
    const exact: Column = { type: 'INT64', values: BigInt64Array.of(2n ** 62n + 1n) };
    const [{ columns }] = await suite.node.client.blocks('typed', [[5], [-7.9], exact, [3], [4], exact]);
    expect(columns.map(({ type, values }) => [type, values[0]])).toEqual([
      ['BOOLEAN', 1],
      ['INT32', -7],
      ['INT64', 2n ** 62n + 1n],
      ['FLOAT', 3],
      ['DOUBLE', 4],
      ['TEXT', '4611686018427387905'],
    ]);
    await expect(
      suite.node.client.infer(
        'typed',
        range(6).map(() => [3e9]),
      ),
    ).rejects.toThrow(/3000000000 .* does not fit INT32/);
  });

  it('refuses a value that float32 cannot hold', async () => {
    await createFrom(suite.node, 'narrow', scalerFiles([1, 1], 1));
    await expect(suite.node.client.infer('narrow', [[1e39]])).rejects.toThrow(/1e\+39.*does not fit FLOAT/);
  });

  it('gives numbers for a text column where IoTDB expects DOUBLE', async () => {
    const declared = { input_shape: [2, 1], output_shape: [2, 1], output_type: ['text'] };
    await createFrom(suite.node, 'spelt', modelFiles(identity('float32', [2, 1]), declared));
    expect(await suite.node.client.forecast('spelt', [[1.5, -2]], 2)).toEqual([[1.5, -2]]);
  });

  it('gives one class for the last rows in classify, where a detector labels each', async () => {
    const node = await ownNode({ ain_protocol: 'auto' });
    const client = await node.connect('2.0.8');
    const largest = graphOf('float32', [3, 1], (g, x) => g.op('ReduceMax', [x]));
    const files = modelFiles(largest, { input_shape: [3, 1], output_shape: [1, 1], output_type: ['int32'] });
    await client.create('largest', writeFolder(join(node.home, 'largest'), files));
    const classify = async (modelId: string, values: number[], options?: Record<string, string>) => {
      const reply = await client.raw.classify({ modelId, inputData: blockOf([values]), options });
      const [column] = decodeTsBlock(checked(reply).classifyResult![0]).columns;
      return [column.type, Array.from(column.values as Float64Array)];
    };
    expect(await classify('largest', [9, 1, 4, 2])).toEqual(['DOUBLE', [4]]);
    const levels = range(20, (row) => (row < 10 ? 0 : 50) + Math.sin(row));
    expect(await classify('gaussian_hmm', levels, { n_components: '2' })).toEqual([
      'DOUBLE',
      range(20, (row) => Number(row >= 10)),
    ]);
    await expect(classify('nothing', [1])).rejects.toMatchObject({ code: 1504 });
  });

  it('runs on count windows, on the last rows in forecast(), and refuses other shapes', async () => {
    const { client } = suite.node;
    await createFrom(suite.node, 'doubler', scalerFiles([2, 1], 2));
    expect((await client.blocks('doubler', [range(7)], { ignored: 1 }, [2, 3])).map(numbersOf)).toEqual([
      [[0, 2]],
      [[6, 8]],
    ]);
    expect(await client.forecast('doubler', [range(7)], 2)).toEqual([[10, 12]]);
    await expect(client.forecast('doubler', [range(7)], 3)).rejects.toThrow(/Set output_length to 2/);
    await expect(client.infer('doubler', [[1]])).rejects.toThrow(/takes the shape \[2, 1\].*got \[1, 1\]/);
    await expect(client.infer('doubler', [range(7)])).rejects.toThrow(
      /takes the shape \[2, 1\].*got \[7, 1\]/,
    );
    await expect(client.infer('doubler', [range(2), range(2)])).rejects.toThrow(
      /takes the shape \[2, 1\].*got \[2, 2\]/,
    );
  });

  it("refuses a value that its graph's whole numbers cannot hold", async () => {
    const graph = graphOf('uint8', [1, 1], (_, x) => x);
    await createFrom(
      suite.node,
      'one_byte',
      modelFiles(graph, { input_shape: [1, 1], output_shape: [1, 1] }),
    );
    expect(await suite.node.client.infer('one_byte', [[255]])).toEqual([[255]]);
    for (const value of [256, -1, NaN]) {
      await expect(suite.node.client.infer('one_byte', [[value]])).rejects.toThrow(
        `Row 1 is ${value}, and the model takes uint8`,
      );
    }
  });

  it('brings its external data along', async () => {
    await createFrom(suite.node, 'external', {
      ...withExternalData('weights.bin'),
      'weights.bin': Buffer.from(Float32Array.of(3).buffer),
    });
    expect(await suite.node.client.infer('external', [[5]])).toEqual([[15]]);
  });
});

describe('create model', () => {
  const twoInputs = new Graph();
  twoInputs.output(
    'y',
    twoInputs.op(
      'Add',
      ['a', 'b'].map((name) => twoInputs.input(name, 'float32', [2, 3])),
    ),
    'float32',
  );
  const declared = { input_shape: [2, 3], output_shape: [2, 3] };

  it.each([
    [
      'a wrong output',
      modelFiles(identity('float32', [2, 3]), { ...declared, output_shape: [4, 2] }),
      /gives the shape \[2, 3\].*\[4, 2\]/,
    ],
    [
      'a wrong input',
      modelFiles(identity('float32', [4, 3]), declared),
      /takes the shape \[4, 3\].*\[2, 3\]/,
    ],
    ['two inputs', modelFiles(twoInputs, declared), /takes "a" \[2, 3\], "b" \[2, 3\].*input_tensors/],
    ['a damaged file', { ...scalerFiles([1, 1], 1), 'model.onnx': 'not a model' }, /not an ONNX file/],
    ['no model file', { 'config.yaml': JSON.stringify({ configs: declared }) }, /no model.pt or model.onnx/],
    ['data above its folder', withExternalData('../external/weights.bin'), /outside the model's folder/],
    ['data at an absolute path', withExternalData('/weights.bin'), /outside the model's folder/],
  ])('fails for %s, stays INACTIVE, and keeps no file', async (name, files, reason) => {
    const id = name.replaceAll(' ', '_');
    await expect(createFrom(suite.node, id, files)).rejects.toThrow(reason);
    await expect(suite.node.client.infer(id, [[1]])).rejects.toThrow(reason);
    expect((await suite.node.client.states())[id]).toBe('INACTIVE');
    expect(storedPaths(suite.node).filter((path) => path.includes(`m-${id}/`))).toEqual([
      expect.stringMatching(/manifest.json$/),
    ]);
  });

  it('may be repeated after a failure, but not after a success', async () => {
    await expect(suite.node.client.create('retried', 'nowhere')).rejects.toMatchObject({ code: 1511 });
    await createFrom(suite.node, 'retried', scalerFiles([1, 1], 2));
    await expect(createFrom(suite.node, 'retried', scalerFiles([1, 1], 3))).rejects.toThrow(/already exists/);
    expect(await suite.node.client.infer('retried', [[1]])).toEqual([[2]]);
  });

  it.each(['../up', 'a/b', 'x', '1st', '_mine', 'é1', 'a'.repeat(65), 'ARIMA', 'hasOwnProperty'])(
    'refuses the id %s',
    async (id) => {
      const folder = writeFolder(join(suite.node.home, 'good'), scalerFiles([1, 1], 2));
      await expect(suite.node.client.create(id, folder)).rejects.toThrow(/must start with a letter|built in/);
      if (id === 'ARIMA') await expect(suite.node.client.drop(id)).rejects.toThrow('built in');
      else await suite.node.client.drop(id);
    },
  );

  it('answers before a slow download ends, serves meanwhile, and then has the model', async () => {
    const hub = await startHub({ 'team/scaler': scalerFiles([1, 1], 4) }, { token: 'hf_secret' });
    let release = () => {};
    const released = new Promise<void>((resolve) => (release = resolve));
    hub.cdn.intercept = () => released;
    const node = await ownNode({ HF_ENDPOINT: hub.url, HF_TOKEN: 'hf_secret', ain_register_wait_s: 0.2 });
    const { configs } = await node.client.create('slow', 'https://huggingface.co/team/scaler/tree/main');
    expect([configs?.inputShape, (await node.client.states()).slow]).toEqual([[1, 1], 'LOADING']);
    await expect(node.client.infer('slow', [[1]])).rejects.toThrow(/is LOADING/);
    expect(await node.client.infer('naive_forecaster', [[1]])).toEqual([[1]]);
    release();
    await untilState(node, 'slow', 'ACTIVE');
    expect(await node.client.infer('slow', [[1]])).toEqual([[4]]);
    expect(node.output).not.toContain('hf_secret');
    await hub.close();
  });

  it('says so before IoTDB gives up, if the source stays silent', async () => {
    const hub = await startHub({});
    hub.intercept = () => new Promise(() => {});
    const node = await ownNode({ ain_register_wait_s: 0.2 });
    await expect(node.client.create('silent', `${hub.url}/model/`)).rejects.toThrow(
      /has not given config.yaml/,
    );
    await untilState(node, 'silent', 'INACTIVE');
    await hub.close();
  });

  it('keeps to ain_trusted_uri_pattern', async () => {
    const node = await ownNode({ ain_trusted_uri_pattern: '.*/sources/trusted' });
    await createFrom(node, 'trusted', scalerFiles([1, 1], 2));
    await expect(createFrom(node, 'other', scalerFiles([1, 1], 2))).rejects.toThrow(
      /ain_trusted_uri_pattern/,
    );
  });
});

describe('the store', () => {
  it('keeps models over a restart, and nothing of a dropped one', async () => {
    const first = await ownNode();
    await Promise.all(['kept', 'dropped'].map((id) => createFrom(first, id, scalerFiles([1, 1], 2))));
    await first.client.drop('dropped');
    await first.stop();
    const second = await ownNode({}, first.home);
    expect(await second.client.infer('kept', [[4]])).toEqual([[8]]);
    expect(storedPaths(second).filter((path) => !path.includes('m-kept'))).toEqual([]);
  });

  it('opens format 1', async () => {
    const home = temporaryFolder();
    const manifest = `{"formatVersion": 1, "id": "Mean", "revision": "0a1b", "category": "USER-DEFINED", "state": "ACTIVE",
      "modelType": "", "source": "mean", "contents": {"format": "preset", "files": [],
      "preset": {"model": "naive_forecaster", "parameters": {"strategy": "mean"}, "outputs": [{}]}}}`;
    writeFolder(join(home, 'data/ainode/models/model-store/m-+mean'), { 'manifest.json': manifest });
    expect(await (await ownNode({}, home)).client.infer('Mean', [[1, 3]])).toEqual([[2]]);
  });

  it('is at once the same on a replica', async () => {
    const replica = await ownNode({ ain_models_dir: modelsDirOf(suite.node) });
    for (const factor of [2, 3]) {
      await createFrom(suite.node, 'shared', scalerFiles([1, 1], factor));
      expect(await replica.client.infer('shared', [[1]])).toEqual([[factor]]);
      await replica.client.drop('shared');
      await expect(suite.node.client.infer('shared', [[1]])).rejects.toThrow(/does not exist/);
    }
  });

  it("takes over the official node's folders, until they are dropped", async () => {
    const home = temporaryFolder();
    const example = (name: string) => [
      name,
      readFileSync(new URL(`../../models/dlinear_example/${name}`, import.meta.url)),
    ];
    writeFolder(
      join(home, 'data/ainode/models/old'),
      Object.fromEntries(['config.yaml', 'model.pt'].map(example)),
    );
    writeFolder(join(home, 'data/ainode/models/user_defined/holtwinters'), scalerFiles([1, 1], 2));
    writeFolder(join(home, 'data/ainode/models/finetune/tuned'), scalerFiles([1, 1], 3));
    const first = await ownNode({}, home);
    expect(await first.client.infer('tuned', [[1]])).toEqual([[3]]);
    expect(
      await first.client.infer(
        'old',
        range(7).map(() => range(96)),
      ),
    ).toHaveLength(7);
    expect(await first.client.infer('holtwinters', [[1]])).toEqual([[2]]);
    await first.client.drop('old');
    await first.stop();
    expect(await (await ownNode({}, home)).client.states()).not.toHaveProperty('old');
  });
});

describeShared('the TorchScript models', () => {
  it.each(readdirSync(sharedPath('torchscript', 'models')))(
    '%s gives the numbers of PyTorch through the node',
    async (name) => {
      const { cases, tolerance } = JSON.parse(
        readFileSync(sharedPath('torchscript', 'models', name, 'cases.json'), 'utf8'),
      );
      const byColumn = (rows: unknown[][]) =>
        rows[0].map((_, column) => rows.map((row) => Number(row[column] ?? NaN)));
      await suite.node.client.create(name, sharedPath('torchscript', 'models', name));
      for (const { input, output } of cases) {
        expectClose(
          (await suite.node.client.infer(name, byColumn(input))).flat(),
          byColumn(output).flat(),
          tolerance,
        );
      }
    },
  );
});
