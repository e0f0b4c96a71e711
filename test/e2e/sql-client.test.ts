import { beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import type { SqlOptions } from '../../src/iotdb/client/sql-client.js';
import {
  quoteIdentifier,
  quoteLiteral,
  quoteNode,
  quotePath,
  quoteSeries,
} from '../../src/iotdb/client/sql-text.js';
import { cluster, records, sql } from './support/cluster.js';

async function connect(options?: Partial<SqlOptions>) {
  const client = await cluster.connect(options);
  onTestFinished(() => client.close());
  return client;
}

describe('logging in', () => {
  it.each([{ password: 'Not-the-1-password' }, { username: 'nobody', password: 'Not-the-1-password' }])(
    'with %j is refused, without showing the password',
    async (login) => {
      const error = await connect(login).catch((error) => error);
      expect(error).toMatchObject({
        code: 'refused',
        message: expect.stringContaining('wrong user name or password'),
      });
      expect(error.stack).not.toContain(login.password);
    },
  );

  it('names a time zone that IoTDB does not know', async () => {
    await expect(connect({ timeZone: 'Mars/Olympus' })).rejects.toThrow('Mars/Olympus');
  });

  it("reads a statement's times in the session's zone", async () => {
    const client = await connect({ timeZone: 'UTC+8' });
    const { rows } = await client.table(
      'select power from root.plant.line1 where time = 2024-01-02T08:00:00',
    );
    expect([rows[0][0], client.timePrecision]).toEqual([BigInt(Date.UTC(2024, 0, 2)), 'ms']);
  });
});

describe('a long result', () => {
  const ROWS = 100_000;
  const QUERY = `select count(n) from root.client.long group by ([0, ${ROWS}), 1ms)`;
  beforeAll(() => sql(`insert into root.client.long(time, n) values (0, 1), (${ROWS - 1}, 1)`));

  it('comes page by page, whole and in order', async () => {
    const pages = [];
    for await (const page of (await connect()).query(QUERY, { pageRows: 100, timeoutMs: 60_000 }))
      pages.push(page);
    expect(pages.length).toBeGreaterThan(2);
    expect(pages[0]).toMatchObject({ names: ['count(root.client.long.n)'], hasTimes: true });
    expect(pages.flatMap(({ times }) => Array.from(times, Number))).toEqual([...Array(ROWS).keys()]);
    const counts = pages.flatMap(({ columns }) => [...columns[0].values]);
    expect(counts).toEqual([1n, ...Array(ROWS - 2).fill(0n), 1n]);
  });

  it('is released in IoTDB when the reader leaves early', async () => {
    const running = async () =>
      (await records('show queries')).filter(({ Statement }) => Statement === QUERY);
    const pages = (await connect()).query(QUERY, { pageRows: 100 });
    await pages.next();
    expect(await running()).toHaveLength(1);
    await pages.return(undefined);
    expect(await running()).toEqual([]);
  });
});

it('gives every type, nulls, and repeated columns in SELECT order', async () => {
  await sql(
    'create aligned timeseries root.client.kinds(a BOOLEAN, b INT32, c INT64, d FLOAT, e TEXT, f STRING, g TIMESTAMP)',
  );
  await sql(
    "insert into root.client.kinds(time,a,b,c,d,e,f,g) aligned values (1,true,2,3,0.5,'温','s',7), (2,null,4,null,null,null,null,null)",
  );
  expect((await sql('select g, f, e, d, c, b, a, b from root.client.kinds')).rows).toEqual([
    [1n, 7n, 's', '温', 0.5, 3n, 2, true, 2],
    [2n, null, null, null, null, null, 4, null, 4],
  ]);
  expect(await sql('select b from root.client.kinds where time > 9')).toEqual({
    names: ['Time', 'root.client.kinds.b'],
    types: ['INT64', 'INT32'],
    rows: [],
  });
});

it("passes on IoTDB's refusal, and goes on working", async () => {
  const client = await connect();
  await expect(client.execute('selec 1')).rejects.toMatchObject({
    code: 'refused',
    message: expect.stringMatching(/^700: /),
  });
  await expect(
    client.execute("insert into root.plant.line1(time, power) aligned values (1, 'x')"),
  ).rejects.toThrow('power');
  expect(await client.records('select count(power) as n from root.plant.line1')).toEqual([{ n: 360n }]);
});

it.each([
  'a.b',
  'back`quote',
  `it's "so"`,
  'ends in \\',
  'select',
  '007',
  '温度',
  'x from root.** --',
  'a*b',
])('quotes the name and the text %s', async (name) => {
  const device = `root.client.names.${quoteNode(name)}`;
  await sql(`insert into ${device}(time, ${quoteNode(name)}) values (1, ${quoteLiteral(`<${name}`)})`);
  const listed = await records(`show timeseries ${quotePath(`${device}.*`)}`);
  expect(listed).toHaveLength(1);
  const series = quoteSeries(String(listed[0].Timeseries));
  expect((await sql(`select ${series.measurement} from ${series.device}`)).rows).toEqual([[1n, `<${name}`]]);
});

it('speaks the table dialect', async () => {
  const client = await connect({ dialect: 'table' });
  const column = quoteIdentifier('the "value"');
  await client.execute('create database tables');
  await client.execute(`create table tables.readings(site STRING TAG, ${column} DOUBLE FIELD)`);
  await client.execute(
    `insert into tables.readings(time, site, ${column}) values (1, 'a', 1.5), (2, 'a', 2.5)`,
  );
  expect(await client.table(`select ${column}, time, site from tables.readings order by time`)).toEqual({
    names: ['the "value"', 'time', 'site'],
    types: ['DOUBLE', 'TIMESTAMP', 'STRING'],
    rows: [
      [1.5, 1n, 'a'],
      [2.5, 2n, 'a'],
    ],
  });
});
