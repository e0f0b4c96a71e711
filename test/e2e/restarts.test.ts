import { expect, it } from 'vitest';
import { cluster, columns, node, records, sql, useNode } from './support/cluster.js';
import { SURGE } from './support/examples.js';
import { Load } from './support/load.js';

useNode();

it.each([
  ['ConfigNode', 'SIGKILL'],
  ['DataNode', 'SIGTERM'],
] as const)('serves again by itself when the %s restarts under load, after %s', async (role, signal) => {
  await sql(SURGE.create);
  const { pid } = node.daemon;
  const [{ NodeID }] = await records('show ainodes');
  const load = new Load(SURGE.call, SURGE.labels, 2);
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
  await sql(SURGE.create);
  expect(await columns(SURGE.call)).toEqual(SURGE.labels);
  await sql('drop model anomaly_example');
});
