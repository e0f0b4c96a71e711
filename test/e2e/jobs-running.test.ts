import { spawnSync } from 'node:child_process';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { loadAll } from 'js-yaml';
import { describe, expect, it, onTestFinished } from 'vitest';
import { projectPath } from '../../scripts/iotdb/paths.js';
import { Daemon } from '../../scripts/iotdb/sandbox.js';
import { freePorts, LOOPBACK } from '../../scripts/iotdb/wait.js';
import { cluster, records, sql } from './support/cluster.js';
import {
  daily,
  DAY,
  deviceRows,
  HOUR,
  iso,
  JobHome,
  loadDevices,
  loadTable,
  MINUTE,
  newNames,
  pump,
  range,
  startWebhook,
  T0,
} from './support/jobs.js';

const SECOND = 1000;
const DETECTOR = { model: 'anomaly_detector', history: '6h', every: '10m', into: 'root.ai' };
const FORECAST = { model: 'naive_forecaster', history: '2d', horizon: '3h', every: '1h', into: 'root.ai' };
const MINUTES = range(T0 - 7 * HOUR, T0 + 8 * HOUR, MINUTE);
const timesIn = async (device: string) => (await deviceRows(device)).map(({ time }) => time);
const at = (minutes: number) => T0 + minutes * MINUTE;

async function startNode(settings: object = {}) {
  const [port] = await freePorts(1);
  const home = await JobHome.create({ ain_metrics_port: port, ain_log_level: 'debug', ...settings });
  await home.start();
  const metrics = async () => (await fetch(`http://${LOOPBACK}:${port}/metrics`)).text();
  const metric = async (name: string) =>
    Number(
      (await metrics())
        .split('\n')
        .find((line) => line.startsWith(`ainode_job_${name} `))
        ?.split(' ')[1],
    );
  return Object.assign(home, { metric, metrics });
}

describe('alerts to a webhook', () => {
  it('are sent before their rows, and again after the receiver was down', async () => {
    const { root, results } = newNames();
    await loadDevices([
      [
        `${root}.faulty`,
        MINUTES,
        { flow: pump(1, [at(-10), at(-7)], [at(125), at(128)], [at(400), at(403)]) },
      ],
      [`${root}.healthy`, MINUTES, { flow: pump(2) }],
    ]);
    const home = await JobHome.create();
    const hook = await startWebhook();
    home.write('pumps', {
      ...DETECTOR,
      series: `${root}.*.flow`,
      alert: { webhook: hook.url.replace('//', '//me:secret@') },
    });

    // The very first row of the very first run is a finding.
    hook.status = 503;
    const refused = await home.runAt('pumps', T0);
    expect(refused).toEqual({
      code: 1,
      output: expect.stringMatching(/faulty\.flow failed: The webhook .*HTTP 503/),
    });
    expect(refused.output).not.toMatch(/secret|\/hook/);
    expect(await deviceRows(`${results}.faulty.flow`)).toEqual([
      expect.objectContaining({ time: at(-11), anomaly: 0 }),
    ]);
    expect(await timesIn(`${results}.healthy.flow`)).toHaveLength(10);

    // Longer than the history, so it catches up in stages.
    hook.status = 200;
    expect(await home.runAt('pumps', at(480))).toMatchObject({ code: 0 });
    expect(hook.alerts.map(({ status, time }) => (status === 'firing' ? time : status))).toEqual(
      [-10, 125, 400].flatMap((minutes) => [iso(at(minutes)), 'resolved']),
    );
    expect(hook.headers).toMatchObject({ authorization: `Basic ${btoa('me:secret')}` });
    expect(await timesIn(`${results}.faulty.flow`)).toEqual(range(at(-11), at(480), MINUTE));
  });

  it('tell when a forecast passes a limit, and when it no longer does', async () => {
    const { root } = newNames();
    const level = (time: number) => (time < T0 ? 50 : time < T0 + 2 * HOUR ? 95 : 5);
    await loadDevices([[`${root}.tank`, range(T0 - 2 * DAY, T0 + DAY, HOUR), { level }]]);
    const home = await JobHome.create();
    const hook = await startWebhook();
    home.write('tanks', {
      ...FORECAST,
      series: `${root}.tank.level`,
      alert: { webhook: hook.url, above: 90, below: 10 },
    });
    await home.job('run', 'tanks', '--from', iso(T0), '--to', iso(T0 + 2 * HOUR));
    // No forecast of the earlier runs reaches this far.
    await home.runAt('tanks', T0 + 20 * HOUR);
    expect(hook.alerts).toMatchObject([
      {
        job: 'tanks',
        series: `${root}.tank.level`,
        status: 'firing',
        limit: 'above',
        time: iso(T0 + HOUR),
        value: 95,
      },
      { status: 'resolved', limit: 'above', value: 5 },
      { status: 'firing', limit: 'below', time: iso(T0 + 20 * HOUR), value: 5 },
    ]);
  });
});

describe('alerts to Alertmanager', () => {
  const program = ['prometheus-alertmanager', 'alertmanager'].find(
    (name) => spawnSync(name, ['--version']).status === 0,
  );

  it('reach its receiver, outlive its restart, and are resolved', async (context) => {
    if (!program && process.env.CI) throw new Error('Alertmanager is missing, and CI must run this test.');
    if (!program) return context.skip('Alertmanager is not installed.');
    const { table, into } = newNames();
    await loadTable(table, [
      [{ job: 'j', 泵: 'a"b' }, MINUTES, { flow: pump(1, [at(5), at(30)]) }],
      [{ job: 'j', 泵: 'brief' }, MINUTES, { flow: pump(2, [at(40), at(41)]) }],
    ]);
    const home = await JobHome.create();
    const hook = await startWebhook();
    const [port] = await freePorts(1);
    const url = `http://${LOOPBACK}:${port}`;
    const route = { receiver: 'hook', group_by: ['series'], group_wait: '100ms', group_interval: '200ms' };
    writeFileSync(
      join(home.home, 'am.yaml'),
      JSON.stringify({ route, receivers: [{ name: 'hook', webhook_configs: [{ url: hook.url }] }] }),
    );
    const daemon = new Daemon(cluster.folder, 'Alertmanager');
    onTestFinished(() => daemon.stop('SIGKILL'));
    const start = () => {
      const flags = [
        '--config.file=am.yaml',
        '--storage.path=am',
        `--web.listen-address=${LOOPBACK}:${port}`,
        '--cluster.listen-address=',
      ];
      daemon.spawn([program, ...flags], home.home, process.env);
      return daemon.waitUntil(() =>
        fetch(`${url}/-/ready`).then(
          ({ ok }) => ok,
          () => false,
        ),
      );
    };
    const active = async () => (await fetch(`${url}/api/v2/alerts`)).json();
    const told = () => hook.alerts.map(({ status, commonLabels }) => `${status} ${commonLabels['u6cf5_']}`);
    home.write('pumps', {
      ...DETECTOR,
      table,
      fields: 'flow',
      into,
      alert: { alertmanager: url, labels: { severity: 'page' } },
    });

    expect(await home.runAt('pumps', at(10))).toEqual({
      code: 1,
      output: expect.stringMatching(/The alertmanager .*ECONNREFUSED/),
    });
    await start();
    expect(await home.runAt('pumps', at(20))).toMatchObject({ code: 0 });
    const labels = {
      alertname: 'Anomaly',
      job: 'pumps',
      tag_job: 'j',
      severity: 'page',
      series: `${table}{job="j",泵="a\\"b"}`,
    };
    expect(await active()).toMatchObject([
      { labels, startsAt: iso(at(5)), annotations: { value: expect.stringMatching(/^(8|9)\d\./) } },
    ]);
    await expect.poll(told).toEqual(['firing a"b']);

    // It forgets its alerts. A run repeats them, even one that finds no new row.
    await daemon.stop('SIGKILL');
    await start();
    expect(await active()).toEqual([]);
    await home.runAt('pumps', at(20));
    expect(await active()).toMatchObject([{ labels, startsAt: iso(at(5)) }]);
    await expect.poll(told).toHaveLength(2);

    // The second pump's finding begins and ends between two runs, and someone must still hear of it.
    expect(await home.runAt('pumps', at(180))).toMatchObject({ code: 0 });
    await expect.poll(() => told().slice(2).sort()).toEqual(['firing brief', 'resolved a"b']);
  });
});

describe('shards', () => {
  it('of deploy/kubernetes/cronjob.yaml do each series once, as processes', async () => {
    const [{ data }, { spec }] = loadAll(
      readFileSync(projectPath('deploy', 'kubernetes', 'cronjob.yaml'), 'utf8'),
    ) as never[];
    const { completions, completionMode, template } = spec['jobTemplate']['spec'];
    expect(completionMode).toBe('Indexed');
    const { root, results } = newNames();
    const times = range(Date.now() - 2 * DAY, Date.now() - MINUTE, HOUR);
    await loadDevices(range(0, 24, 1).map((meter) => [`${root}.m${meter}`, times, { power: daily(meter) }]));
    const home = await JobHome.create();
    const [[name, text]] = Object.entries<string>(data);
    const file = home.write('power_forecast', text.replace('root.plant', root));
    const [, ...args] = template['spec']['containers'][0]['args'] as string[];
    const pods = range(0, completions, 1).map((index) =>
      home.job(
        ...args.map((arg) =>
          arg.replace(`/jobs/${name}`, file).replace('$(JOB_COMPLETION_INDEX)', String(index)),
        ),
      ),
    );
    const done = (await Promise.all(pods)).map(({ output }) =>
      Number(/(\d+) series done, 0 failed/.exec(output)?.[1]),
    );
    expect(done.reduce((sum, count) => sum + count)).toBe(24);
    expect(Math.max(...done)).toBeLessThan(24);
    expect(await records(`show timeseries ${results}.*.power.forecast`)).toHaveLength(24);
    expect((await home.job('list')).output).toMatch(/power_forecast .* 24 +0/);
  });
});

describe('a run that is killed', () => {
  it('loses no row and no alert, even as the first run', async () => {
    const { root, results } = newNames();
    const minutes = range(at(-120), at(30), MINUTE);
    await loadDevices(
      range(0, 40, 1).map((number) => [
        `${root}.p${number}`,
        minutes,
        { flow: pump(number, ...(number === 25 ? [[at(-5), at(-3)] as never] : [])) },
      ]),
    );
    const home = await JobHome.create();
    const hook = await startWebhook();
    home.write('pumps', { ...DETECTOR, series: `${root}.*.flow`, alert: { webhook: hook.url } });
    const written = async () => (await records(`show timeseries ${results}.*.flow.score`)).length;

    // The receiver holds one batch back, so the kill falls between two.
    hook.status = 0;
    const run = home.runAt('pumps', T0);
    await expect.poll(async () => hook.tries > 0 && (await written()) > 0).toBe(true);
    run.child.kill('SIGKILL');
    await run;
    expect(await written()).toBeLessThan(40);

    hook.status = 200;
    const elsewhere = await JobHome.create();
    expect(await elsewhere.runAt(join(home.home, 'conf', 'jobs', 'pumps.yaml'), at(30))).toMatchObject({
      code: 0,
    });
    const [counts] = await records(`select count(score) from ${results}.*.flow`);
    expect(Object.values(counts)).toEqual(Array(40).fill(40n));
    expect(hook.alerts).toContainEqual(
      expect.objectContaining({ series: `${root}.p25.flow`, status: 'firing', time: iso(at(-5)) }),
    );
  });
});

describe('the running node', () => {
  /** Rows for each second, with the future loaded already: a run reads only what is before its time. */
  const around = (now: number) => range(now - 300 * SECOND, now + 600 * SECOND, SECOND);
  const thisSecond = () => Math.floor(Date.now() / SECOND) * SECOND;
  const LIVE = { history: '5m', every: '1s', into: 'root.ai' };

  it('takes up new, changed, bad and removed files, and shows their metrics', async () => {
    const { root, results } = newNames();
    await loadDevices([[`${root}.a`, around(thisSecond()), { flow: pump(1) }]]);
    await sql(`create timeseries ${root}.text.flow TEXT`);
    const node = await startNode();
    expect(await node.metrics()).not.toContain('ainode_job_');

    const job = { ...LIVE, series: `${root}.*.flow`, model: 'naive_forecaster', horizon: '5s' };
    node.write('bad', 'series: root.a.b\ninto: root.ai\nmodle: arima\n');
    const file = node.write('good', job);
    await expect.poll(() => node.metric('forecast_error_ratio{job_name="good"}')).toBeGreaterThan(0);
    expect(node.daemon.output).toMatch(/bad\.yaml, line 3: .*Did you mean model/);
    expect(node.daemon.output.match(/WARN.*text\.flow/gi)).toHaveLength(1);
    expect(await node.metric('file_valid{job_name="bad"}')).toBe(0);
    expect(await node.metric('series{job_name="good",state="done"}')).toBe(1);
    expect(await node.metric('series{job_name="good",state="failed"}')).toBe(1);
    expect(await node.metric('last_success_timestamp_seconds{job_name="good"}')).toBeCloseTo(
      Date.now() / 1000,
      -2,
    );
    expect(await node.metric('duration_seconds{job_name="good"}')).toBeGreaterThan(0);

    node.write('good', { ...job, quantiles: [0.9] });
    await expect.poll(async () => (await deviceRows(`${results}.a.flow`)).at(-1)).toHaveProperty('q90');
    node.write('good', 'series: [');
    await expect.poll(() => node.metric('file_valid{job_name="good"}')).toBe(0);
    const runs = await node.metric('runs_total{job_name="good",result="finished"}');
    await expect
      .poll(() => node.metric('runs_total{job_name="good",result="finished"}'))
      .toBeGreaterThan(runs);
    rmSync(file);
    await expect.poll(() => node.daemon.output).toContain('Job good has ended');
    await node.stop();
    expect(node.daemon.output).toContain('Stopped.');
  });

  it('shares a job with a replica, and catches up when that is killed and IoTDB is down', async () => {
    const { id, root, results } = newNames();
    const start = thisSecond();
    const pumps = ['a', 'b', 'c', 'd'];
    await loadDevices(pumps.map((name, seed) => [`${root}.${name}`, around(start), { flow: pump(seed) }]));
    const hook = await startWebhook();
    const shared = { ain_models_dir: join(cluster.folder, `models-${id}`) };
    const [first, second] = await Promise.all([startNode(shared), startNode(shared)]);
    const job = {
      ...LIVE,
      series: `${root}.*.flow`,
      model: 'anomaly_detector',
      shards: 2,
      alert: { webhook: hook.url },
    };
    for (const node of [first, second]) node.write('pumps', job);
    const total = async (name: string) =>
      ((await first.metric(name)) || 0) + ((await second.metric(name)) || 0);
    const stored = async () =>
      Object.values((await records(`select count(score) from ${results}.*.flow`))[0] ?? {}).reduce<number>(
        (sum, count) => sum + Number(count),
        0,
      );

    // No row is written twice, so no run was made by both.
    await expect.poll(() => total('runs_total{job_name="pumps",result="finished"}')).toBeGreaterThan(8);
    expect(await total('rows_written_total{job_name="pumps"}')).toBeLessThanOrEqual(await stored());

    const fault = thisSecond() + 3 * SECOND;
    await loadDevices([[`${root}.b`, [fault, fault + SECOND], { flow: () => 500 }]]);
    await sql('flush');
    await first.stop('SIGKILL');
    await cluster.stop('DataNode', 'SIGKILL');
    try {
      await expect.poll(() => second.daemon.output).toContain('ain_cluster_ingress_port');
      await expect.poll(() => second.metric('lag_seconds{job_name="pumps"}')).toBeGreaterThan(3);
    } finally {
      await cluster.start('DataNode');
    }
    const back = thisSecond();
    for (const name of pumps) {
      await expect
        .poll(async () => (await timesIn(`${results}.${name}.flow`)).at(-1), { interval: 500 })
        .toBeGreaterThan(back);
      const times = await timesIn(`${results}.${name}.flow`);
      expect(times[0]).toBeLessThan(fault);
      expect(times).toEqual(range(times[0], times.at(-1)! + 1, SECOND));
    }
    expect(hook.alerts).toContainEqual(
      expect.objectContaining({ series: `${root}.b.flow`, status: 'firing', time: iso(fault), value: 500 }),
    );
    expect(await second.metric('alerts_sent_total{job_name="pumps"}')).toBeGreaterThan(0);
  });
});
