import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it, vi } from 'vitest';
import type { Dataset } from '../../src/iotdb/client/dataset.js';
import { quoteNode } from '../../src/iotdb/client/sql-text.js';
import { withTrainingData } from '../../src/iotdb/client/training-data.js';
import { toInt64 } from '../../src/iotdb/wire/thrift.js';
import { checked, NodeClient } from '../support/client.js';
import { MAIN } from '../support/node.js';
import { cluster, columns, node, protocol, sql, useNode } from './support/cluster.js';
import { SURGE } from './support/examples.js';
import { expectClose } from './support/numbers.js';

useNode();

const HOUR = 3_600_000;
const START = Date.UTC(2024, 0, 1);
const ROWS = 600;
const DEVICE = 'root.training.`line.1`';
const NAMES = ['load', 'a.b', 'it`s "odd", isn\'t it', '温度', '123', 'x from root.eg.** where 1=1 --'];
const LENGTHS = ['-p', 'input_length=48', '-p', 'predict_length=12'];

const valueAt = (series: number, row: number) =>
  100 * series + (5 + series) * Math.sin((Math.PI * row) / 12 + series) + 2 * Math.sin(row / 1.7);
const rowsFrom = <Row>(first: number, count: number, at: (row: number) => Row) =>
  Array.from({ length: count }, (_, row) => at(first + row));
const future = (series: number) => rowsFrom(ROWS, 12, (row) => valueAt(series, row));

beforeAll(async () => {
  const names = [...NAMES.map(quoteNode), 'remark', 'running'];
  const types = [...NAMES.map(() => 'DOUBLE'), 'TEXT', 'BOOLEAN'];
  await sql(`create aligned timeseries ${DEVICE}(${names.map((name, at) => `${name} ${types[at]}`).join()})`);
  const values = (row: number) => NAMES.map((_, series) => valueAt(series, row).toFixed(6));
  const rows = rowsFrom(0, ROWS, (row) => `(${START + row * HOUR},${values(row).join()},'fine',true)`);
  await sql(`insert into ${DEVICE}(time,${names.join()}) aligned values ${rows.join()}`);

  const tables = await cluster.connect({ dialect: 'table' });
  await tables.execute('create database training');
  await tables.execute(
    'create table training.meter(device STRING TAG, "te mp" DOUBLE FIELD, pulses INT32 FIELD, note TEXT FIELD)',
  );
  for (const [series, device] of ['m1', "m''2"].entries()) {
    const row = (at: number) =>
      `(${START + at * HOUR},'${device}',${valueAt(series, at)},${at % 2 ? 'null' : at},'n${at}')`;
    const values = rowsFrom(0, ROWS, row).join();
    await tables.execute(`insert into training.meter(time,device,"te mp",pulses,note) values ${values}`);
  }
  tables.close();
});

function ainode(args: string[], env = {}) {
  return new Promise<{ failed: boolean; stdout: string; stderr: string }>((resolve) =>
    execFile(
      process.execPath,
      [MAIN, ...args],
      { env: { ...node.env, ...env }, cwd: node.home },
      (error, stdout, stderr) => resolve({ failed: error !== null, stdout, stderr }),
    ),
  );
}

/** The number of rows that each series gives, which must be the number that it announces. */
function rowCounts(dialect: Dataset['dialect'], ...targets: Dataset['targets']) {
  const source = { login: cluster.sqlOptions, maxSeries: 100, scratchFolder: cluster.folder };
  return withTrainingData({ ...source, dataset: { dialect, targets } }, async (data) => {
    const counts: number[] = [];
    for (const { name, rows } of await data.series()) {
      let read = 0;
      for await (const { times } of data.read(name)) read += times.length;
      expect(read, name).toBe(rows);
      counts.push(read);
    }
    return counts;
  });
}

it('trains with "ainode train" on awkward names, and forecasts through SQL', async () => {
  const { stdout, stderr } = await ainode(['train', 'root.training.**', '-o', 'by_hand', ...LENGTHS]);
  expect(stdout, stderr).toContain(`of ${NAMES.length} series; ${NAMES.length * ROWS} rows`);
  await sql(/create model .*/.exec(stdout)![0]);

  // "call inference" has no escape for the quote around its query, so the name with both quotes is matched by a wildcard.
  const selected = NAMES.map((name) => (name.includes('"') ? '*it*' : quoteNode(name)));
  const query = `select ${selected.join()} from ${DEVICE}`;
  const expected = NAMES.map((_, series) => future(series));
  // From 2.0.8 call inference takes one column.
  if (protocol !== '2.0.8')
    expectClose(await columns(`call inference(by_hand, "${query}", window=tail(48))`), expected, 0.05);
  const anyShape = `call inference(_NaiveForecaster, "select \`a.b\` from ${DEVICE}", run=by_hand)`;
  expectClose(await columns(anyShape), [future(1)], 0.05);
});

it.runIf(protocol === '2.0.1')('trains on a createTrainingTask call, and forecasts through SQL', async () => {
  const client = await NodeClient.open(node.port, '2.0.1');
  const timeRange = [START, START + 500 * HOUR].map(toInt64);
  const request = {
    dbType: 'iotdb.tree',
    modelId: 'by_call',
    modelType: 'naive_forecaster',
    existingModelId: '_STLForecaster',
    targetDataSchema: [{ schemaName: `${DEVICE}.*`, timeRange }],
    parameters: { run: 'linear', input_length: '48', predict_length: '12' },
  };
  checked(await client.raw.createTrainingTask(request));
  // This IoTDB cannot train, so it does not know the model by name.
  const call = `call inference(_NaiveForecaster, "select \`温度\`, \`123\` from ${DEVICE}", run=by_call)`;
  await expect.poll(() => columns(call).then(() => 'ACTIVE', String)).not.toContain('is TRAINING');
  expectClose(await columns(call), [future(3), future(4)], 0.05);
  expect((await ainode(['status'])).stdout).toMatch(
    /by_call .* FINE-TUNED +ACTIVE +Held-out MSE .* against MSE .* of stl_forecaster.* 3000 rows/,
  );
  await client.drop('by_call');
  client.close();
  expect(node.daemon.output).not.toContain('has yet to hear');
});

describe.runIf(protocol === '2.0.5')('a model trained in SQL', () => {
  const train = (id: string, path: string) =>
    `create model ${id} with hyperparameters (run=linear, input_length=48, predict_length=12) from model naive_forecaster on dataset (path ${path})`;
  const call = (id: string) => columns(`call inference(${id}, "select load from ${DEVICE}")`);

  it('takes a DOUBLE series under its own name, also after a restart', async () => {
    await sql(train('by_sql', `${DEVICE}.load`));
    expectClose(await call('by_sql'), [future(0)], 0.05);
    await node.stop();
    await node.join();
    expectClose(await call('by_sql'), [future(0)], 0.05);
  });

  it("stays callable after a training under its id was refused, as does a user's network", async () => {
    await sql(SURGE.create);
    for (const id of ['by_sql', 'anomaly_example'])
      await expect(sql(train(id, `${DEVICE}.load`))).rejects.toThrow('already exists');
    await expect.poll(() => columns(SURGE.call).catch(String)).toEqual(SURGE.labels);
    expectClose(await vi.waitFor(() => call('by_sql'), { timeout: 60_000 }), [future(0)], 0.05);
  });

  it('gives the reason for its failure when it is called, and can be dropped', async () => {
    await expect(sql(train('hopeless', 'root.nowhere.**'))).rejects.toThrow('FAILED');
    await expect(call('hopeless')).rejects.toThrow('No numeric series');
    await sql('drop model hopeless');
    expect((await sql('show models hopeless')).rows).toEqual([]);
  });
});

it('reads time ranges without their ends, and a series that two paths match once', async () => {
  const load = `${DEVICE}.load`;
  const hours = (from: number, to: number) => ({
    start: String(START + from * HOUR),
    end: String(START + to * HOUR),
  });
  const overlapping = [hours(0, 10), hours(5, 20), hours(100, 101)].map((range) => ({
    name: load,
    ...range,
  }));
  expect(await rowCounts('tree', ...overlapping)).toEqual([21]);
  for (const [dialect, name, series] of [
    ['tree', load, 1],
    ['table', 'training.meter', 4],
  ] as const) {
    const dated = await rowCounts(dialect, { name, start: '2024-01-02', end: '2024-01-03 02:00+02:00' });
    expect([dated[0], dated.length]).toEqual([24, series]);
    expect((await rowCounts(dialect, { name, start: '-5', end: '2024-01-01T03:00:00Z' }))[0]).toBe(3);
  }
});

it('tells a series with a * in its name from those that the name matches', async () => {
  await sql('insert into root.starred.device(time,`a*`) values (1,1),(3,1)');
  await sql('insert into root.starred.device(time,a,ab) values (1,1,1),(2,1,1),(4,1,1)');
  expect(await rowCounts('tree', { name: 'root.starred.**' })).toEqual([2, 3, 3]);
});

it('reads a series that is longer than one query', async () => {
  for (let first = 0; first < 105_000; first += 15_000) {
    const values = rowsFrom(first, 15_000, (row) => `(${row},${row})`);
    await sql(`insert into root.long.device(time,s) values ${values.join()}`);
  }
  expect(await rowCounts('tree', { name: 'root.long.**' })).toEqual([105_000]);
});

it.each([
  ['training.meter', [600, 300, 600, 300]],
  ['select time, device, "te mp" from training.meter order by time', [600, 600]],
  ['select time, "te mp" from training.meter', [600, 600]],
])('reads each device of the table model as its own series from %s', async (name, counts) => {
  expect(await rowCounts('table', { name })).toEqual(counts);
});

it.each([
  ['tree', `${DEVICE}.remark`, 'No numeric series matches'],
  ['tree', 'root.nowhere.**', 'No numeric series matches'],
  ['table', 'training.nothing', /Cannot read "training.nothing".*exist/],
  ['table', 'select time, "te mp" from training.meter where time < 0', 'Too little data'],
  ['table', 'select time, "te mp" from training.meter order by time', 'repeat or fall'],
] as const)('explains why the %s dataset %s is of no use', async (dialect, name, reason) => {
  await expect(rowCounts(dialect, { name })).rejects.toThrow(reason);
});

it.each([
  ['a wrong password', { AIN_CLUSTER_INGRESS_PASSWORD: 'not-this-one' }, 'wrong user name or password'],
  ['too little data', {}, 'Too little data: training needs 624 consecutive rows'],
])('names %s, and writes nothing', async (_, env, reason) => {
  const { failed, stderr } = await ainode(['train', `${DEVICE}.load`, '-o', 'unwritten'], env);
  expect(stderr).toContain(reason);
  expect(stderr).not.toContain('not-this-one');
  expect([failed, existsSync(join(node.home, 'unwritten'))]).toEqual([true, false]);
});
