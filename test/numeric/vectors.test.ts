import fc from 'fast-check';
import { expect, it } from 'vitest';
import { median } from '../../src/numeric/statistics.js';
import { runningMedian } from '../../src/numeric/vectors.js';

it('gives the median of every window', () => {
  const values = fc.array(fc.integer({ min: -5, max: 5 }), { minLength: 9, maxLength: 40 });
  fc.assert(
    fc.property(values, fc.constantFrom(1, 3, 9), (given, width) => {
      const expected = given.slice(width - 1).map((_, start) => median(given.slice(start, start + width)));
      expect([...runningMedian(Float64Array.from(given), width)]).toEqual(expected);
    }),
    { seed: 1 },
  );
});
