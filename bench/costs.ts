// The memory that a call takes beside what the node sets aside for it. Arguments choose models by name.
import { setTimeout as sleep } from 'node:timers/promises';
import { MEGABYTE } from '../src/base/limits.js';
import { Random } from '../src/numeric/random.js';
import { blockOf, type Options } from '../test/support/client.js';
import { TestNode } from '../test/support/node.js';
import { Caller, inferenceRequest } from './support/caller.js';
import { printTable } from './support/measure.js';

const SHAPES = [
  [600_000, 1],
  [200_000, 6],
];
const band = { quantile: 0.9, predict_length: 24 };
const CALLS: [model: string, options: Options][] = [
  ['naive_forecaster', band],
  ['exponential_smoothing', band],
  ['holtwinters', { ...band, trend: 'add', seasonal: 'add', sp: 24 }],
  ['stl_forecaster', { ...band, sp: 24 }],
  ['arima', { ...band, order: '2 1 1' }],
  ['auto_forecaster', band],
  ['imputer', {}],
  ['stray', {}],
  ['gaussian_hmm', { n_components: 3 }],
  ['gmm_hmm', { n_components: 3, n_mix: 2, n_iter: 3 }],
  ['anomaly_detector', {}],
  ['change_detector', {}],
];

const random = new Random(1);
const signal = (rows: number, withGaps: boolean) =>
  new Float64Array(rows).map((_, row) =>
    withGaps && row % 500 > 490 ? NaN : 10 + Math.sin((row * Math.PI) / 12) + 0.3 * random.normal(),
  );

async function measure(model: string, options: Options, rows: number, columns: number) {
  const block = blockOf(Array.from({ length: columns }, () => signal(rows, model === 'imputer')));
  const node = await TestNode.start({ ain_workers: 1, ain_metrics_port: 0, ain_request_timeout_s: 600 });
  const claimedBytes = async () => {
    const text = await (await fetch(`http://127.0.0.1:${node.metricsPort}/metrics`)).text();
    return Number(/^ainode_claimed_memory_bytes (\S+)/m.exec(text)?.[1]);
  };
  try {
    await node.client.infer('naive_forecaster', [[1, 2]]);
    let claimed = await claimedBytes();
    const idle = node.residentBytes;
    let peak = idle;
    let going = true;
    const caller = await Caller.open(node.port);
    const call = caller.call(inferenceRequest(model, block, options)).finally(() => (going = false));
    while (going) {
      if (claimed <= 2 * block.length) claimed = Math.max(claimed, await claimedBytes());
      peak = Math.max(peak, node.residentBytes);
      await sleep(4);
    }
    await call;
    const [taken, setAside] = [peak - idle, claimed].map((bytes) => bytes / MEGABYTE);
    if (taken > 1.25 * setAside) process.exitCode = 1;
    return { model, rows, columns, 'taken, MB': taken, 'set aside, MB': setAside, ratio: taken / setAside };
  } finally {
    await node.dispose();
  }
}

const wanted = process.argv.slice(2);
const rows = [];
for (const [model, options] of CALLS.filter(([name]) => wanted.length === 0 || wanted.includes(name)))
  for (const [length, columns] of SHAPES) rows.push(await measure(model, options, length, columns));
printTable("The rise of the node's memory during one call", rows);
