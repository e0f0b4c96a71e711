// The statistical models through Thrift beside their fastest Python peers, and how their cost grows with the rows.
// Arguments choose jobs by name.
import { readFileSync } from 'node:fs';
import { Random } from '../src/numeric/random.js';
import { median } from '../src/numeric/statistics.js';
import { blockOf, type Options } from '../test/support/client.js';
import { TestNode } from '../test/support/node.js';
import { Caller, inferenceRequest } from './support/caller.js';
import { figure, medianMilliseconds, printTable } from './support/measure.js';
import { askPeer } from './support/peer.js';
import { readColumns } from './support/tables.js';

interface Job {
  name: string;
  model: string;
  options: Options;
  rows: number;
  columns?: number;
  /** The least ratio of the peer's time to ours. Without one, the job has no peer. */
  target?: number;
  /** How many windows are timed, after as many others. */
  calls: number;
}

const HORIZON = 96;
const MOST_GROWTH = 15;
const ahead = { predict_length: HORIZON };
const JOBS: Job[] = [
  {
    name: 'smoothing',
    model: 'exponential_smoothing',
    options: ahead,
    rows: 2880,
    target: 1 / 3,
    calls: 200,
  },
  {
    name: 'holt-winters',
    model: 'holtwinters',
    options: { ...ahead, trend: 'add', seasonal: 'add', sp: 24 },
    rows: 2880,
    target: 5,
    calls: 20,
  },
  { name: 'stl', model: 'stl_forecaster', options: { ...ahead, sp: 24 }, rows: 2880, target: 5, calls: 20 },
  { name: 'arima', model: 'arima', options: { ...ahead, order: '2 1 1' }, rows: 2880, target: 5, calls: 20 },
  {
    name: 'seasonal-arima',
    model: 'arima',
    options: { ...ahead, order: '1 1 1', seasonal_order: '0 1 1 24' },
    rows: 720,
    target: 5,
    calls: 10,
  },
  { name: 'hmm', model: 'gaussian_hmm', options: { n_components: 3 }, rows: 2880, target: 5, calls: 20 },
  { name: 'stray', model: 'stray', options: { k: 10 }, rows: 2880, target: 5, calls: 20 },
  { name: 'stray-3-columns', model: 'stray', options: { k: 10 }, rows: 2880, columns: 3, calls: 20 },
];

const { ot, hufl, mufl } = readColumns('ETTh1-tab.csv');

/** The window `index` of `count`, spread evenly over the data. One longer than the data goes round it again. */
function windowOf({ columns = 1 }: Job, rows: number, index: number, count: number): Float64Array[] {
  const start = Math.floor((index / count) * (rows < ot.length ? ot.length - rows : ot.length));
  const random = new Random(index);
  return [ot, hufl, mufl].slice(0, columns).map((column) =>
    new Float64Array(rows).map((_, row) => {
      // A little noise keeps a second round from being an exact copy, which would be easier.
      const noise = start + row < column.length ? 0 : 0.05 * random.normal();
      return column[(start + row) % column.length] + noise;
    }),
  );
}

/** Even windows warm up and odd ones are timed, so no two calls share their data. */
async function time(node: TestNode, job: Job, rows: number, calls: number, warmUp = calls): Promise<number> {
  const blocks = [0, 1].flatMap((odd) =>
    Array.from({ length: calls }, (_, i) => blockOf(windowOf(job, rows, 2 * i + odd, 2 * calls))),
  );
  const requests = blocks.map((block) => inferenceRequest(job.model, block, job.options));
  const caller = await Caller.open(node.port);
  return medianMilliseconds((index) => caller.call(requests[index]), {
    calls,
    warmUp,
  });
}

async function withNode<T>(use: (node: TestNode) => Promise<T>): Promise<T> {
  const node = await TestNode.start();
  return use(node).finally(() => node.dispose());
}

async function race(job: Job, target: number): Promise<Record<string, string | number>> {
  const { name, rows, calls } = job;
  const indices = [0, ...Array.from({ length: calls }, (_, i) => 2 * i + 1)];
  const windows = indices.map((index) => [...windowOf(job, rows, index, 2 * calls)[0]]);
  const { peer, milliseconds } = await askPeer<{ peer: string; milliseconds: number[] }>('statistical.py', {
    job: name,
    horizon: HORIZON,
    windows,
  });
  const ours = await withNode((node) => time(node, job, rows, calls));
  const first = await withNode((node) => time(node, job, rows, 20, 0));
  const speedUp = median(milliseconds) / ours;
  if (speedUp < target) process.exitCode = 1;
  return {
    job: name,
    rows,
    'ours, ms': ours,
    peer,
    'peer, ms': median(milliseconds),
    'peer / ours': speedUp,
    'in its first 20 calls': median(milliseconds) / first,
    target: `${figure(target)}: ${speedUp < target ? 'missed' : 'met'}`,
  };
}

/** Linux only. */
const peakMegabytes = (node: TestNode): number =>
  Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${node.pid}/status`, 'utf8'))?.[1]) / 1024;

/** Each size gets a fresh node. Its memory is how far the calls raise that node's peak. */
async function grow(job: Job): Promise<Record<string, string | number>> {
  const costs: { ms: number; mb: number }[] = [];
  for (const [factor, calls] of [
    [1, job.calls],
    [10, 8],
    [100, 3],
  ]) {
    const cost = await withNode(async (node) => {
      const idle = peakMegabytes(node);
      const ms = await time(node, job, factor * job.rows, calls);
      return { ms, mb: peakMegabytes(node) - idle };
    });
    costs.push(cost);
  }
  const worst = (kind: 'ms' | 'mb'): number =>
    Math.max(costs[1][kind] / costs[0][kind], costs[2][kind] / costs[1][kind]);
  const list = (kind: 'ms' | 'mb'): string => costs.map((cost) => figure(cost[kind])).join(' / ');
  const met = Math.max(worst('ms'), worst('mb')) <= MOST_GROWTH;
  if (!met) process.exitCode = 1;
  return {
    job: job.name,
    ms: list('ms'),
    'worst step in time': worst('ms'),
    MB: list('mb'),
    'worst step in memory': worst('mb'),
    target: `${MOST_GROWTH}: ${met ? 'met' : 'missed'}`,
  };
}

const wanted = process.argv.slice(2);
const jobs = JOBS.filter(({ name }) => wanted.length === 0 || wanted.includes(name));
if (jobs.length < wanted.length) throw new Error(`The jobs are: ${JOBS.map(({ name }) => name).join(', ')}.`);
const races = [];
for (const job of jobs) if (job.target) races.push(await race(job, job.target));
if (races.length > 0) printTable('Median time of a call, on the same windows of ETTh1', races);
const growth = [];
for (const job of jobs) growth.push(await grow(job));
printTable('With 1, 10 and 100 times the rows', growth);
