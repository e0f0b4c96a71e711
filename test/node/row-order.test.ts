import fc from 'fast-check';
import { expect, it } from 'vitest';
import { frameOf } from '../support/client.js';
import { graphOf, modelFiles, scalerFiles } from '../support/onnx-models.js';
import { createFrom, suiteNode } from './support.js';

const suite = suiteNode();

const VALUES = [1, 10, 100, 1000];
const TOTALS = [1, 11, 111, 1111];
const ORDERS = fc.shuffledSubarray([0, 1, 2, 3], { minLength: 4 });

const runningTotal = (configs = {}) =>
  modelFiles(
    graphOf('float32', [1, 4, 1], (g, x) => g.op('CumSum', [x, g.constant('int32', [], Int32Array.of(1))])),
    { input_shape: [4, 1], output_shape: [4, 1], ...configs },
  );

async function inOrder(id: string, order: number[]) {
  const times = BigInt64Array.from(order, (row) => BigInt(row * 1000));
  const [result] = await suite.node.client.infer(id, {
    ...frameOf([order.map((row) => VALUES[row])]),
    times,
  });
  return result;
}

it.each([
  ['forecast', runningTotal({ output_kind: 'forecast' }), () => TOTALS],
  ['per_row', runningTotal({ output_kind: 'per_row' }), (order) => order.map((row) => TOTALS[row])],
  ['row_by_row', scalerFiles([4, 1], 2), (order) => order.map((row) => 2 * VALUES[row])],
])('a network gets its rows oldest first, in any order of the query: %s', async (id, files, expected) => {
  await createFrom(suite.node, id, files);
  await fc.assert(
    fc.asyncProperty(ORDERS, async (order) => {
      expect(await inOrder(id, order)).toEqual(expected(order));
    }),
    { seed: 1, numRuns: 40 },
  );
});

it('asks for output_kind where the order of the result is in doubt', async () => {
  await createFrom(suite.node, 'unsaid', runningTotal());
  expect(await inOrder('unsaid', [0, 1, 2, 3])).toEqual(TOTALS);
  await expect(inOrder('unsaid', [3, 2, 1, 0])).rejects.toThrow(/output_kind/);
});
