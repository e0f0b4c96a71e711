// Jobs on a fleet in a real IoTDB on this machine. Arguments choose the parts: forecast, watch.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { translate, detectProtocol } from '../scripts/demo/versions.js';
import { numericColumns } from '../scripts/demo/tour.js';
import { Ainode } from '../scripts/iotdb/ainode.js';
import { Cluster } from '../scripts/iotdb/cluster.js';
import { isIsolated, isolate } from '../scripts/iotdb/isolation.js';
import { findJars } from '../scripts/iotdb/jars.js';
import { handOver, runScript } from '../scripts/iotdb/script.js';
import { Random } from '../src/numeric/random.js';
import { doubleColumn } from '../src/series/frame.js';
import { MAIN } from '../test/support/node.js';
import { residentBytesOf } from '../test/support/usage.js';
import { printTable } from './support/measure.js';

const MINUTE = 60_000;
const HOUR = 60 * MINUTE;
const NOW = Date.UTC(2024, 0, 15);
const BY_STATEMENT = 300;

const random = new Random(1);
const timesOf = (from: number, rows: number, step: number) =>
  BigInt64Array.from({ length: rows }, (_, row) => BigInt(from + row * step));

async function load(cluster: Cluster, devices: string[], times: BigInt64Array): Promise<void> {
  const day = Float64Array.from(times, (time) => Math.sin((Math.PI * Number(time)) / (12 * HOUR)));
  const batch = Math.ceil(100_000 / times.length);
  await cluster.withSession(async (sql) => {
    for (let start = 0; start < devices.length; start += batch) {
      const tablets = devices.slice(start, start + batch).map((target) => ({
        target,
        names: ['power'],
        times,
        columns: [doubleColumn(day.map((value) => 100 + 20 * value + 2 * random.normal()))],
      }));
      await sql.insertTablets(tablets);
    }
    await sql.execute('flush');
  });
}

async function runJob(node: Ainode, job: object, at: number) {
  const file = join(node.home, 'job.yaml');
  writeFileSync(file, JSON.stringify({ ...job, into: 'root.ai', time_zone: 'UTC' }));
  const start = performance.now();
  const child = spawn(process.execPath, [MAIN, 'job', 'run', file, '--at', new Date(at).toISOString()], {
    env: node.env,
    stdio: ['ignore', 'ignore', 'inherit'],
  });
  let peak = 0;
  const watcher = setInterval(() => (peak = Math.max(peak, residentBytesOf(child.pid!))), 100);
  const [code] = await once(child, 'exit');
  clearInterval(watcher);
  if (code !== 0) throw new Error('The job failed.');
  return { seconds: (performance.now() - start) / 1000, 'peak MB': peak / 2 ** 20 };
}

/** The same results with one statement each, from two sessions. */
async function byStatements(cluster: Cluster, devices: string[]): Promise<number> {
  const left = [...devices];
  const protocol = await cluster.withSession(detectProtocol);
  const session = () =>
    cluster.withSession(async (sql) => {
      for (let device = left.pop(); device; device = left.pop()) {
        const columns = [];
        for (const quantile of ['', ', quantile=0.1', ', quantile=0.9']) {
          const call = `call inference(_NaiveForecaster, "select power from ${device}", run=auto_forecaster, predict_length=24${quantile})`;
          columns.push(
            doubleColumn(Float64Array.from(numericColumns(await sql.table(translate(call, protocol)))[0])),
          );
        }
        const target = device.replace('root.', 'root.ai.sql.');
        await sql.insertTablets([
          { target, names: ['forecast', 'q10', 'q90'], times: timesOf(NOW, 24, HOUR), columns },
        ]);
      }
    });
  const start = performance.now();
  await Promise.all([session(), session()]);
  return (performance.now() - start) / 1000;
}

async function benchForecasts(cluster: Cluster, node: Ainode): Promise<void> {
  const devices = Array.from(
    { length: 11_000 },
    (_, index) => `root.fleet.${index < 1000 ? 'few' : 'many'}.m${index}`,
  );
  await load(cluster, devices, timesOf(NOW - 336 * HOUR, 336, HOUR));
  const job = {
    model: 'auto_forecaster',
    history: '14d',
    horizon: '24h',
    quantiles: [0.1, 0.9],
    every: '1h',
  };
  const rows = [];
  for (const [group, series, at] of [
    ['few', 1000, NOW],
    ['many', 10_000, NOW],
    ['many', 10_000, NOW + HOUR],
  ] as const) {
    const run = await runJob(node, { ...job, series: `root.fleet.${group}.*.power` }, at);
    rows.push({
      way: at === NOW ? 'job, first run' : 'job, next run',
      series,
      ...run,
      'ms a series': (1000 * run.seconds) / series,
    });
  }
  await node.join();
  await byStatements(cluster, devices.slice(0, BY_STATEMENT));
  const seconds = await byStatements(cluster, devices.slice(BY_STATEMENT, 2 * BY_STATEMENT));
  await node.stop();
  rows.push({
    way: 'statements',
    series: BY_STATEMENT,
    seconds,
    'peak MB': '',
    'ms a series': (1000 * seconds) / BY_STATEMENT,
  });
  printTable('14 days of hours, forecast with two quantiles and written', rows);
}

async function benchWatching(cluster: Cluster, node: Ainode): Promise<void> {
  const runs = 4;
  const devices = Array.from({ length: 1000 }, (_, index) => `root.fleet.pumps.p${index}`);
  await load(cluster, devices, timesOf(NOW - 10_080 * MINUTE, 10_080 + runs, MINUTE));
  const job = { series: 'root.fleet.pumps.*.power', model: 'anomaly_detector', history: '7d', every: '1m' };
  const rows = [];
  for (let minute = 1; minute <= runs; minute++)
    rows.push({ minute, ...(await runJob(node, job, NOW + minute * MINUTE)) });
  printTable('1,000 series with 7 days of minutes, watched', rows);
}

await runScript(async () => {
  await findJars();
  const isolated =
    !isIsolated() &&
    isolate([
      process.execPath,
      ...process.execArgv,
      fileURLToPath(import.meta.url),
      ...process.argv.slice(2),
    ]);
  if (isolated) return handOver(isolated);
  const { cluster } = await Cluster.create();
  const node = new Ainode(cluster);
  await node.configure();
  for (const [name, part] of Object.entries({ forecast: benchForecasts, watch: benchWatching }))
    if (process.argv.length < 3 || process.argv.includes(name)) await part(cluster, node);
  return 0;
});
