import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { Ainode, type Settings } from '../../../scripts/iotdb/ainode.js';
import { projectPath } from '../../../scripts/iotdb/paths.js';
import { LOOPBACK } from '../../../scripts/iotdb/wait.js';
import { randomToken } from '../../../src/base/files.js';
import type { SqlClient } from '../../../src/iotdb/client/sql-client.js';
import { Clock } from '../../../src/jobs/clock.js';
import { Random } from '../../../src/numeric/random.js';
import type { Column } from '../../../src/series/frame.js';
import type { TimeUnit } from '../../../src/series/grid.js';
import { cluster } from './cluster.js';

export const MINUTE = 60_000;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;
export const T0 = Date.UTC(2024, 0, 15);
export const iso = (time: number) => new Date(time).toISOString();

/** These tests hold on a cluster of any timestamp precision. */
export const clock = new Clock((await cluster.withSession(async (sql) => sql.timePrecision)) as TimeUnit);

/** Each test has paths and tables of its own, in two databases for each model. */
export function newNames() {
  const id = `t${randomToken()}`;
  return {
    id,
    root: `root.fleet.${id}`,
    results: `root.ai.fleet.${id}`,
    table: `fleet.${id}`,
    into: `ai.${id}`,
  };
}

export const range = (from: number, to: number, step: number) =>
  Array.from({ length: Math.ceil((to - from) / step) }, (_, row) => from + row * step);

/** A daily cycle around `level`, with a little noise. */
export function daily(level: number, seed = level) {
  const random = new Random(seed);
  return (time: number) => level + 10 * Math.sin((2 * Math.PI * time) / DAY) + 0.3 * random.normal();
}

/** Steady, but far too high from the start of each fault to its end. */
export function pump(seed: number, ...faults: [number, number][]) {
  const random = new Random(seed);
  return (time: number) =>
    50 + random.normal() + (faults.some(([from, to]) => time >= from && time < to) ? 40 : 0);
}

type Signals = Record<string, (time: number) => number | null>;

function columnOf(times: number[], signal: Signals[string]): Column {
  const values = times.map(signal);
  const nulls = Uint8Array.from(values, (value) => Number(value === null));
  return { type: 'DOUBLE', values: Float64Array.from(values, Number), ...(nulls.includes(1) && { nulls }) };
}

const frameOf = (times: number[], signals: Signals) => ({
  times: BigInt64Array.from(times, (time) => clock.ticks(time)),
  columns: Object.values(signals).map((signal) => columnOf(times, signal)),
});

export const loadDevices = (devices: [path: string, times: number[], signals: Signals][]) =>
  cluster.withSession((sql) =>
    sql.insertTablets(
      devices.map(([target, times, signals]) => ({
        target,
        names: Object.keys(signals),
        ...frameOf(times, signals),
      })),
    ),
  );

export async function withTables<Result>(use: (sql: SqlClient) => Promise<Result>) {
  const sql = await cluster.connect({ dialect: 'table' });
  return use(sql).finally(() => sql.close());
}

export const loadTable = (
  name: string,
  devices: [tags: Record<string, string | null>, times: number[], signals: Signals][],
) =>
  withTables(async (sql) => {
    const [database, target] = name.split('.');
    await sql.execute(`create database if not exists ${database}`);
    await sql.execute(`use ${database}`);
    for (const [tags, times, signals] of devices) {
      const frame = frameOf(times, signals);
      const tagColumns = Object.values(tags).map((tag): Column => ({
        type: 'TEXT',
        values: times.map(() => tag ?? ''),
        nulls: new Uint8Array(times.length).fill(Number(tag === null)),
      }));
      const names = [...Object.keys(tags), ...Object.keys(signals)];
      await sql.insertIntoTable(
        { target, names, times: frame.times, columns: [...tagColumns, ...frame.columns] },
        tagColumns.length,
      );
    }
  });

const inMs = (records: Record<string, unknown>[]) =>
  records.map(
    ({ Time, time = Time, ...rest }) =>
      ({ time: clock.ms(time as bigint), ...rest }) as Record<string, number>,
  );

/** The rows of one device, with `time` in milliseconds. */
export const deviceRows = async (device: string) =>
  inMs(await cluster.withSession((sql) => sql.records(`select * from ${device} align by device`))).map(
    (row) => {
      delete row.Device;
      return row;
    },
  );

export const tableRows = async (table: string, where = 'true') =>
  inMs(await withTables((sql) => sql.records(`select * from ${table} where ${where} order by time`)));

/** A home with jobs, for the commands and for a node that joins no cluster. */
export class JobHome extends Ainode {
  static async create(settings: Settings = {}) {
    const home = new JobHome(cluster, `jobs-${randomToken()}`);
    await home.configure({
      ain_standalone: true,
      ain_workers: 1,
      ain_cluster_ingress_time_zone: 'UTC',
      ...settings,
    });
    mkdirSync(join(home.home, 'conf', 'jobs'));
    onTestFinished(() => home.stop('SIGKILL'));
    return home;
  }

  /** JSON is YAML too. */
  write(name: string, job: object | string) {
    const file = join(this.home, 'conf', 'jobs', `${name}.yaml`);
    writeFileSync(file, typeof job === 'string' ? job : JSON.stringify(job, null, 1));
    return file;
  }

  /** Runs `ainode job …`. */
  job(...args: string[]) {
    const { promise, child } = this.command('job', ...args);
    return Object.assign(promise, { child });
  }

  runAt(name: string, time: number, ...args: string[]) {
    return this.job('run', name, '--at', iso(time), ...args);
  }

  private command(...args: string[]) {
    let finish: (result: { code: number | null; output: string }) => void;
    const promise = new Promise<{ code: number | null; output: string }>((resolve) => (finish = resolve));
    const child = execFile(
      process.execPath,
      [projectPath('dist', 'cli', 'main.js'), ...args],
      { env: this.env },
      (_, stdout, stderr) => finish({ code: child.exitCode, output: stderr + stdout }),
    );
    return { promise, child };
  }
}

/** Takes alerts while `status` is 200. With a `status` of 0 it never answers. */
export async function startWebhook() {
  const hook = {
    url: '',
    status: 200,
    tries: 0,
    alerts: [] as Record<string, never>[],
    headers: {} as object,
  };
  const server = createServer(async (request, response) => {
    const body = Buffer.concat(await request.toArray()).toString();
    hook.tries++;
    hook.headers = request.headers;
    if (hook.status === 200) hook.alerts.push(JSON.parse(body));
    if (hook.status) response.writeHead(hook.status).end();
  });
  await once(server.listen(0, LOOPBACK), 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  hook.url = `http://${LOOPBACK}:${(server.address() as AddressInfo).port}/hook`;
  return hook;
}
