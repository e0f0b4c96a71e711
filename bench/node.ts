import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { MEGABYTE } from '../src/base/limits.js';
import { Random } from '../src/numeric/random.js';
import { median } from '../src/numeric/statistics.js';
import { blockOf } from '../test/support/client.js';
import { TestNode } from '../test/support/node.js';
import { Caller, inferenceRequest } from './support/caller.js';
import { figure, medianMilliseconds, printTable } from './support/measure.js';
import { askPeer } from './support/peer.js';

type Figures = Record<'startMs' | 'residentMb' | 'naiveMs' | 'dlinearMs', number>;

const DLINEAR = fileURLToPath(new URL('../models/dlinear_example', import.meta.url));
const ROUND_TRIPS = { calls: 3000, warmUp: 1000 };
const STARTS = 7;
const CLIENTS = 4;
const LOAD_MS = 5000;

const random = new Random(1);
const blockWith = (rows: number, columns: number) =>
  blockOf(Array.from({ length: columns }, () => new Float64Array(rows).map(() => random.normal())));
const requestsFor = (modelId: string, columns: number, options = {}) =>
  Array.from({ length: 100 }, () => inferenceRequest(modelId, blockWith(96, columns), options));

/** From the spawn of the process to its first forecast. */
async function startMilliseconds(): Promise<number> {
  const times: number[] = [];
  while (times.length < STARTS) {
    const start = performance.now();
    const node = await TestNode.start();
    await node.client.infer('naive_forecaster', [[1, 2]]);
    times.push(performance.now() - start);
    await node.dispose();
  }
  return median(times);
}

/** Each client sends the requests in turn for a fixed time. Gives the calls per second of all. */
async function underLoad(node: TestNode, requests: Buffer[]): Promise<number> {
  const clients = await Promise.all(Array.from({ length: CLIENTS }, () => Caller.open(node.port)));
  const start = performance.now();
  let calls = 0;
  await Promise.all(
    clients.map(async (client) => {
      while (performance.now() - start < LOAD_MS) await client.call(requests[calls++ % requests.length]);
    }),
  );
  return (1000 * calls) / (performance.now() - start);
}

const startMs = await startMilliseconds();
const node = await TestNode.start();
try {
  await sleep(2000);
  const residentMb = node.residentBytes / MEGABYTE;
  const caller = await Caller.open(node.port);
  const roundTrip = (requests: Buffer[]) =>
    medianMilliseconds((index) => caller.call(requests[index % requests.length]), ROUND_TRIPS);
  const naiveMs = await roundTrip(requestsFor('naive_forecaster', 1, { predict_length: 96 }));
  await node.client.create('dlinear', DLINEAR);
  const dlinear = requestsFor('dlinear', 7);
  const dlinearMs = await roundTrip(dlinear);
  // The first round wakes and warms the other workers.
  await underLoad(node, dlinear);
  const perSecond = await underLoad(node, dlinear);

  const peer = await askPeer<Figures>('node.py', {}).catch((error: Error) => console.error(error.message));
  const ours: Figures = { startMs, residentMb, naiveMs, dlinearMs };
  const row = (measure: string, key: keyof Figures, target: string) => ({
    measure,
    'this node': ours[key],
    target,
    'Python in process': peer?.[key] ?? '-',
    'Python / this node': peer ? figure(peer[key] / ours[key]) : '-',
  });
  printTable('The node through Thrift, beside PyTorch and sktime with no server around them', [
    row('start to first forecast, ms', 'startMs', 'under 500'),
    row('resident when idle, MB', 'residentMb', 'under 100'),
    row('naive forecast of 96 rows, ms', 'naiveMs', 'under 1'),
    row('DLinear 96×7, ms', 'dlinearMs', 'under 1'),
  ]);
  printTable(`Under load from ${CLIENTS} clients`, [
    { measure: 'DLinear requests a second', 'this node': perSecond, target: 'above 2,000' },
  ]);
} finally {
  await node.dispose();
}
