import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { Random } from '../../src/numeric/random.js';
import { scalerFiles, writeFolder } from '../support/onnx-models.js';
import { cluster, records, sql } from './support/cluster.js';
import {
  clock,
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
  tableRows,
} from './support/jobs.js';

const WEEK_OF_HOURS = range(T0 - 7 * DAY, T0, HOUR);
const FORECAST = {
  model: 'naive_forecaster',
  parameters: { sp: 24 },
  history: '7d',
  horizon: '24h',
  every: '1h',
};
const DETECTOR = { model: 'anomaly_detector', history: '12h', every: '10m' };
const timesOf = (rows: Record<string, number>[]) => rows.map(({ time }) => time);
const succeeds = { code: 0 };

describe('a forecast', () => {
  it('writes the steps after the last row with their quantiles, and check writes nothing', async () => {
    const { root, results } = newNames();
    const gappy = WEEK_OF_HOURS.filter((_, row) => row % 17 !== 3 && (row < 100 || row > 110));
    await loadDevices([
      [
        `${root}.a`,
        range(T0 - 7 * DAY, T0 + DAY, HOUR),
        { power: (time) => (time < T0 ? daily(100)(time) : 1e6) },
      ],
      [`${root}.b`, gappy.slice(0, -2), { power: daily(200) }],
      [`${root}.c`, range(T0 - 7 * DAY, T0, 15 * MINUTE), { power: daily(300), other: daily(0) }],
      [`${root}.retired`, range(T0 - 30 * DAY, T0 - 29 * DAY, HOUR), { power: daily(0) }],
    ]);
    const home = await JobHome.create();
    const job = {
      series: `${root}.*.power`,
      model: 'auto_forecaster',
      history: '7d',
      horizon: '24h',
      every: '1h',
    };
    const file = home.write('meters', { ...job, quantiles: [0.025, 0.9], into: 'root.ai' });

    const checked = await home.job('check', file);
    expect(checked).toMatchObject(succeeds);
    expect(checked.output).toContain(`${root}.b.power -> ${results}.b.power: forecast, q2_5, q90`);
    expect(await records(`show timeseries ${results}.**`)).toEqual([]);

    const run = await home.runAt(file, T0);
    expect(run).toMatchObject(succeeds);
    expect(run.output).toContain(`${root}.retired.power is left out`);
    const types = (await records(`show timeseries ${results}.**`)).map(({ DataType }) => DataType);
    expect(types).toEqual(Array(9).fill('DOUBLE'));
    const expected = { a: [100, T0, HOUR], b: [200, T0 - 2 * HOUR, HOUR], c: [300, T0, 15 * MINUTE] };
    for (const [device, [level, start, step]] of Object.entries(expected)) {
      const rows = await deviceRows(`${results}.${device}.power`);
      expect(timesOf(rows)).toEqual(range(start, start + DAY, step));
      for (const { time, forecast, q2_5, q90 } of rows) {
        expect(Math.abs(forecast - level - 10 * Math.sin((2 * Math.PI * time) / DAY))).toBeLessThan(1.5);
        expect(q2_5).toBeLessThan(forecast);
        expect(q90).toBeGreaterThan(forecast);
      }
    }
    expect((await home.job('list')).output).toMatch(/meters +2024-01-15T00:00:00Z +[\d.]+ s +20\S+ +4 +0/);
  });

  it("replaces an earlier run's rows, also where the steps have moved", async () => {
    const { root, results, table, into } = newNames();
    const signals = { power: (time: number) => (time - T0) / HOUR };
    const times = range(T0 - 2 * DAY, T0 + DAY, 30 * MINUTE);
    await loadDevices([[`${root}.a`, times, signals]]);
    await loadTable(table, [
      [{ meter: 'a' }, times, signals],
      [{ meter: 'b' }, times, signals],
    ]);
    const home = await JobHome.create();
    const job = { model: 'naive_forecaster', history: '2d', horizon: '4h', every: '1h' };
    for (const [source, read] of [
      [{ series: `${root}.a.power`, into: 'root.ai' }, () => deviceRows(`${results}.a.power`)],
      // 2.0.1-beta shows a deleted row with its fields null.
      [{ table, fields: ['power'], into }, () => tableRows(into, "forecast is not null and meter = 'a'")],
    ] as const) {
      expect(await home.runAt(home.write('moved', { ...job, ...source }), T0)).toMatchObject(succeeds);
      expect(
        await home.runAt(home.write('moved', { ...job, ...source, step: '1h' }), T0 + 2 * HOUR),
      ).toMatchObject(succeeds);
      const rows = await read();
      expect(
        rows.filter(({ time }) => time >= T0 + 2 * HOUR).map(({ time, forecast }) => [time, forecast]),
      ).toEqual(range(T0 + 2 * HOUR, T0 + 6 * HOUR, HOUR).map((time) => [time, 1.25]));
      expect(rows[0]).toMatchObject({ time: T0, forecast: -0.5 });
    }
    expect(timesOf(await tableRows(into, "forecast is not null and meter = 'b'"))).toEqual(
      [0, 0.5, 1, 2, 3, 4, 5].map((hours) => T0 + hours * HOUR),
    );
  });

  it('keeps odd names as text, in paths, tags, alerts and the report', async () => {
    const { root, results, table, into } = newNames();
    const levels = ['`a.b`', '`x``y`', '`1`', "`it's <b>`", '`se*lect`', '电表', '`select`'];
    const tags = [
      "o'brien",
      '" or true --',
      '<script>alert(1)</script>',
      'back\\slash',
      '泵',
      'null',
      '',
      null,
    ];
    await loadDevices(levels.map((level, at) => [`${root}.${level}`, WEEK_OF_HOURS, { '`kw/h`': () => at }]));
    await loadTable(
      table,
      tags.map((tag, at) => [{ site: 's', 'the "pump"': tag }, WEEK_OF_HOURS, { 'kw/h': () => at }]),
    );
    const home = await JobHome.create();
    const hook = await startWebhook();
    const alert = { webhook: hook.url, above: -1 };
    const report = join(home.home, 'report.html');

    home.write('tree', { ...FORECAST, series: `${root}.*.kw/h`, into: 'root.ai', alert });
    expect(await home.runAt('tree', T0)).toMatchObject(succeeds);
    for (const [at, level] of levels.entries()) {
      expect((await deviceRows(`${results}.${level}.\`kw/h\``)).map(({ forecast }) => forecast)).toEqual(
        Array(24).fill(at),
      );
    }
    home.write('table', { ...FORECAST, table, fields: ['kw/h'], into, alert });
    expect(await home.runAt('table', T0, '--report', report)).toMatchObject(succeeds);
    const first = await tableRows(into, `time = ${clock.ticks(T0)}`);
    expect(first.sort((a, b) => a.forecast - b.forecast).map((row) => row['the "pump"'])).toEqual(tags);
    expect(hook.alerts).toHaveLength(levels.length + tags.length);
    expect(hook.alerts).toContainEqual(
      expect.objectContaining({ tags: { site: 's', 'the "pump"': '" or true --' }, value: 1 }),
    );
    expect(readFileSync(report, 'utf8')).toMatch(/^(?!.*<script>).*alert\(1\)/s);

    // Each has found its own earlier rows, or it would alert again.
    for (const name of ['tree', 'table']) expect(await home.runAt(name, T0 + HOUR)).toMatchObject(succeeds);
    expect(hook.alerts).toHaveLength(levels.length + tags.length);
  });

  it('forecasts each of several fields, and only the devices of where', async () => {
    const { root, results, table, into } = newNames();
    const signals = { p: () => 1, q: (time: number) => (time % (5 * HOUR) ? 2 : null) };
    await loadDevices([[`${root}.a`, WEEK_OF_HOURS, signals]]);
    await loadTable(
      table,
      ['x', 'y', 'z'].map((line) => [{ line }, WEEK_OF_HOURS, signals]),
    );
    const home = await JobHome.create();
    const job = { ...FORECAST, fields: ['p', 'q'], quantiles: [0.9] };
    expect(
      await home.runAt(home.write('tree', { ...job, series: `${root}.*`, into: 'root.ai' }), T0),
    ).toMatchObject(succeeds);
    expect((await deviceRows(`${results}.a.p`))[0]).toEqual({ time: T0, forecast: 1, q90: 1 });
    expect((await deviceRows(`${results}.a.q`))[0]).toEqual({ time: T0, forecast: 2, q90: 2 });
    expect(
      await home.runAt(home.write('table', { ...job, table, where: { line: ['x', 'z'] }, into }), T0),
    ).toMatchObject(succeeds);
    const rows = await tableRows(into);
    expect(new Set(rows.map(({ line }) => line))).toEqual(new Set(['x', 'z']));
    expect(rows).toHaveLength(48);
    expect(rows[0]).toMatchObject({ time: T0, p_forecast: 1, p_q90: 1, q_forecast: 2, q_q90: 2 });
  });

  it("reads the covariates' future, and never the target's", async () => {
    const { root, results, table, into } = newNames();
    const plan = (time: number) => new Random(time).index(11) * 10;
    const noise = pump(1);
    const signals = { power: (time: number) => (time < T0 ? 3 * plan(time) + noise(time) : -1e6), plan };
    const times = range(T0 - 14 * DAY, T0 + 2 * DAY, HOUR);
    const unplanned = (time: number) => (time >= T0 + 5 * HOUR && time < T0 + 9 * HOUR ? 0 : plan(time));
    await loadDevices([[`${root}.a`, times, { ...signals, plan: unplanned }]]);
    await loadTable(table, [[{ line: 'a' }, times, { ...signals, plan: unplanned }]]);
    const home = await JobHome.create();
    const job = {
      model: 'auto_forecaster',
      covariates: ['plan'],
      history: '14d',
      horizon: '12h',
      every: '1h',
    };
    expect(
      await home.runAt(home.write('tree', { ...job, series: `${root}.a.*`, into: 'root.ai' }), T0),
    ).toMatchObject(succeeds);
    expect(await home.runAt(home.write('table', { ...job, table, fields: 'power', into }), T0)).toMatchObject(
      succeeds,
    );
    for (const rows of [await deviceRows(`${results}.a.power`), await tableRows(into)]) {
      expect(timesOf(rows)).toEqual(range(T0, T0 + 12 * HOUR, HOUR));
      for (const { time, forecast } of rows)
        expect(Math.abs(forecast - 50 - 3 * unplanned(time))).toBeLessThan(10);
    }
    expect(await records(`show timeseries ${results}.a.plan.*`)).toEqual([]);
  });

  it('makes every run between two times, and ends with both errors', async () => {
    const { root, results } = newNames();
    const times = range(T0 - 7 * DAY, T0 + 3 * DAY, HOUR);
    await loadDevices([
      [`${root}.even`, times, { power: () => 5 }],
      [`${root}.rising`, times, { power: (time) => (time - T0) / HOUR }],
    ]);
    const home = await JobHome.create();
    home.write('past', {
      ...FORECAST,
      parameters: {},
      horizon: '3h',
      every: '6h',
      series: `${root}.*.power`,
      into: 'root.ai',
    });
    const report = join(home.home, 'report.html');
    const run = await home.job('run', 'past', '--from', iso(T0), '--to', iso(T0 + DAY), '--report', report);
    expect(run).toMatchObject(succeeds);
    // The last value is off by 1, 2 and 3 on the rising series, and the last day by 24.
    expect(run.output).toMatch(
      /100% running.*5 runs.*30 forecast rows: 1, beside 12 for repeating the last cycle/s,
    );
    expect(await deviceRows(`${results}.even.power`)).toHaveLength(15);
    expect(readFileSync(report, 'utf8')).toMatch(/<h2>\S+rising.*<svg.*<h2>\S+even/s);
  });
});

describe('a detector', () => {
  it('judges each row once, and the same whenever it runs', async () => {
    const { root, results, table, into } = newNames();
    const times = range(T0 - 13 * HOUR, T0 + 3 * HOUR, MINUTE).filter((time) => time % (37 * MINUTE) !== 0);
    const fault: [number, number] = [T0 + 25 * MINUTE, T0 + 95 * MINUTE];
    const signals = () => ({ pressure: pump(1), flow: pump(2, fault) });
    await loadDevices([[`${root}.p1`, times, signals()]]);
    await loadTable(table, [[{ pump: 'p1' }, times, signals()]]);
    const home = await JobHome.create();
    const hook = await startWebhook();
    const job = { ...DETECTOR, fields: ['pressure', 'flow'] };
    home.write('tree', { ...job, series: `${root}.*`, into: 'root.ai' });
    home.write('table', { ...job, table, into, alert: { webhook: hook.url, headers: { 'x-key': 'k' } } });

    const end = T0 + 3 * HOUR;
    expect(await home.job('run', 'table', '--from', iso(T0), '--to', iso(end))).toMatchObject(succeeds);
    for (const at of [T0, T0, T0 + 33 * MINUTE, end])
      expect(await home.runAt('tree', at)).toMatchObject(succeeds);
    const rows = await deviceRows(`${results}.p1`);
    expect(timesOf(rows)).toEqual(times.filter((time) => time >= T0 - 10 * MINUTE));
    expect(await tableRows(into)).toEqual(rows.map((row) => ({ ...row, pump: 'p1' })));
    const types = await records(`show timeseries ${results}.p1.*`);
    expect(
      types.map(({ Timeseries, DataType }) => `${String(Timeseries).split('.').pop()} ${DataType}`).sort(),
    ).toEqual(['anomaly INT32', 'score DOUBLE']);

    // The fault outlasts several periods, and must not become normal.
    const flagged = timesOf(rows.filter(({ anomaly }) => anomaly));
    expect(flagged).toEqual(
      expect.arrayContaining(times.filter((time) => time >= fault[0] && time < fault[1])),
    );
    expect(flagged[0]).toBe(fault[0]);
    expect(hook.alerts).toMatchObject([
      {
        job: 'table',
        series: `${table}{pump="p1"}`,
        status: 'firing',
        time: iso(fault[0]),
        value: expect.closeTo(90, -1),
        reason: expect.stringContaining('flow'),
      },
      { status: 'resolved' },
    ]);
    expect(hook.headers).toMatchObject({ 'x-key': 'k' });
    expect((await home.runAt('table', end)).output).toContain('0 rows written');
  });

  it('waits for late rows as long as delay says', async () => {
    const { root, results } = newNames();
    await loadDevices([[`${root}.p`, range(T0 - 2 * HOUR, T0, MINUTE), { flow: pump(3) }]]);
    const home = await JobHome.create();
    home.write('late', { ...DETECTOR, series: `${root}.p.flow`, delay: '15m', into: 'root.ai' });
    expect(await home.runAt('late', T0)).toMatchObject(succeeds);
    expect(timesOf(await deviceRows(`${results}.p.flow`))).toEqual(
      range(T0 - 25 * MINUTE, T0 - 15 * MINUTE, MINUTE),
    );
  });
});

describe('other models', () => {
  it('fill only the times that were missing', async () => {
    const { table, into } = newNames();
    const absent = T0 - 30 * HOUR;
    const empty = T0 - 50 * HOUR;
    const line = (time: number) => (time - T0) / HOUR;
    await loadTable(table, [
      [
        {},
        WEEK_OF_HOURS.filter((time) => time !== absent),
        { a: line, b: (time) => (time === empty ? null : 7) },
      ],
    ]);
    const home = await JobHome.create();
    home.write('gaps', { table, fields: ['a', 'b'], model: 'imputer', history: '7d', every: '1h', into });
    expect(await home.runAt('gaps', T0)).toMatchObject(succeeds);
    expect(await tableRows(into)).toEqual([
      { time: empty, a_filled: null, b_filled: 7 },
      { time: absent, a_filled: expect.closeTo(-30, 1), b_filled: 7 },
    ]);
    expect((await home.runAt('gaps', T0 + HOUR)).output).toContain('0 rows written');
  });

  it('write numbered outputs at the rows that they label', async () => {
    const { root, results } = newNames();
    const spike = T0 - 4 * MINUTE;
    await loadDevices([
      [`${root}.p`, range(T0 - 2 * HOUR, T0, MINUTE), { flow: pump(4, [spike, spike + 1]) }],
    ]);
    const home = await JobHome.create();
    expect(
      await home.runAt(
        home.write('stray', { ...DETECTOR, model: 'stray', series: `${root}.p.flow`, into: 'root.ai' }),
        T0,
      ),
    ).toMatchObject(succeeds);
    expect(await deviceRows(`${results}.p.flow`)).toEqual(
      range(T0 - 10 * MINUTE, T0, MINUTE).map((time) => ({ time, output0: Number(time === spike) })),
    );
  });
});

describe("a user's network", () => {
  it('forecasts from several columns, or answers for each row', async () => {
    const { root, results } = newNames();
    const hours = (time: number) => (time - T0) / HOUR;
    await loadDevices([[`${root}.a`, WEEK_OF_HOURS, { x: hours, y: () => 5 }]]);
    const home = await JobHome.create();
    // The node takes over what lies in the official node's place for models.
    for (const kind of ['forecast', 'per_row']) {
      const configs = { input_shape: [3, 2], output_shape: [3, 2], output_kind: kind };
      const files = { ...scalerFiles([3, 2], 2), 'config.yaml': JSON.stringify({ configs }) };
      writeFolder(join(home.home, 'data', 'ainode', 'models', `net_${kind}`), files);
    }
    await home.start();
    const job = { series: `${root}.*`, fields: ['x', 'y'], history: '1d', every: '2h' };
    const file = join(home.home, 'net.yaml');
    for (const [kind, times, shift] of [
      ['forecast', range(T0, T0 + 3 * HOUR, HOUR), 3],
      ['per_row', range(T0 - 2 * HOUR, T0, HOUR), 0],
    ] as const) {
      writeFileSync(file, JSON.stringify({ ...job, model: `net_${kind}`, into: `root.ai.${kind}` }));
      await expect.poll(() => home.runAt(file, T0)).toMatchObject(succeeds);
      expect(await deviceRows(`${results.replace('ai', `ai.${kind}`)}.a`)).toEqual(
        times.map((time) => ({ time, output0: 2 * (hours(time) - shift), output1: 10 })),
      );
    }
  });
});

describe('a fleet', () => {
  it('names each bad series, and does all the others', async () => {
    const { root, results } = newNames();
    await loadDevices([
      ...['a', 'taken', 'z'].map((name): Parameters<typeof loadDevices>[0][0] => [
        `${root}.${name}`,
        WEEK_OF_HOURS,
        { power: daily(1) },
      ]),
      [`${root}.infinite`, WEEK_OF_HOURS, { power: (time) => (time === T0 - DAY ? Infinity : 1) }],
      [`${root}.single`, [T0 - HOUR], { power: () => 1 }],
    ]);
    await sql(`create timeseries ${root}.text.power TEXT`);
    await sql(`create timeseries ${root}.whole.power INT32`);
    await sql(
      `insert into ${root}.whole(time, power) values ${WEEK_OF_HOURS.map((time) => `(${clock.ticks(time)}, 3)`)}`,
    );
    await sql(`create timeseries ${results}.taken.power.forecast BOOLEAN`);
    const home = await JobHome.create();
    const { code, output } = await home.runAt(
      home.write('mixed', { ...FORECAST, series: `${root}.*.power`, into: 'root.ai' }),
      T0,
    );
    expect(code).toBe(1);
    expect(output).toContain(`${root}.infinite.power failed: power is infinite at 2024-01-14T00:00:00Z`);
    expect(output).toContain(`${root}.single.power failed: It has only one row`);
    expect(output).toContain(`${root}.text.power failed: Its measurement power is TEXT`);
    expect(output).toContain(`${root}.taken.power failed: Cannot `);
    expect(output).toContain('3 series done, 4 failed');
    for (const name of ['a', 'z', 'whole'])
      expect(await deviceRows(`${results}.${name}.power`)).toHaveLength(24);
    expect((await home.job('list')).output).toMatch(/ 7 +4\n.*text\.power: Its measurement/s);
  });

  it('leaves out its own results', async () => {
    const { root } = newNames();
    await loadDevices([[`${root}.a`, WEEK_OF_HOURS, { power: daily(1), flow: daily(2) }]]);
    await sql(`create timeseries ${root}.a.note TEXT`);
    const home = await JobHome.create();
    home.write('all', { ...FORECAST, series: `${root}.**`, into: `${root}.ai` });
    for (const at of [T0, T0 + DAY])
      expect((await home.runAt('all', at)).output).toContain('2 series done, 0 failed');
    expect(await records(`show timeseries ${root}.**`)).toHaveLength(5);
  });

  it('says what is wrong with a job that does not fit IoTDB, with its line', async () => {
    const { root, table, into } = newNames();
    await loadTable(table, [[{ line: 'a' }, WEEK_OF_HOURS, { power: daily(1) }]]);
    await loadTable(into, [[{ site: 'a' }, [T0], { forecast: () => 1 }]]);
    const home = await JobHome.create();
    const good = { table, fields: 'power', into: `${into}_2`, ...FORECAST };
    const cases: [object, RegExp][] = [
      [{ ...FORECAST, series: `${root}.*`, into: 'root.ai' }, /line 9: \S+ matches no numeric series/],
      [{ ...good, table: 'nowhere.t' }, /line 2: there is no table nowhere.t/],
      [{ ...good, fields: 'powr' }, /line 3: \S+ has no field "powr". Its fields are power/],
      [{ ...good, into }, /line 4: \S+ has the tag "site"/],
      [{ ...good, where: { line: "a' or '1'='1" } }, /line 12: \S+ has no device with these tags/],
      [{ ...good, model: 'auto_forcaster' }, /line 5: Model "auto_forcaster" does not exist/],
      [{ ...good, parameters: { sp: 'daily' } }, /line 7: Parameter sp must be/],
      [{ ...good, parameters: { spp: 24 } }, /line 7: .*spp/],
    ];
    for (const [job, message] of cases) {
      expect(await home.job('check', home.write('bad', job))).toEqual({
        code: 1,
        output: expect.stringMatching(message),
      });
    }
  });

  it('writes under the login for jobs, and names it when it is wrong', async () => {
    const { id, root, results } = newNames();
    await loadDevices([[`${root}.a`, WEEK_OF_HOURS, { power: daily(1) }]]);
    const password = 'Writer_pass_2024!';
    await sql(`create user ${id} '${password}'`);
    await sql(`grant READ on root.** to user ${id}`);
    const run = async (settings: object) => {
      const home = await JobHome.create({
        ain_cluster_ingress_password: 'not this one',
        ain_jobs_username: id,
        ...settings,
      });
      return (
        await home.runAt(home.write('own', { ...FORECAST, series: `${root}.a.power`, into: 'root.ai' }), T0)
      ).output;
    };
    expect(await run({ ain_jobs_password: 'wrong' })).toContain(
      'Check ain_jobs_username and ain_jobs_password',
    );
    expect(await run({ ain_jobs_password: password })).toMatch(/a\.power failed: Cannot write .* 803/);
    expect(await run({ ain_jobs_username: 'root', ain_jobs_password: cluster.state.password })).toContain(
      '1 series done',
    );
    expect(await deviceRows(`${results}.a.power`)).toHaveLength(24);
    await sql(`drop user ${id}`);
  });
});
