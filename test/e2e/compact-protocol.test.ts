import { beforeAll, expect, it } from 'vitest';
import { MANUAL } from '../../scripts/demo/examples.js';
import { cluster, columns, node, records, sql } from './support/cluster.js';
import { SURGE } from './support/examples.js';
import { fixture } from './support/numbers.js';

// This file runs after the others, so the cluster is not switched back.
beforeAll(async () => {
  await node.stop();
  await cluster.restartWith({ compact: true });
  await node.configure();
});

it('joins and serves a cluster that has Thrift compression on', async () => {
  await expect(cluster.connect({ compact: false })).rejects.toThrow('compression');
  await node.join();
  expect(await records('show ainodes')).toMatchObject([{ Status: 'Running' }]);
  expect(await columns(MANUAL.stray)).toEqual([fixture('statistical').stray]);
  await sql(SURGE.create);
  expect(await columns(SURGE.call)).toEqual(SURGE.labels);
});
