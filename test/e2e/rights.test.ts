import { beforeAll, describe, expect, it } from 'vitest';
import type { Dataset } from '../../src/iotdb/client/dataset.js';
import { withTrainingData } from '../../src/iotdb/client/training-data.js';
import { sqlBlocksOf } from '../support/sql-blocks.js';
import { cluster, protocol, records, restartWith, sql, tableRecords, useNode } from './support/cluster.js';

useNode();

// The login is made by the manual's own statements, under another name.
const LOGIN = { username: 'only_reads', password: 'Change-me_2024' };
const TRAIN =
  'with hyperparameters (run=linear, input_length=48, predict_length=12) from model naive_forecaster on dataset';

function rowsRead(dialect: Dataset['dialect'], name: string) {
  const source = {
    login: { ...cluster.sqlOptions, ...LOGIN },
    maxSeries: 100,
    scratchFolder: cluster.folder,
  };
  return withTrainingData({ ...source, dataset: { dialect, targets: [{ name }] } }, async (data) =>
    (await data.series()).map(({ rows }) => rows),
  );
}

const asReader = (statement: string, dialect: Dataset['dialect'] = 'tree') =>
  cluster.withSession((client) => client.execute(statement), { ...LOGIN, dialect });

describe("the manual's read-only login", () => {
  const tables = it.skipIf(protocol === '2.0.1');

  beforeAll(async () => {
    const blocks = sqlBlocksOf('docs/training.md').filter(({ heading }) => heading === 'A read-only login');
    for (const { dialect, statements } of blocks) {
      if (dialect === 'table' && protocol === '2.0.1') continue;
      for (const statement of statements)
        await (dialect === 'table' ? tableRecords : records)(
          statement.replace('ainode_reader', LOGIN.username),
        );
    }
  });

  it('reads the paths that it was granted, and sees no others', async () => {
    expect(await rowsRead('tree', 'root.plant.line1.power')).toEqual([360]);
    await expect(rowsRead('tree', 'root.eg.**')).rejects.toThrow('No numeric series matches');
  });

  tables('reads the table that it was granted, and no other', async () => {
    await tableRecords('create table plant.payroll(amount DOUBLE FIELD)');
    expect(await rowsRead('table', 'plant.meter')).toEqual([360, 360, 360, 360]);
    await expect(rowsRead('table', 'select time, amount from plant.payroll')).rejects.toThrow('803');
  });

  it('can change nothing', async () => {
    await expect(asReader('insert into root.plant.line1(time, power) aligned values (1, 1)')).rejects.toThrow(
      '803',
    );
    await expect(asReader('delete from root.plant.line1.power')).rejects.toThrow('803');
  });

  it('may call a model, since IoTDB asks only for the right to read the series', async () => {
    const model = protocol === '2.0.1' ? '_NaiveForecaster' : 'naive_forecaster';
    await asReader(`call inference(${model}, "select power from root.plant.line1")`);
    await expect(asReader('show models')).rejects.toThrow('803');
  });

  it.runIf(protocol === '2.0.5')('bounds what anyone can train on', async () => {
    await restartWith({
      ain_cluster_ingress_username: LOGIN.username,
      ain_cluster_ingress_password: LOGIN.password,
    });
    await sql(`create model allowed ${TRAIN} (path root.plant.line1.power)`);
    await tableRecords(`create model nosy ${TRAIN} ('select time, amount from plant.payroll')`);
    await expect
      .poll(() => sql('call inference(nosy, "select power from root.plant.line1")').catch(String))
      .toMatch(/FAILED.*803/);
  });
});

it.runIf(protocol === '2.0.5')('ain_sql_training=false refuses training in both dialects', async () => {
  await restartWith({ ain_sql_training: false });
  await expect(sql(`create model off1 ${TRAIN} (path root.plant.line1.power)`)).rejects.toThrow(
    'Training from SQL is off',
  );
  await expect(
    tableRecords(`create model off2 ${TRAIN} ('select time, power from plant.meter')`),
  ).rejects.toThrow('Training from SQL is off');
  for (const id of ['off1', 'off2']) {
    expect(await records(`show models ${id}`)).toEqual([]);
    await sql(`drop model ${id}`);
  }
});
