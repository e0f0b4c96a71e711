import { join } from 'node:path';
import { expect, it } from 'vitest';
import { MANUAL } from '../../scripts/demo/examples.js';
import { detectProtocol, translate } from '../../scripts/demo/versions.js';
import { cluster, columns, listedNodes, node, protocol, sql, useNode } from './support/cluster.js';
import { fixture } from './support/numbers.js';

useNode();

const { IOTDB_UPGRADE_HOME } = process.env;
const DAILY = 'call inference(daily, "select power from root.plant.line1 limit 168", predict_length=3)';

it.runIf(IOTDB_UPGRADE_HOME)('follows IoTDB to the version of IOTDB_UPGRADE_HOME while it runs', async () => {
  await sql("create model daily using uri 'file://./models/daily_holtwinters'");
  const before = await columns(DAILY);
  expect(before[0]).toHaveLength(3);
  const { pid } = node.daemon;

  await cluster.restartWith({ jars: join(IOTDB_UPGRADE_HOME!, 'lib') });
  await expect.poll(listedNodes).toMatchObject([{ status: 'Running' }]);
  const later = await cluster.withSession(detectProtocol);
  expect(later).not.toBe(protocol);
  expect(node.daemon.output).toContain(`from protocol ${protocol} to ${later}`);
  expect(await columns(DAILY)).toEqual(before);
  expect(await columns(translate(MANUAL.stray, later))).toEqual([fixture('statistical').stray]);
  expect(node.daemon.pid).toBe(pid);
});
