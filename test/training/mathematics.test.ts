import fc from 'fast-check';
import { expect, it } from 'vitest';
import { Random } from '../../src/numeric/random.js';
import { readHyperparameters } from '../../src/training/hyperparameters.js';
import { Parameters } from '../../src/model/parameters.js';
import { Progress } from '../../src/training/progress.js';
import { makePlan, ROLES } from '../../src/training/plan.js';
import { NormalEquations } from '../../src/training/ridge.js';
import { addWindows, centreWindows } from '../../src/training/sliding.js';
import { blocksOf } from '../../src/training/windows.js';
import { largestDifference } from '../formats/checkpoint/support.js';
import { dataOf } from './support.js';

const small = (max: number) => fc.integer({ min: 1, max });

it('sums sliding windows as adding them one by one does', () => {
  const property = fc.property(small(12), small(6), small(40), fc.nat(), (inputs, outputs, windows, seed) => {
    const random = new Random(seed);
    const values = new Float64Array(windows + inputs + outputs - 1).map(() => 1e6 + 3 * random.normal());
    const fast = new NormalEquations(inputs, outputs);
    const slow = new NormalEquations(inputs, outputs);
    addWindows(fast, { values, windows, role: 'fit', deviation: 3 });
    centreWindows(fast);
    for (let start = 0; start < windows; start++) {
      const mean = values.subarray(start, start + inputs).reduce((sum, value) => sum + value) / inputs;
      const window = values.slice(start, start + inputs + outputs).map((value) => (value - mean) / 3);
      slow.addRow(window.subarray(0, inputs), window.subarray(inputs));
    }
    expect(largestDifference(fast.gram, slow.gram)).toBeLessThan(1e-7);
    expect(largestDifference(fast.cross, slow.cross)).toBeLessThan(1e-7);
  });
  fc.assert(property, { seed: 9 });
});

it('solves a ridge regression toward a prior', () => {
  // (XᵀX + 2I) w = Xᵀy + 2·prior is [[4, 1], [1, 4]] w = [6, 3].
  const equations = new NormalEquations(2, 1);
  for (const [a, b, y] of [
    [1, 0, 1],
    [0, 1, 2],
    [1, 1, 3],
  ])
    equations.addRow(Float64Array.of(a, b), Float64Array.of(y));
  expect(
    largestDifference(
      equations.solver(2)!(() => [1, -1], 0),
      [1.4, 0.4],
    ),
  ).toBeLessThan(1e-12);
  expect(equations.excessError(Float64Array.of(1, 2), 0)).toBeCloseTo(-14);
});

/** The roles and first values of the windows of a series, with 5 inputs and 3 targets. */
async function windowsOf(values: Float64Array, times: BigInt64Array, chunkRows: number) {
  const data = dataOf([{ values, times }], chunkRows);
  const hyperparameters = readHyperparameters('linear', new Parameters({ input_length: '5' }));
  const windows: { role: string; first: number; last: number }[] = [];
  for await (const { role, values, windows: count } of blocksOf(
    data,
    await makePlan(data, hyperparameters, 3, new Progress()),
  )) {
    for (let start = 0; start < count; start++)
      windows.push({ role, first: values[start], last: values[start + 7] });
  }
  return windows;
}

it('takes every window without a gap or a missing value, and no target on both sides of a split', async () => {
  const rows = fc.constantFrom(300, 300, 300, 17_000);
  const breaks = fc.array(fc.nat(299), { maxLength: 8 });
  const property = fc.asyncProperty(
    rows,
    breaks,
    breaks,
    small(400),
    async (length, gaps, missing, chunkRows) => {
      // Each value is its own place on the time grid, so a window is unbroken if its ends are 7 apart.
      let place = 0;
      const values = new Float64Array(length).map((_, row) => (place += gaps.includes(row) ? 2 : 1));
      const times = BigInt64Array.from(
        values,
        (value, row) => 1_700_000_000_000_000_000n + BigInt(value * 100 + (row % 3) * 9),
      );
      for (const row of missing) values[row] = row % 2 ? NaN : Infinity;
      const whole = (row: number) =>
        values[row + 7] - values[row] === 7 && values.subarray(row, row + 8).every(Number.isFinite);

      const windows = await windowsOf(values, times, chunkRows);
      expect(windows.map(({ first }) => first)).toEqual([...values.filter((_, row) => whole(row))]);
      expect([...new Set(windows.map(({ role }) => role))]).toEqual(ROLES);
      for (const [earlier, later] of [
        ['fit', 'validation'],
        ['validation', 'heldOut'],
      ]) {
        const firstTarget = windows.find(({ role }) => role === later)!.first + 5;
        expect(windows.findLast(({ role }) => role === earlier)!.last).toBeLessThan(firstTarget);
      }
    },
  );
  await fc.assert(property, { seed: 9, numRuns: 40 });
});

it('measures gaps against the usual interval of the whole series, not of its start', async () => {
  const values = new Float64Array(400).map((_, row) => row);
  for (const [early, late, expected] of [
    [1, 60, 393],
    [60, 1, 294],
  ]) {
    const times = BigInt64Array.from(values, (row) =>
      BigInt(row < 100 ? row * early : 99 * early + (row - 99) * late),
    );
    expect(await windowsOf(values, times, 50)).toHaveLength(expected);
  }
});
