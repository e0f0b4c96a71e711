import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { promisify } from 'node:util';
import type { SqlClient } from '../../src/iotdb/client/sql-client.js';
import type { Tablet } from '../../src/iotdb/client/tablet.js';
import { Random } from '../../src/numeric/random.js';
import type { Block } from '../../src/report/page.js';
import { COLOURS, type Layer } from '../../src/report/plot.js';
import { doubleColumn } from '../../src/series/frame.js';
import { DAY_MS, HOUR_MS } from '../../src/series/time/duration.js';
import type { Ainode } from '../iotdb/ainode.js';
import { projectPath } from '../iotdb/paths.js';
import { LOOPBACK } from '../iotdb/wait.js';

// The demo's ending: the two example jobs on a small plant.

const MINUTE_MS = 60_000;
const START = Date.UTC(2024, 0, 1);
/** Where the data of root.plant.line1 ends too. */
const NOW = Date.UTC(2024, 0, 16);
export const FAULT = { pump: 'root.plant.pumps.p2', from: NOW - 5 * HOUR_MS, to: NOW - 3.5 * HOUR_MS };
const WATCHED_FROM = NOW - 12 * HOUR_MS;

type Print = (text: string) => void;

const iso = (time: number): string => new Date(time).toISOString().replace('.000', '');
const dayWave = (time: number, peakHour: number): number =>
  Math.cos((2 * Math.PI * (time - peakHour * HOUR_MS)) / DAY_MS);

function tabletOf(
  target: string,
  names: string[],
  times: number[],
  rowAt: (time: number) => number[],
): Tablet {
  const rows = times.map(rowAt);
  const columns = names.map((_, at) =>
    doubleColumn(Float64Array.from(rows, (row) => Math.round(100 * row[at]) / 100)),
  );
  return { target, names, times: BigInt64Array.from(times, BigInt), columns };
}

/** Up to now, without one row in 30, and without those of an outage. */
function gappyTimes(from: number, step: number, [down, up]: number[], random: Random): number[] {
  const times = Array.from({ length: (NOW - from) / step }, (_, row) => from + row * step);
  return times.filter((time) => (time < down || time >= up) && (random.index(30) > 0 || time === NOW - step));
}

function plantTablets(): Tablet[] {
  const random = new Random(18);
  const hours = gappyTimes(START, HOUR_MS, [NOW - 110 * HOUR_MS, NOW - 96 * HOUR_MS], random);
  const kiln = tabletOf('root.plant.kiln', ['power'], hours, (time) => [
    320 + 70 * dayWave(time, 13) + 25 * dayWave(2 * time, 4) + 12 * random.normal(),
  ]);
  const pumps = ['p1', 'p2', 'p3'].map((name, index) => {
    const path = `root.plant.pumps.${name}`;
    const minutes = gappyTimes(
      NOW - 8 * DAY_MS,
      MINUTE_MS,
      [NOW - 9 * HOUR_MS, NOW - 8.25 * HOUR_MS],
      random,
    );
    return tabletOf(path, ['pressure', 'flow', 'current'], minutes, (time) => {
      const load = 1 + 0.2 * dayWave(time, 12 + index) + 0.01 * random.normal();
      // A clogged strainer: the flow stays within its daily range, but no longer fits the current.
      const clogged = path === FAULT.pump && time >= FAULT.from && time < FAULT.to ? 0.88 : 1;
      return [
        4 * load + 0.03 * random.normal(),
        60 * load * clogged + 0.5 * random.normal(),
        11 * load + 0.08 * random.normal(),
      ];
    });
  });
  return [kiln, ...pumps];
}

/** Copies an example job into the node's home, outside conf/jobs, and runs it with the command. */
async function runExample(
  node: Ainode,
  name: string,
  webhook: string,
  runs: string[][],
  print: Print,
): Promise<Block[]> {
  const example = readFileSync(projectPath('conf', 'jobs', 'examples', `${name}.yaml`), 'utf8');
  const text = `${example
    .replace(/ *#.*/g, '')
    .replace(/alertmanager: .*/, `webhook: ${webhook}`)
    .trim()}\ntime_zone: UTC`;
  writeFileSync(join(node.home, `${name}.yaml`), text);
  print(`\n$ cat ${name}.yaml\n${text}`);
  const transcript: string[] = [];
  for (const flags of runs) {
    const args = ['job', 'run', `${name}.yaml`, ...flags];
    print(`\n$ ainode ${args.join(' ')}`);
    const command = [projectPath('dist', 'cli', 'main.js'), ...args];
    const { stdout } = await promisify(execFile)(process.execPath, command, {
      cwd: node.home,
      env: node.env,
    });
    print(stdout.trim());
    transcript.push(`$ ainode ${args.join(' ')}`, stdout.trim());
  }
  return [text, transcript.join('\n')].map((text) => ({ kind: 'code', text }));
}

async function curveOf(
  sql: SqlClient,
  name: string,
  device: string,
  from: number,
  condition = '',
): Promise<{ times: number[]; values: number[] }> {
  const { rows } = await sql.table(`select ${name} from ${device} where time >= ${from}${condition}`);
  return { times: rows.map(([time]) => Number(time)), values: rows.map(([, value]) => Number(value ?? NaN)) };
}

async function plotForecast(sql: SqlClient): Promise<Block> {
  const from = NOW - 6 * DAY_MS;
  const stored = (name: string): ReturnType<typeof curveOf> =>
    curveOf(sql, name, 'root.ai.plant.kiln.power', from);
  const layers: Layer[] = [
    {
      kind: 'band',
      label: 'q10 to q90',
      colour: COLOURS.result,
      ...(await stored('q10')),
      upper: (await stored('q90')).values,
    },
    {
      kind: 'line',
      label: 'root.plant.kiln.power',
      colour: COLOURS.input,
      ...(await curveOf(sql, 'power', 'root.plant.kiln', from)),
    },
    {
      kind: 'line',
      label: 'root.ai.plant.kiln.power.forecast',
      colour: COLOURS.result,
      ...(await stored('forecast')),
    },
  ];
  return { kind: 'series', layers };
}

async function plotPump(sql: SqlClient): Promise<Block[]> {
  const results = FAULT.pump.replace('root', 'root.ai');
  const fault: Layer = {
    kind: 'shade',
    label: 'the fault',
    colour: COLOURS.truth,
    start: FAULT.from,
    end: FAULT.to,
  };
  const flow: Layer = {
    kind: 'line',
    label: `${FAULT.pump}.flow`,
    colour: COLOURS.input,
    ...(await curveOf(sql, 'flow', FAULT.pump, WATCHED_FROM)),
  };
  const score: Layer = {
    kind: 'line',
    label: `${results}.score`,
    colour: COLOURS.result,
    ...(await curveOf(sql, 'score', results, WATCHED_FROM)),
  };
  const flags: Layer = {
    kind: 'dots',
    label: 'anomaly = 1',
    colour: COLOURS.alert,
    ...(await curveOf(sql, 'score', results, WATCHED_FROM, ' and anomaly = 1')),
  };
  return [
    { kind: 'series', layers: [fault, flow] },
    { kind: 'series', layers: [fault, score, flags] },
  ];
}

/** Loads the plant, runs both example jobs, and plots what IoTDB then holds. */
export async function runPlant(
  sql: SqlClient,
  node: Ainode,
  print: Print,
): Promise<{ blocks: Block[]; alerts: Record<string, unknown>[] }> {
  const alerts: Record<string, unknown>[] = [];
  const receiver = createServer(async (request, response) => {
    alerts.push(JSON.parse(Buffer.concat(await request.toArray()).toString()));
    response.end();
  });
  await once(receiver.listen(0, LOOPBACK), 'listening');
  const webhook = `http://${LOOPBACK}:${(receiver.address() as AddressInfo).port}/alerts`;
  const blocks: Block[] = [];
  const begin = (title: string, text: string): void => {
    print(`\n== ${title}\n${text}`);
    blocks.push({ kind: 'heading', text: title }, { kind: 'text', text });
  };
  try {
    await sql.insertTablets(plantTablets());

    begin(
      'A job keeps every meter forecast',
      'In conf/jobs this file would run each hour. Here the command makes the runs of the last twelve hours. The kiln has gaps in its data.',
    );
    blocks.push(
      ...(await runExample(
        node,
        'power_forecast',
        webhook,
        [['--from', iso(WATCHED_FROM), '--to', iso(NOW)]],
        print,
      )),
      await plotForecast(sql),
    );

    begin(
      'A job watches every pump',
      "Three pumps log each minute, with gaps. One's strainer clogs for 90 minutes. The second run catches up on twelve hours.",
    );
    blocks.push(
      ...(await runExample(
        node,
        'pump_health',
        webhook,
        [WATCHED_FROM, NOW].map((time) => ['--at', iso(time)]),
        print,
      )),
    );
    const received = alerts.map((alert) => JSON.stringify(alert)).join('\n\n');
    print(`\nThe webhook received:\n${received}`);
    const rows = alerts.map(({ status, text }) => [String(status), String(text)]);
    blocks.push(
      { kind: 'table', header: ['alert', 'what the webhook received'], rows },
      ...(await plotPump(sql)),
    );
  } finally {
    receiver.close().closeAllConnections();
  }
  return { blocks, alerts };
}
