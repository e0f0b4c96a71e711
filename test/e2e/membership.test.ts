import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { MANUAL } from '../../scripts/demo/examples.js';
import { Ainode } from '../../scripts/iotdb/ainode.js';
import { projectPath } from '../../scripts/iotdb/paths.js';
import { cluster, columns, listedNodes, node, protocol, records, sql, useNode } from './support/cluster.js';
import { SURGE } from './support/examples.js';
import { Load } from './support/load.js';

useNode();

const storedId = () => {
  const properties = readFileSync(join(node.home, 'data/ainode/system/system.properties'), 'utf8');
  return Number(/^ainode_id=(\d+)$/m.exec(properties)?.[1]);
};

function runScript(name: string, { env }: Ainode) {
  const isWindows = process.platform === 'win32';
  const script = projectPath('scripts', `${name}.${isWindows ? 'bat' : 'sh'}`);
  const { status, stdout, stderr } = spawnSync(script, {
    env,
    encoding: 'utf8',
    shell: isWindows,
    timeout: 60_000,
  });
  return { status, output: stdout + stderr };
}

describe('a restart keeps the id and the models', () => {
  it.each(['SIGTERM', 'SIGKILL'] as const)('after %s', async (signal) => {
    if (signal === 'SIGTERM') await sql(SURGE.create);
    const before = await listedNodes();
    expect(before).toMatchObject([{ id: storedId() }]);

    await node.stop(signal);
    await expect(sql(SURGE.call)).rejects.toThrow(/connect to AINode/);
    await node.join();
    expect(await listedNodes()).toEqual(before);
    expect(await columns(SURGE.call)).toEqual(SURGE.labels);
  });

  it('three times in a minute, while calls keep coming', async () => {
    const load = new Load(SURGE.call, SURGE.labels, 2);
    for (const signal of ['SIGTERM', 'SIGKILL', 'SIGTERM'] as const) {
      await load.steady(4);
      await node.stop(signal);
      await node.join();
      // IoTDB closes a dead connection only after a minute without use, which would hide the fault.
      expect(await columns(SURGE.call)).toEqual(SURGE.labels);
      expect(await records('show models anomaly_example')).toHaveLength(1);
    }
  });

  it('on another port', async () => {
    const id = storedId();
    const port = node.port;
    await node.configure();
    expect(node.port).not.toBe(port);
    await node.stop();
    await node.join();
    expect(await listedNodes()).toMatchObject([{ id, port: node.port }]);
    expect(await columns(SURGE.call)).toEqual(SURGE.labels);
  });
});

describe('a refused start ends with the reason and a failing exit code', () => {
  it.each([
    ['a wrong cluster name', { cluster_name: 'anotherCluster' }, /anotherCluster/],
    ['a second AINode', {}, /already/],
  ])('%s', async (_, settings, reason) => {
    const second = new Ainode(cluster, 'refused');
    await second.configure(settings);
    const { status, output } = runScript('start-ainode', second);
    expect(output).toMatch(reason);
    expect(output).not.toMatch(/^\s+at /m);
    expect(status).toBeGreaterThan(0);
    expect(await listedNodes()).toMatchObject([{ port: node.port }]);
  });
});

it('remove-ainode takes the node out of the cluster, and a later start joins under a new id', async () => {
  const id = storedId();
  const removal = runScript('remove-ainode', node);
  expect(removal.status, removal.output).toBe(0);
  await expect.poll(() => records('show ainodes')).toEqual([]);
  await expect.poll(() => node.daemon.pid).toBeUndefined();
  await expect(sql(MANUAL.stray)).rejects.toThrow(/AINode/);

  await node.join();
  expect(storedId()).toBeGreaterThan(id);
  // Before 2.0.8 the ConfigNode has forgotten the models of a node that left.
  if (protocol !== '2.0.8') await sql(SURGE.create);
  expect(await columns(SURGE.call)).toEqual(SURGE.labels);
});
