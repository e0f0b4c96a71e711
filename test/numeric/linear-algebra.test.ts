import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { Random } from '../../src/numeric/random.js';
import { cholesky, dot, solveCholesky, solveNormalEquations } from '../../src/numeric/linear-algebra.js';

describe('linear algebra', () => {
  it('solves a positive definite system, and refuses any other', () => {
    const lower = cholesky(Float64Array.of(4, 2, 2, 10), 2)!;
    expect([...lower]).toEqual([2, 0, 1, 3]);
    expect([...solveCholesky(lower, Float64Array.of(8, 22))]).toEqual([1, 2]);
    expect(cholesky(Float64Array.of(1, 2, 2, 1), 2)).toBeUndefined();
  });

  /** Least squares of `target` on `columns`. */
  const regress = (columns: Float64Array[], target: Float64Array) =>
    solveNormalEquations(
      Float64Array.from(columns.flatMap((a) => columns.map((b) => dot(a, b)))),
      Float64Array.from(columns, (column) => dot(column, target)),
    );

  it('recovers the coefficients of an exact regression', () => {
    const property = fc.property(fc.nat(), fc.integer({ min: 1, max: 8 }), (seed, count) => {
      const random = new Random(seed);
      const truth = Array.from({ length: count }, () => random.normal());
      const columns = truth.map(() => new Float64Array(30).map(() => random.normal()));
      const target = columns[0].map((_, row) =>
        truth.reduce((sum, weight, i) => sum + weight * columns[i][row], 0),
      );
      regress(columns, target).forEach((value, i) => expect(value).toBeCloseTo(truth[i], 9));
    });
    fc.assert(property, { seed: 1 });
  });

  it('gives a redundant column no weight', () => {
    const columns = [Float64Array.of(1, 1, 1), Float64Array.of(2, 2, 2), Float64Array.of(0, 1, 2)];
    const coefficients = regress(columns, Float64Array.of(1, 3, 5));
    [1, 0, 2].forEach((expected, i) => expect(coefficients[i]).toBeCloseTo(expected, 12));
  });
});
