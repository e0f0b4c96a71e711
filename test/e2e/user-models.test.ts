import { cpSync, mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { beforeAll, describe, expect, it } from 'vitest';
import { VOLTAGE } from '../../scripts/demo/data.js';
import { writeOnnxModel } from '../../scripts/demo/models.js';
import { ELEMENT_CODES, type ElementType, Graph } from '../../src/onnx/graph.js';
import { columns, node, protocol, records, sql, useNode } from './support/cluster.js';
import { eachColumn } from './support/examples.js';

useNode();

const folderOf = (name: string) => join(node.home, 'user models', name);
const create = (id: string, name = id) =>
  sql(`create model ${id} using uri '${pathToFileURL(folderOf(name))}'`);

/** A model that returns its input. */
function writeIdentity(name: string, shape: number[], type: ElementType, typeLines = '', declared = shape) {
  const graph = new Graph();
  const rows = graph.input('rows', type, shape);
  graph.output('same', graph.op('Cast', [rows], { to: ELEMENT_CODES[type] }), type, shape);
  const config = `configs:\n  input_shape: [${shape}]\n  output_shape: [${declared}]\n${typeLines}`;
  writeOnnxModel(folderOf(name), config, graph);
}

const typeLines = (input: string, output: string) => `  input_type: [${input}]\n  output_type: [${output}]\n`;

const storedPaths = (id: string) =>
  readdirSync(join(node.home, 'data'), { recursive: true }).filter((path) => path.includes(id));

const voltages = (...names: string[]) =>
  names.map((name) => VOLTAGE.series[name].slice(0, 4).map(Math.fround));
const callOnVoltages = (id: string, list: string) =>
  columns(
    protocol === '2.0.8'
      ? eachColumn(id, list, 'root.eg.voltage where time < 2024-01-01T04:00:00', [4, list.split(',').length])
      : `call inference(${id}, "select ${list} from root.eg.voltage", window=head(4))`,
  );

beforeAll(() => writeIdentity('identity', [4, 3], 'float32', 'attributes:\n  model_type: mirror\n'));

describe('a created model', () => {
  beforeAll(() => create('identity'));

  it('is listed with its shapes, types and attributes', async () => {
    const [model] = await records('show models identity');
    if (protocol !== '2.0.1') return expect(model).toMatchObject({ ModelType: 'mirror' });
    expect(model).toMatchObject({ State: 'ACTIVE', Notes: expect.stringContaining('mirror') });
    expect(model.Configs).toContain('inputShape:[4, 3]outputShape:[4, 3]inputDataType:[FLOAT, FLOAT, FLOAT]');
  });

  it('gets its columns in SELECT order', async () => {
    expect(await callOnVoltages('identity', 's2, s0, s1')).toEqual(voltages('s2', 's0', 's1'));
    expect(await callOnVoltages('identity', 's1, s2, s0')).toEqual(voltages('s1', 's2', 's0'));
  });

  it('does not need its source folder any more', async () => {
    cpSync(folderOf('identity'), folderOf('短命'), { recursive: true });
    await create('orphan', '短命');
    rmSync(folderOf('短命'), { recursive: true });
    expect(await callOnVoltages('orphan', 's0, s1, s2')).toEqual(voltages('s0', 's1', 's2'));
  });
});

// From 2.0.8 everything is DOUBLE, and 2.0.5 passes numbers as DOUBLE.
describe.runIf(protocol === '2.0.1')('declared types', () => {
  beforeAll(async () => {
    await sql('create aligned timeseries root.typed.d(a INT32, b INT64, c BOOLEAN, d DOUBLE)');
    await sql(
      'insert into root.typed.d(time, a, b, c, d) aligned values (1, -3, 9007199254740993, true, 0.1), (2, 0, -1, false, 1e300)',
    );
  });

  it.each([
    ['a', 'int32', 'int32', 'int32', 'INT32', [-3, 0]],
    ['b', 'int64', 'int64', 'int64', 'INT64', [9007199254740993n, -1n]],
    ['c', 'bool', 'bool', 'bool', 'BOOLEAN', [true, false]],
    ['d', 'float64', 'float64', 'float64', 'DOUBLE', [0.1, 1e300]],
    ['a', 'int32', 'float32', 'int64', 'INT64', [-3n, 0n]],
    ['a', 'int32', 'int32', 'text', 'TEXT', ['-3', '0']],
  ] as const)(
    'series %s as %s through a %s graph to %s',
    async (series, input, inner, output, type, values) => {
      const id = `${input}_${inner}_${output}`;
      writeIdentity(id, [2, 1], inner, typeLines(input, output));
      await create(id);
      const { types, rows } = await sql(`call inference(${id}, "select ${series} from root.typed.d")`);
      expect([types, rows.flat()]).toEqual([[type], values]);
    },
  );
});

describe('a failed create model gives its reason', () => {
  const writeFiles = (name: string, files: Record<string, string>) => {
    mkdirSync(folderOf(name), { recursive: true });
    for (const [file, text] of Object.entries(files)) writeFileSync(join(folderOf(name), file), text);
  };
  const CONFIG = 'configs:\n  input_shape: [4, 3]\n  output_shape: [4, 3]\n';

  beforeAll(() => {
    writeIdentity('no_config', [4, 3], 'float32', '', [4, 3]);
    rmSync(join(node.home, 'user models', 'no_config', 'config.yaml'));
    writeFiles('bad_yaml', { 'config.yaml': 'configs:\n  input_shape: [4, 3\n  output_shape: [4, 3]\n' });
    writeFiles('no_weights', { 'config.yaml': CONFIG });
    writeFiles('bad_onnx', { 'config.yaml': CONFIG, 'model.onnx': 'not a model' });
    writeFiles('bad_torch', { 'config.yaml': CONFIG, 'model.pt': 'not a model' });
    writeFiles('bad_preset', { 'config.yaml': `${CONFIG}preset:\n  model: no_such_builtin\n` });
    writeIdentity('wrong_shape', [4, 3], 'float32', '', [5, 3]);
  });

  it.each([
    ['no_folder', /no_folder/],
    ['no_config', /config\.yaml/],
    ['bad_yaml', /line \d/],
    ['no_weights', /model\.pt.*model\.onnx|model\.onnx.*model\.pt/],
    ['bad_onnx', /onnx/i],
    ['bad_torch', /torch/i],
    ['bad_preset', /no_such_builtin/],
    ['wrong_shape', /5.{1,3}3/],
  ])('%s', async (id, reason) => {
    const failure = await create(id).catch(String);
    // 2.0.5 shows only the state.
    if (protocol === '2.0.5') expect(failure).toContain('INACTIVE');
    expect(protocol === '2.0.5' ? node.daemon.output.split(`Model ${id} is INACTIVE`)[1] : failure).toMatch(
      reason,
    );
    await expect(callOnVoltages(id, 's0, s1, s2')).rejects.toThrow(/not active|no AINode|INACTIVE/);
  });

  it('and its id can be used again', async () => {
    await sql('drop model wrong_shape');
    await create('wrong_shape', 'identity');
    expect(await callOnVoltages('wrong_shape', 's0, s1, s2')).toEqual(voltages('s0', 's1', 's2'));
  });
});

describe('drop model', () => {
  it('removes the model and its files, and frees its id for another', async () => {
    await create('passing', 'identity');
    await callOnVoltages('passing', 's0, s1, s2');
    expect(storedPaths('passing')).not.toEqual([]);

    await sql('drop model passing');
    expect(await records('show models passing')).toEqual([]);
    expect(storedPaths('passing')).toEqual([]);
    await expect(callOnVoltages('passing', 's0, s1, s2')).rejects.toThrow(
      /has not been created|does not exist/,
    );

    writeIdentity('narrow', [4, 1], 'float32');
    await create('passing', 'narrow');
    expect(await callOnVoltages('passing', 's1')).toEqual(voltages('s1'));
  });

  it.skipIf(protocol === '2.0.8')(
    'frees the id even if the node was down and never heard of it',
    async () => {
      await node.stop();
      await sql('drop model passing');
      await node.join();
      await create('passing', 'identity');
      expect(await callOnVoltages('passing', 's0, s1, s2')).toEqual(voltages('s0', 's1', 's2'));
    },
  );
});
