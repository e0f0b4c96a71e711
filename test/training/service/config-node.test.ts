import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import ConfigNode from '../../../thrift/generated/ConfigNode.js';
import type { TUpdateModelInfoReq } from '../../../thrift/generated/confignode_types.js';
import { TYPE_CODES } from '../../../src/iotdb/wire/tsblock/layout.js';
import { joining, mockConfigNode, OK } from '../../iotdb/support.js';
import { checked } from '../../support/client.js';
import { type Overrides, TestNode } from '../../support/node.js';
import { onPath, PATIENT, settled, startTraining, trainingRequest, useDataNode } from './support.js';
import { ThriftServer } from './thrift-server.js';

const dataNode = useDataNode();

const NODE_ID = 7;
const TRAINING = 2;
const ACTIVE = 3;
const UNAVAILABLE = 5;

async function startConfigNode() {
  const updates: TUpdateModelInfoReq[] = [];
  const joined = (request) => request && { status: { code: 200 }, aiNodeId: NODE_ID };
  const updateModelInfo = (update) => {
    updates.push(update);
    return { code: update.modelId === 'forgotten' ? 1505 : 200 };
  };
  // It will not list a model anew, so that it must be told each state.
  const refusal = (request) => request && { code: 1500 };
  const relisting = { getModelInfo: joined, dropModel: refusal, createModel: refusal };
  const server = new ThriftServer(
    () =>
      new ConfigNode.Processor({
        registerAINode: joined,
        restartAINode: joined,
        updateModelInfo,
        ...relisting,
      }),
  );
  await server.start();
  onTestFinished(() => server.stop());
  const settings = { ain_standalone: false, ain_seed_config_node: `127.0.0.1:${server.port}` };
  const expectTold = (modelId: string, fields: object) =>
    expect
      .poll(() => updates.findLast((update) => update.modelId === modelId), PATIENT)
      .toMatchObject({ aiNodeIds: [NODE_ID], ...fields });
  return { server, settings, updates, expectTold };
}

async function startNode(settings: Overrides, home?: string) {
  const node = await TestNode.start({ ...dataNode.settings, ...settings }, home);
  onTestFinished(() => node.dispose());
  return node;
}

it.each([
  ['2.0.5', {}],
  ['2.0.1', { modelType: 'naive_forecaster', existingModelId: undefined }],
])(
  'tells the ConfigNode of line %s the node, each state once, and the lengths',
  async (ain_protocol, fields) => {
    const { settings, updates, expectTold } = await startConfigNode();
    const node = await startNode({ ...settings, ain_protocol });
    const resume = dataNode.pause();
    await startTraining(node.client, 'mine', fields);
    await expectTold('mine', { modelStatus: TRAINING });
    resume();
    const attributes = expect.stringContaining('Held-out MSE');
    await expectTold('mine', { modelStatus: ACTIVE, inputLength: 48, outputLength: 12, attributes });
    await expect(startTraining(node.client, 'mine', fields)).rejects.toThrow('already exists');
    expect(updates).toHaveLength(2);
  },
);

it('tells a failure with its reason, and goes on past a model that the ConfigNode does not know', async () => {
  const { settings, updates, expectTold } = await startConfigNode();
  const node = await startNode(settings);
  for (const id of ['forgotten', 'mine']) await startTraining(node.client, id, onPath('root.nowhere.**'));
  await expectTold('mine', {
    modelStatus: UNAVAILABLE,
    attributes: expect.stringContaining('No numeric series'),
  });
  expect(updates.length).toBeLessThanOrEqual(4);
});

it('tells a ConfigNode that was away, and after a crash that the training failed', async () => {
  const { server, settings, expectTold } = await startConfigNode();
  const node = await startNode(settings);
  await server.stop();
  await startTraining(node.client, 'mine');
  expect(await settled(node, 'mine')).toBe('ACTIVE');
  expect(node.output).toContain('will be told later');
  await server.start();
  await expectTold('mine', { modelStatus: ACTIVE });

  dataNode.pause();
  await startTraining(node.client, 'unfinished');
  await expectTold('unfinished', { modelStatus: TRAINING });
  await node.stop('SIGKILL');
  await startNode(settings, node.home);
  await expectTold('unfinished', {
    modelStatus: UNAVAILABLE,
    attributes: expect.stringContaining('stopped'),
  });
});

it("tells of a replica's trainings, which a drop through another replica cancels", async () => {
  const { settings, expectTold } = await startConfigNode();
  const member = await startNode(settings);
  const replica = await startNode({ ain_models_dir: join(member.home, 'data/ainode/models') });
  await startTraining(replica.client, 'mine');
  await expectTold('mine', { modelStatus: ACTIVE });

  dataNode.pause();
  await startTraining(replica.client, 'dropped');
  await expect.poll(() => dataNode.server.sockets.size, PATIENT).toBe(1);
  await member.client.drop('dropped');
  await expect.poll(() => dataNode.server.sockets.size, PATIENT).toBe(0);
  expect(await replica.client.states()).not.toHaveProperty('dropped');
});

it('has 2.0.5 list a trained model anew, as taking DOUBLE, and keeps it through the drop that this needs', async () => {
  let entry = { uri: '', inputTypes: [] as number[] };
  const configNode = await mockConfigNode({
    getModelInfo: () => ({ status: OK, modelInfo: Buffer.from(entry.uri) }),
    dropModel: ({ modelId }) => node.client.raw.deleteModel({ modelId }),
    createModel: async ({ modelId, uri }) => {
      const { attributes, configs } = await node.client.create(modelId, uri);
      entry = { uri: attributes!, inputTypes: configs!.inputTypes };
      return OK;
    },
  });
  const node = await startNode(joining(configNode.port));
  await expect.poll(() => node.output, PATIENT).toContain(' is ready on ');
  await startTraining(node.client, 'mine');
  expect(entry.inputTypes).toEqual([TYPE_CODES.DOUBLE]);
  expect(await settled(node, 'mine')).toBe('ACTIVE');
  await node.client.drop('mine');
  expect(await node.client.states()).not.toHaveProperty('mine');
  expect(configNode.methods().filter((method) => method === 'dropModel')).toHaveLength(1);
});

it('tells nothing from 2.0.8, which asks the node instead', async () => {
  const { settings, updates } = await startConfigNode();
  const node = await startNode({ ...settings, ain_protocol: '2.0.8' });
  checked(await node.client.raw.createTuningTask(trainingRequest('mine')));
  expect(await settled(node, 'mine')).toBe('active');
  expect(updates).toEqual([]);
});
