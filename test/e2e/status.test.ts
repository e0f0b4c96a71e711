import { spawnSync } from 'node:child_process';
import { expect, it } from 'vitest';
import { MAIN } from '../support/node.js';
import { node, records, useNode } from './support/cluster.js';

useNode();

const ainode = (...args: string[]) =>
  spawnSync(process.execPath, [MAIN, ...args], { env: node.env, encoding: 'utf8' });

it('status gives the id under which the cluster lists the node, and a second start leaves it alone', async () => {
  const [{ NodeID }] = await records('show ainodes');
  expect(ainode('start')).toMatchObject({ status: 1, stderr: expect.stringContaining('already running') });
  expect(ainode('status', '--check')).toMatchObject({
    status: 0,
    stdout: expect.stringContaining(`joined its cluster, as node ${NodeID} of`),
  });
});
