import { expect, it } from 'vitest';
import { MANUAL } from '../../scripts/demo/examples.js';
import { cluster, columns, node, records, sql, useNode } from './support/cluster.js';
import { Load } from './support/load.js';

useNode();

const LABELS = [[0, 0, 1, 0]];
const CREATE = "create model anomaly_example using uri 'file://./models/anomaly_example'";

it.each([
  ['ConfigNode', 'SIGKILL'],
  ['DataNode', 'SIGTERM'],
] as const)('serves again by itself when the %s restarts under load, after %s', async (role, signal) => {
  await sql(CREATE);
  const { pid } = node.daemon;
  const [{ NodeID }] = await records('show ainodes');
  const load = new Load(MANUAL.windows, LABELS, 2);
  await load.steady(10);
  expect(load.failures).toEqual([]);

  await cluster.restart(role, signal);
  await load.steady(20);
  await load.stop();
  expect(load.failures.filter((failure) => failure.includes('wrong answer'))).toEqual([]);
  await expect.poll(() => records('show ainodes')).toMatchObject([{ NodeID, Status: 'Running' }]);
  expect(node.daemon.pid).toBe(pid);

  // These two go from the ConfigNode to the node.
  await sql('drop model anomaly_example');
  await sql(CREATE);
  expect(await columns(MANUAL.windows)).toEqual(LABELS);
  await sql('drop model anomaly_example');
});
