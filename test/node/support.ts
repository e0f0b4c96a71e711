import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest';
import { type Overrides, TestNode } from '../support/node.js';
import { writeFolder } from '../support/onnx-models.js';

/** A node for the current test alone. */
export async function ownNode(overrides: Overrides = {}, home?: string) {
  const node = await TestNode.start(overrides, home);
  onTestFinished(() => node.dispose());
  return node;
}

/** A node for all tests of the current suite. */
export function suiteNode(overrides: Overrides = {}) {
  const suite = {} as { node: TestNode };
  beforeAll(async () => void (suite.node = await TestNode.start(overrides)));
  afterAll(() => suite.node.dispose());
  return suite;
}

export const createFrom = (node: TestNode, id: string, files: Record<string, string | Uint8Array>) =>
  node.client.create(id, writeFolder(join(node.home, 'sources', id), files));

export const modelsDirOf = (node: TestNode) => join(node.home, 'data', 'ainode', 'models');

/** Every file and folder of the model store, by its full path. */
export function storedPaths(node: TestNode) {
  const store = join(modelsDirOf(node), 'model-store');
  return readdirSync(store, { recursive: true, encoding: 'utf8' }).map((name) => join(store, name));
}

export const untilState = (node: TestNode, id: string, state: string | undefined) =>
  expect.poll(async () => (await node.client.states())[id], { timeout: 40_000 }).toBe(state);

export const range = (length: number, value = (row: number) => row) =>
  Array.from({ length }, (_, row) => value(row));

export function expectClose(actual: number[], expected: number[], tolerance: number) {
  expect(actual).toHaveLength(expected.length);
  expect(Math.max(...actual.map((value, index) => Math.abs(value - expected[index])))).toBeLessThanOrEqual(
    tolerance,
  );
}
