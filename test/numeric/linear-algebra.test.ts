import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { Random } from '../../src/core/random.js';
import { cholesky, dot, leastSquares, solveCholesky } from '../../src/numeric/linear-algebra.js';

describe('linear algebra', () => {
  it('solves a positive definite system, and refuses any other', () => {
    const lower = cholesky(Float64Array.of(4, 2, 2, 10), 2)!;
    expect([...lower]).toEqual([2, 0, 1, 3]);
    expect([...solveCholesky(lower, Float64Array.of(8, 22))]).toEqual([1, 2]);
    expect(cholesky(Float64Array.of(1, 2, 2, 1), 2)).toBeUndefined();
  });

  it('recovers the coefficients of an exact regression', () => {
    const property = fc.property(fc.nat(), fc.integer({ min: 1, max: 8 }), (seed, columns) => {
      const random = new Random(seed);
      const truth = new Float64Array(columns).map(() => random.normal());
      const design = new Float64Array(30 * columns).map(() => random.normal());
      const target = new Float64Array(30).map((_, row) => dot(truth, design.subarray(row * columns)));
      leastSquares(design, target).forEach((value, i) => expect(value).toBeCloseTo(truth[i], 9));
    });
    fc.assert(property, { seed: 1 });
  });

  it('gives a redundant column no weight', () => {
    const coefficients = leastSquares(Float64Array.of(1, 2, 0, 1, 2, 1, 1, 2, 2), Float64Array.of(1, 3, 5));
    [1, 0, 2].forEach((expected, i) => expect(coefficients[i]).toBeCloseTo(expected, 12));
  });
});
