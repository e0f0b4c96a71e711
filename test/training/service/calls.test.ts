import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { largestDifference } from '../../formats/checkpoint/support.js';
import { writeCheckpoint } from '../../support/checkpoints.js';
import { checked } from '../../support/client.js';
import { temporaryFolder, TestNode } from '../../support/node.js';
import { scratchFolder } from '../../support/scratch.js';
import { HOUR, START, wave } from './data-node.js';
import {
  errorsIn,
  LENGTHS,
  LINEAR,
  noteOf,
  onPath,
  PATIENT,
  ROWS,
  settled,
  startTraining,
  trainingRequest,
  useDataNode,
  weightsFolder,
} from './support.js';

const dataNode = useDataNode();
const expectSessions = (count: number) =>
  expect.poll(() => dataNode.server.sockets.size, PATIENT).toBe(count);
const sizes = { patch: 12, output: 12 };

describe('createTrainingTask', () => {
  let node: TestNode;
  beforeAll(async () => {
    const home = temporaryFolder();
    await writeCheckpoint(weightsFolder(home, 'timer_xl'), 'timer_xl', { sizes });
    node = await TestNode.start({ ...dataNode.settings, ain_workers: 1, ain_max_queue: 2 }, home);
  });
  afterAll(() => node.dispose());

  it('returns at once, and the model is TRAINING and then ACTIVE', async () => {
    const resume = dataNode.pause();
    await startTraining(node.client, 'mine');
    expect(checked(await node.client.raw.showModels({ modelId: 'mine' }))).toMatchObject({
      stateMap: { mine: 'TRAINING' },
      categoryMap: { mine: 'FINE-TUNED' },
    });
    await expect(node.client.infer('mine', [wave(48)])).rejects.toThrow('Model mine is TRAINING');
    // The one worker is still free.
    await expectSessions(1);
    expect(await node.client.infer('naive_forecaster', [[1, 2, 3]])).toEqual([[3]]);
    resume();
    expect(await settled(node, 'mine')).toBe('ACTIVE');

    const forecasts = await node.client.forecast('mine', [wave(60), wave(60, 5), wave(60, 9)], 12);
    expect(
      largestDifference(
        forecasts.flat(),
        [60, 65, 69].flatMap((row) => wave(12, row)),
      ),
    ).toBeLessThan(0.01);
    const note = await noteOf(node, 'mine');
    expect(note).toMatch(/^Held-out MSE .* against MSE .* of naive_forecaster.* of 2 series; 800 rows/);
    expect(errorsIn(note)[0]).toBeLessThan(errorsIn(note)[1] / 100);
    expect(node.output).toContain(note);
  });

  it('gives a model that answers in FLOAT, as IoTDB announces for a trained one', async () => {
    const [{ columns }] = await node.client.blocks('mine', [wave(48)]);
    expect(columns).toMatchObject([{ type: 'FLOAT', values: { length: 12 } }]);
  });

  it('tunes timer_xl, and then the tuned model', async () => {
    const parameters = { ...LENGTHS, max_windows: '100' };
    await startTraining(node.client, 'tuned', { existingModelId: 'timer_xl', parameters });
    expect(await settled(node, 'tuned')).toBe('ACTIVE');
    const [error, baseError] = errorsIn(await noteOf(node, 'tuned'));
    expect(error).toBeLessThan(baseError / 2);

    await startTraining(node.client, 'twice', { existingModelId: 'tuned', parameters });
    expect(await settled(node, 'twice')).toBe('ACTIVE');
    expect(errorsIn(await noteOf(node, 'twice'))[1]).toBe(error);
    expect((await node.client.forecast('twice', [wave(48)], 30))[0]).toHaveLength(30);
  });

  it.each([
    ['no matching series', onPath('root.plant.line1'), 'No numeric series matches "root.plant.line1"'],
    ['an empty range', onPath('root.plant.**', 1, 2), 'Too little data: the dataset has no rows'],
    ['a short range', onPath('root.plant.**', START, START + 60 * HOUR), /Too little data.* 84 .* has 60/],
  ])('ends as FAILED for %s', async (_, dataset, reason) => {
    await startTraining(node.client, 'failing', dataset);
    expect(await settled(node, 'failing')).toBe('FAILED');
    await expect(node.client.infer('failing', [wave(48)])).rejects.toThrow(reason);
  });

  it.each([
    [{ existingModelId: 'sundial' }, /sundial cannot be trained.*timer_xl.*run=linear/],
    [{ existingModelId: 'stray' }, 'stray cannot be trained'],
    [{ existingModelId: 'mine' }, 'mine cannot be trained'],
    [{ existingModelId: 'timer_x' }, 'The nearest name is timer_xl'],
    [{ existingModelId: 'timer_xl' }, 'does not go with run=linear'],
    [{ existingModelId: 'arima', parameters: {} }, /arima has no weights to tune.*run=linear/],
    [{ parameters: { run: 'lineer' } }, 'run must be one of linear'],
    [{ parameters: { ...LINEAR, predict_length: '0' } }, 'predict_length must be'],
    [{ parameters: { ...LINEAR, hold_out: '0.1' } }, 'nearest known one is "holdout"'],
    [{ existingModelId: 'arima', parameters: { ...LINEAR, order: 'x' } }, 'order must be'],
    [{ targetDataSchema: [] }, 'The dataset is empty'],
    [onPath('plant.line1'), 'is not a path'],
    [
      { dbType: 'iotdb.table', ...onPath('select 1; drop database plant') },
      'A training query must be one SELECT',
    ],
    [{ dbType: 'iotdb.table', ...onPath('drop database plant') }, 'is no dataset'],
    [{ modelId: 'mine' }, 'already exists'],
    [{ modelId: '../mine' }, 'must start with a letter'],
    [{ modelId: 'tuned', existingModelId: 'tuned', parameters: {} }, 'already exists'],
  ])('refuses %j at once', async (changes, reason) => {
    const before = [await node.client.states(), dataNode.statements.length];
    await expect(startTraining(node.client, 'refused', changes)).rejects.toThrow(reason);
    expect([await node.client.states(), dataNode.statements.length]).toEqual(before);
  });

  it("refuses a user's checkpoint of another architecture", async () => {
    await node.client.create('other', await writeCheckpoint(scratchFolder(), 'sundial'));
    const changes = { existingModelId: 'other', parameters: {} };
    await expect(startTraining(node.client, 'refused', changes)).rejects.toThrow('other cannot be trained');
  });

  it('trains one at a time, and "drop model" cancels a running or a waiting training', async () => {
    const store = () => readdirSync(join(node.home, 'data/ainode/models/model-store')).sort();
    const before = store();
    const statements = dataNode.statements.length;
    const resume = dataNode.pause();
    for (const id of ['running', 'waiting', 'last']) await startTraining(node.client, id);
    await expect(startTraining(node.client, 'excess')).rejects.toThrow('raise ain_max_queue');
    await expect.poll(() => dataNode.statements.length, PATIENT).toBe(statements + 1);
    await node.client.drop('waiting');
    expect(dataNode.server.sockets.size).toBe(1);
    const [session] = dataNode.server.sockets;
    await node.client.drop('running');
    await expect.poll(() => session.closed).toBe(true);
    resume();
    expect(await settled(node, 'last')).toBe('ACTIVE');
    await node.client.drop('last');
    expect(store()).toEqual(before);
  });

  it('ends as FAILED when the DataNode goes away', async () => {
    const statements = dataNode.statements.length;
    dataNode.pause();
    await startTraining(node.client, 'cut');
    await expect.poll(() => dataNode.statements.length, PATIENT).toBeGreaterThan(statements);
    await dataNode.server.stop();
    await dataNode.server.start();
    expect(await settled(node, 'cut')).toBe('FAILED');
    await expect(node.client.infer('cut', [wave(48)])).rejects.toThrow('the connection was closed');
  });
});

it('serves createTuningTask, and names a wrong password without showing it', async () => {
  const settings = { ...dataNode.settings, ain_protocol: '2.0.8' };
  const [right, wrong] = await Promise.all(
    [settings, { ...settings, ain_cluster_ingress_password: 'not-this-one' }].map((one) =>
      TestNode.start(one),
    ),
  );
  for (const node of [right, wrong]) {
    onTestFinished(() => node.dispose());
    checked(await node.client.raw.createTuningTask(trainingRequest('mine')));
  }
  expect(await settled(right, 'mine')).toBe('active');
  expect(largestDifference((await right.client.infer('mine', [wave(ROWS)]))[0], wave(12, ROWS))).toBeLessThan(
    0.01,
  );
  expect(await settled(wrong, 'mine')).toBe('failed');
  expect(await noteOf(wrong, 'mine')).toContain('wrong user name or password');
  expect(wrong.output).not.toContain('not-this-one');
});

it.each(['SIGTERM', 'SIGKILL'] as const)(
  'ends the training with a node that gets %s, and shows it as FAILED after the restart',
  async (signal) => {
    const first = await TestNode.start(dataNode.settings);
    dataNode.pause();
    await startTraining(first.client, 'unfinished');
    await expectSessions(1);
    await first.stop(signal);
    await expectSessions(0);

    const second = await TestNode.start(dataNode.settings, first.home);
    onTestFinished(() => second.dispose());
    expect(await second.client.states()).toMatchObject({ unfinished: 'FAILED' });
    await expect(second.client.infer('unfinished', [wave(48)])).rejects.toThrow('The node stopped');
  },
);
