// The fixtures are a home that commit 2fd0dd2 wrote, with a model of each kind, and what that node answered.
// They are never written again: a later release adds a home of its own.
import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { IdentityFile } from '../../src/node/config/identity.js';
import { expectClose, range } from '../node/support.js';
import { runCommand, temporaryFolder, TestNode } from '../support/node.js';

const fixture = (name: string) => fileURLToPath(new URL(`fixtures/${name}`, import.meta.url));
const { listed, calls } = JSON.parse(readFileSync(fixture('answers-2fd0dd2.json'), 'utf8'));

let node: TestNode;
beforeAll(async () => {
  const home = temporaryFolder();
  cpSync(fixture('home-2fd0dd2'), home, { recursive: true });
  node = await TestNode.start({}, home);
});
afterAll(() => node.dispose());

it('lists every model as it was listed then', async () => {
  const { modelIdList, ...maps } = listed;
  expect(await node.client.raw.showModels({})).toMatchObject({
    ...maps,
    modelIdList: expect.arrayContaining(modelIdList),
  });
});

it.each<{ id: string; rows: number; columns: number; answer: number[][] }>(calls)(
  '$id gives the same numbers',
  async ({ id, rows, columns, answer }) => {
    const input = range(columns).map((column) =>
      range(rows, (row) => 50 + 8 * Math.sin((Math.PI * row) / 12 + column) + 3 * Math.sin(row / 1.7)),
    );
    expectClose((await node.client.infer(id, input)).flat(), answer.flat(), 1e-3);
  },
);

it('keeps the notes of trainings', async () => {
  const { stdout } = await runCommand(['status', '--json'], node.home);
  expect(stdout).toContain('Held-out MSE 1.96e-18');
  expect(stdout).toContain('No numeric series matches');
});

it('keeps its place in the cluster', () =>
  expect(new IdentityFile(join(node.home, 'data/ainode/system')).read()).toMatchObject({
    id: 7,
    clusterName: 'defaultCluster',
    configNodes: [{ host: '127.0.0.1', port: 20710 }],
  }));
