import fc from 'fast-check';
import { expect, it } from 'vitest';
import { scoreByNeighbours } from '../../src/numeric/neighbours.js';
import { radixSort } from '../../src/numeric/radix-sort.js';
import { selectRank } from '../../src/numeric/selection.js';

const coordinate = fc.oneof(fc.integer({ min: 0, max: 3 }), fc.integer({ min: -1000, max: 1000 }));

it('finds the same distances as a comparison of all pairs', () => {
  const points = fc.array(fc.tuple(coordinate, coordinate, coordinate), {
    minLength: 2,
    maxLength: 150,
    size: 'max',
  });
  const digest = (distances: Float64Array) => distances.reduce((sum, value, i) => sum + value * (i + 1), 0);
  fc.assert(
    fc.property(
      points,
      fc.integer({ min: 1, max: 3 }),
      fc.integer({ min: 1, max: 30 }),
      (rows, width, wanted) => {
        const count = Math.min(wanted, rows.length - 1);
        const columns = Array.from({ length: width }, (_, axis) =>
          Float64Array.from(rows, (row) => row[axis]),
        );
        const expected = Float64Array.from(rows, (_, from) => {
          const squares = (to: number) =>
            columns.reduce((sum, column) => sum + (column[from] - column[to]) ** 2, 0);
          return digest(
            Float64Array.from(rows, (_, to) => Math.sqrt(squares(to)))
              .sort()
              .subarray(1, count + 1),
          );
        });
        expect(scoreByNeighbours(columns, count, digest)).toEqual(expected);
      },
    ),
    { seed: 1 },
  );
});

it('selects the value that a sort would give', () => {
  fc.assert(
    fc.property(fc.array(coordinate, { minLength: 1, maxLength: 60 }), fc.nat(), (values, choice) => {
      const rank = choice % values.length;
      expect(selectRank(Float64Array.from(values), rank)).toBe(Float64Array.from(values).sort()[rank]);
    }),
    { seed: 1 },
  );
});

it('sorts any doubles by their bits as a comparison would', () => {
  fc.assert(
    fc.property(fc.float64Array({ noNaN: true, maxLength: 60 }), (values) => {
      const { sorted, order } = radixSort(values);
      expect(sorted).toEqual(values.toSorted());
      expect(Float64Array.from(order, (row) => values[row])).toEqual(sorted);
    }),
    { seed: 1 },
  );
});
