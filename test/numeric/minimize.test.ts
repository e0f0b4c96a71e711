import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { minimizeScalar } from '../../src/numeric/minimize-scalar.js';
import { minimize, withDifferences } from '../../src/numeric/minimize.js';

describe('minimize', () => {
  const rosenbrock = ([x, y]: Float64Array) => 1 + (1 - x) ** 2 + 100 * (y - x * x) ** 2;
  const run = (f: (point: Float64Array) => number, lower: number[], upper: number[]) =>
    minimize(withDifferences(f, 'central'), Float64Array.of(-1.2, 1), {
      lower: Float64Array.from(lower),
      upper: Float64Array.from(upper),
      curvature: Float64Array.of(1, 1),
      iterations: 200,
      tolerance: 1e-14,
    }).point;

  it.each([
    ['follows a curved valley', [-9, -9], [9, 9], [1, 1]],
    ['stops at a bound', [-9, -9], [0.5, 9], [0.5, 0.25]],
    ['holds a coordinate with equal bounds', [2, -9], [2, 9], [2, 4]],
  ])('%s', (_, lower, upper, expected) => {
    run(rosenbrock, lower, upper).forEach((value, i) => expect(value).toBeCloseTo(expected[i], 5));
  });

  it('steps back from where the function is undefined', () => {
    const [x] = run(([x, y]) => -100 * x - Math.log(-x) + (y - 1) ** 2, [-9, -9], [9, 9]);
    expect(x).toBeCloseTo(-0.01, 6);
  });
});

describe('minimizeScalar', () => {
  const grid = [0, 0.2, 0.4, 0.6, 0.8, 1];

  it('finds the minimum inside the range or at its ends', () => {
    const property = fc.property(fc.double({ min: -0.5, max: 1.5, noNaN: true }), (centre) => {
      const found = minimizeScalar((x) => Math.exp(3 * (x - centre)) - 3 * x, grid, 1e-7);
      expect(found).toBeCloseTo(Math.max(0, Math.min(1, centre)), 5);
    });
    fc.assert(property, { seed: 1 });
  });

  it('prefers a deep dip between grid points to a shallow one on them', () => {
    expect(
      minimizeScalar((x) => Math.min((x - 0.2) ** 2, 9 * (x - 0.71) ** 2 - 0.02), grid, 1e-7),
    ).toBeCloseTo(0.71, 5);
  });
});
