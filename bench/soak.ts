import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { MEGABYTE } from '../src/base/limits.js';
import { Random } from '../src/numeric/random.js';
import { median } from '../src/numeric/statistics.js';
import { writeCheckpoint } from '../test/support/checkpoints.js';
import { blockOf, type NodeClient } from '../test/support/client.js';
import { TestNode } from '../test/support/node.js';
import { scalerFiles, writeFolder } from '../test/support/onnx-models.js';
import { figure, printTable } from './support/measure.js';

const REQUESTS = Number(process.argv[2] ?? 100_000);
const CONNECTIONS = 32;
const STAGES = 10;
const REQUESTS_PER_CREATE = 250;
const DLINEAR = fileURLToPath(new URL('../models/dlinear_example', import.meta.url));

const random = new Random(1);
const series = () =>
  new Float64Array(96).map((_, row) => 10 + Math.sin((row * Math.PI) / 6) + 0.3 * random.normal());
const fresh = (columns = 1) => blockOf(Array.from({ length: columns }, series));

const MIX: ((client: NodeClient) => Promise<unknown>)[] = [
  (client) => client.infer('naive_forecaster', fresh(3), { predict_length: 24 }),
  (client) => client.infer('arima', fresh(), { order: '1 0 1', quantile: 0.9 }),
  (client) => client.infer('exponential_smoothing', fresh()),
  (client) => client.forecast('stl_forecaster', fresh(), 12, { sp: 12 }),
  (client) => client.blocks('stray', fresh(), { k: 3 }, [48, 24]),
  (client) => client.infer('gaussian_hmm', fresh(), { n_components: 2 }),
  (client) => client.infer('dlinear', fresh(7)),
  (client) => client.infer('timer_xl', fresh()),
  (client) => client.states(),
  (client) => client.heartbeat(true),
];

const node = await TestNode.start({ ain_log_level: 'warn' });
try {
  await writeCheckpoint(join(node.home, 'data/ainode/models/weights/timer_xl'), 'timer_xl');
  await node.client.create('dlinear', DLINEAR);
  const scaler = writeFolder(join(node.home, 'scaler'), scalerFiles([96, 7], 2, 100_000));
  const passingModel = async (client: NodeClient, number: number) => {
    const id = `passing_${number}`;
    await client.create(id, (number / REQUESTS_PER_CREATE) % 2 ? scaler : DLINEAR);
    await client.infer(id, fresh(7));
    await client.drop(id);
  };

  const errors: string[] = [];
  const samples: number[][] = Array.from({ length: STAGES }, () => []);
  const start = performance.now();
  let sent = 0;
  const connection = async () => {
    const client = await node.connect();
    for (let number = sent++; number < REQUESTS; number = sent++) {
      const creates = number % REQUESTS_PER_CREATE === 0;
      if (creates) samples[Math.floor((number * STAGES) / REQUESTS)].push(node.residentBytes / MEGABYTE);
      const request = creates ? passingModel(client, number) : MIX[random.index(MIX.length)](client);
      await request.catch((error: Error) => errors.push(error.message));
    }
  };
  await Promise.all(Array.from({ length: CONNECTIONS }, connection));

  const seconds = (performance.now() - start) / 1000;
  printTable(
    `${figure(REQUESTS)} mixed requests from ${CONNECTIONS} connections, with ${REQUESTS / REQUESTS_PER_CREATE} creates ` +
      `and drops: ${errors.length} errors in ${figure(seconds)} s. Median resident MB in each tenth, helper processes included:`,
    [Object.fromEntries(samples.map((stage, index) => [`${10 * (index + 1)}%`, median(stage)]))],
  );
  for (const message of new Set(errors)) console.error(message);
  if (errors.length > 0) process.exitCode = 1;
} finally {
  await node.dispose();
}
