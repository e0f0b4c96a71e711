import { beforeAll, expect, it } from 'vitest';
import { MANUAL } from '../../scripts/demo/examples.js';
import { cluster, columns, node, records, sql } from './support/cluster.js';
import { expectClose, fixture } from './support/numbers.js';

// This file runs last, so the cluster is not switched back.
beforeAll(async () => {
  await node.stop();
  await cluster.restartWith({ compact: true });
  await node.configure();
});

it('joins and serves a cluster that has Thrift compression on', async () => {
  await expect(cluster.connect({ compact: false })).rejects.toThrow('compression');
  await node.join();
  expect(await records('show ainodes')).toMatchObject([{ Status: 'Running' }]);
  expectClose(await columns(MANUAL.stl), fixture('statistical').stl, 1e-5);
  await sql("create model anomaly_example using uri 'file://./models/anomaly_example'");
  expect(await columns(MANUAL.windows)).toEqual([[0, 0, 1, 0]]);
});
