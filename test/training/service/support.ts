import { join } from 'node:path';
import { afterAll, afterEach, beforeAll, expect } from 'vitest';
import { toInt64 } from '../../../src/iotdb/wire/thrift.js';
import { checked, type NodeClient } from '../../support/client.js';
import { runCommand, type TestNode } from '../../support/node.js';
import { MockDataNode, wave } from './data-node.js';

export const ROWS = 400;
export const LENGTHS = { input_length: '48', predict_length: '12' };
export const LINEAR = { run: 'linear', ...LENGTHS };

/** A training runs at low priority, and so takes long on a busy machine. */
export const PATIENT = { timeout: 50_000, interval: 50 };

export const weightsFolder = (home: string, id: string) => join(home, 'data/ainode/models/weights', id);

/** A DataNode for the tests of one file, with a line that has two numeric series and a text. */
export function useDataNode() {
  const dataNode = new MockDataNode();
  dataNode.series
    .set('root.plant.line1.load', wave(ROWS))
    .set('root.plant.line1.flow', wave(ROWS, 7))
    .set('root.plant.line1.remark', 'TEXT');
  beforeAll(() => dataNode.server.start());
  afterEach(() => dataNode.pause()());
  afterAll(() => dataNode.server.stop());
  return dataNode;
}

export function trainingRequest(modelId: string, changes: object = {}) {
  return {
    dbType: 'iotdb.tree',
    modelId,
    existingModelId: 'naive_forecaster',
    targetDataSchema: [{ schemaName: 'root.plant.line1.**', timeRange: [] }],
    parameters: LINEAR,
    ...changes,
  };
}

export const onPath = (schemaName: string, ...timeRange: number[]) => ({
  targetDataSchema: [{ schemaName, timeRange: timeRange.map(toInt64) }],
});

export async function startTraining(client: NodeClient, modelId: string, changes: object = {}) {
  checked(await client.raw.createTrainingTask(trainingRequest(modelId, changes)));
}

/** The state of the model once its training has ended. */
export async function settled({ client }: TestNode, id: string) {
  await expect.poll(async () => (await client.states())[id], PATIENT).not.toMatch(/training/i);
  return (await client.states())[id];
}

/** The note of a model, as `ainode status` shows it. */
export async function noteOf({ home }: TestNode, id: string): Promise<string> {
  const { models } = JSON.parse((await runCommand(['status', '--json'], home)).stdout);
  return models.find((model) => model.id === id).note;
}

/** The held-out mean squared errors of the new model and of its base. */
export const errorsIn = (text: string) => [...text.matchAll(/MSE (\S+)/g)].map((match) => Number(match[1]));
