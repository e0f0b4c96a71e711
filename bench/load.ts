// The node under loads that are all within its limits. Arguments choose scenes by name.
// With OTHER_BUILD set to another build's dist/cli/main.js, that build runs the same scenes.
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { MEGABYTE } from '../src/base/limits.js';
import { Random } from '../src/numeric/random.js';
import { median } from '../src/numeric/statistics.js';
import type { Column } from '../src/series/frame.js';
import { PUBLISHED_SIZES, writeCheckpoint } from '../test/support/checkpoints.js';
import { blockOf } from '../test/support/client.js';
import { MAIN, type Overrides, temporaryFolder, TestNode } from '../test/support/node.js';
import { counterFiles, scalerFiles, writeFolder } from '../test/support/onnx-models.js';
import { cpuSecondsOf } from '../test/support/usage.js';
import { Caller, inferenceRequest } from './support/caller.js';
import { figure, printTable } from './support/measure.js';
import { watching } from './support/onlooker.js';

type Row = Record<string, string | number>;

const LIMIT_MB = 768;
const MOST_PEAK_MB = 1.25 * LIMIT_MB;
const MOST_KEPT_MB = 150;
const SETTLING_S = 30;
const MOST_SMALL_CALL_MS = 1000;
const MOST_LINGERING_S = 2;
const BESIDE_MS = 3000;

const random = new Random(1);
const wave = (rows: number) =>
  new Float64Array(rows).map((_, row) => 10 + Math.sin((row * Math.PI) / 12) + 0.3 * random.normal());
const waves = (rows: number, columns = 1) => blockOf(Array.from({ length: columns }, () => wave(rows)));
const withNulls = (rows: number): Column => ({
  type: 'DOUBLE',
  values: wave(rows),
  nulls: new Uint8Array(rows).map((_, row) => Number(row % 10 === 3)),
});
const longWindows = (rows: number) =>
  inferenceRequest('naive_forecaster', waves(rows), { predict_length: 5000 }, [2, 1]);

/** So many callers send the same request at once. */
const BURSTS: Record<string, [callers: number, request: () => Buffer, limitMb?: number]> = {
  'million-rows': [48, () => inferenceRequest('naive_forecaster', waves(1e6))],
  'million-labels': [48, () => inferenceRequest('stray', waves(1e6))],
  'million-automatic': [12, () => inferenceRequest('auto_forecaster', waves(1e6))],
  'million-anomalies': [12, () => inferenceRequest('anomaly_detector', waves(1e6))],
  'large-results': [6, () => longWindows(2001)],
  'largest-result': [1, () => longWindows(10_001), 1536],
  'wide-with-nulls': [
    12,
    () => inferenceRequest('naive_forecaster', blockOf(Array.from({ length: 7 }, () => withNulls(1e6)))),
  ],
  'many-middling': [400, () => inferenceRequest('naive_forecaster', waves(50_000))],
};

interface LongCall {
  request(): Buffer;
  /** The model of the small calls beside it. */
  small: string;
  prepare?(node: TestNode): Promise<unknown>;
}

const create = (id: string, files: Record<string, string | Uint8Array>) => (node: TestNode) =>
  node.client.create(id, writeFolder(join(node.home, id), files));

/** Each would go on for far longer than it is given. */
const LONG_CALLS: Record<string, LongCall> = {
  windows: {
    request: () => inferenceRequest('arima', waves(20_000), { order: '3 1 3' }, [10_000, 1]),
    small: 'naive_forecaster',
  },
  columns: {
    request: () => inferenceRequest('arima', waves(100_000, 40), { order: '5 1 5' }),
    small: 'naive_forecaster',
  },
  network: {
    request: () => inferenceRequest('scaler', waves(2e6), {}, [1, 1]),
    small: 'naive_forecaster',
    prepare: create('scaler', scalerFiles([1, 1], 2)),
  },
  'looping-network': {
    request: () => inferenceRequest('counter', blockOf([[1e15]])),
    small: 'naive_forecaster',
    prepare: create('counter', counterFiles()),
  },
  chronos2: {
    request: () => inferenceRequest('chronos2', waves(8192, 40)),
    small: 'chronos2',
    async prepare(node) {
      const folder = join(node.home, 'data/ainode/models/weights/chronos2');
      await writeCheckpoint(folder, 'chronos2', { sizes: PUBLISHED_SIZES.chronos2 });
      await node.client.infer('chronos2', waves(96));
    },
  },
};

function judged(row: Row, met: boolean, main: string): Row {
  if (!met && main === MAIN) process.exitCode = 1;
  return { ...row, targets: met ? 'met' : 'missed' };
}

async function withNode(
  main: string,
  settings: Overrides,
  use: (node: TestNode) => Promise<Row>,
): Promise<Row> {
  const home = temporaryFolder();
  const node = await TestNode.start(settings, home, main);
  try {
    await node.client.infer('naive_forecaster', waves(96));
    return await use(node);
  } finally {
    await node.stop('SIGKILL');
    rmSync(home, { recursive: true, force: true });
  }
}

const callers = (node: TestNode, count: number) =>
  Promise.all(Array.from({ length: count }, () => Caller.open(node.port)));

function burst(name: string, main: string): Promise<Row> {
  const [count, makeRequest, limitMb = LIMIT_MB] = BURSTS[name];
  const request = makeRequest();
  return withNode(main, { ain_memory_limit_mb: limitMb }, async (node) => {
    const megabytes = () => node.residentBytes / MEGABYTE;
    const before = megabytes();
    const errors: string[] = [];
    let seconds = 0;
    const seen = await watching(node, 'naive_forecaster', async () => {
      const start = performance.now();
      const call = (caller: Caller) =>
        caller.call(request).catch((error: Error) => errors.push(error.message));
      await Promise.all((await callers(node, count)).map(call));
      seconds = (performance.now() - start) / 1000;
    });
    await sleep(1000 * SETTLING_S);
    const kept = megabytes() - before;
    for (const message of new Set(errors)) console.error(message);
    const row = {
      'limit, MB': limitMb,
      'peak, MB': seen.peakMb,
      'calls failed': errors.length,
      seconds,
      [`MB kept after ${SETTLING_S} s`]: kept,
      'slowest heartbeat, ms': Math.max(...seen.heartbeats),
      'slowest small call, ms': Math.max(...seen.smallCalls),
    };
    const withinLimit = seen.peakMb <= (MOST_PEAK_MB * limitMb) / LIMIT_MB;
    const prompt = Math.max(...seen.smallCalls) <= MOST_SMALL_CALL_MS;
    return judged(row, withinLimit && errors.length === 0 && kept <= MOST_KEPT_MB && prompt, main);
  });
}

/** Until the node uses next to no CPU, for at most half a minute. */
async function secondsUntilIdle({ pid }: TestNode): Promise<number> {
  const start = performance.now();
  for (let used = cpuSecondsOf(pid); ;) {
    const seconds = (performance.now() - start) / 1000;
    await sleep(250);
    const more = cpuSecondsOf(pid) - used;
    if (more < 0.03 || seconds > 30) return seconds;
    used += more;
  }
}

function longCalls(name: string, main: string): Promise<Row> {
  const { request: makeRequest, small, prepare } = LONG_CALLS[name];
  const request = makeRequest();
  return withNode(main, { ain_request_timeout_s: 20 }, async (node) => {
    await prepare?.(node);
    const begin = async (count: number) => {
      const some = await callers(node, count);
      for (const caller of some) caller.call(request).catch(() => {});
      return some;
    };
    let long: Caller[] = [];
    const seen = await watching(node, small, async () => {
      long = await begin(4);
      await sleep(BESIDE_MS);
    });
    for (const caller of long) caller.close();
    const lingering = await secondsUntilIdle(node);

    await begin(1);
    await sleep(500);
    const start = performance.now();
    const code = await node.stop('SIGTERM');
    const row = {
      'small call, median ms': median(seen.smallCalls),
      'slowest, ms': Math.max(...seen.smallCalls),
      'slowest heartbeat, ms': Math.max(...seen.heartbeats),
      'work after the callers left, s': lingering,
      'SIGTERM in mid-call': `${code === null ? 'killed' : `exit ${code}`} after ${figure((performance.now() - start) / 1000)} s`,
    };
    const prompt = Math.max(...seen.smallCalls) <= MOST_SMALL_CALL_MS;
    return judged(row, prompt && lingering <= MOST_LINGERING_S && code === 0, main);
  });
}

const wanted = process.argv.slice(2);
const known = [...Object.keys(BURSTS), ...Object.keys(LONG_CALLS)];
if (wanted.some((name) => !known.includes(name))) throw new Error(`The scenes are: ${known.join(', ')}.`);
const { OTHER_BUILD } = process.env;

for (const [title, scenes, play] of [
  ['Bursts', BURSTS, burst],
  ['Beside four long calls', LONG_CALLS, longCalls],
] as const) {
  const rows: Row[] = [];
  for (const scene of Object.keys(scenes).filter((name) => wanted.length === 0 || wanted.includes(name))) {
    rows.push({ scene, ...(await play(scene, MAIN)) });
    if (OTHER_BUILD) rows.push({ scene: `${scene}, other build`, ...(await play(scene, OTHER_BUILD)) });
  }
  if (rows.length > 0) printTable(title, rows);
}
