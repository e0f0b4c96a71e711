import { expect, it } from 'vitest';
import { formatRuns, formatTable } from '../../scripts/demo/format-table.js';
import { translate } from '../../scripts/demo/versions.js';
import { splitStatements } from '../../scripts/iotdb/statements.js';

it('splits statements only at semicolons outside quotes and comments', () => {
  expect(splitStatements(`a 'x;''y'; -- it's; gone\nb "--;" \`;\`;; c 'open;`)).toEqual({
    statements: [`a 'x;''y'`, 'b "--;" `;`'],
    rest: ` c 'open;`,
  });
});

it('formats times, fractions, nulls and a cut result', () => {
  const rows = [
    [0n, Math.fround(0.1), 'a'],
    [1000n, null, 'bcd'],
    [2000n, 3, 'e'],
  ];
  expect(
    formatTable({ names: ['Time', 'x', 'y'], types: ['INT64', 'FLOAT', 'TEXT'], rows }, 2).split('\n'),
  ).toEqual([
    '                    Time     x  y',
    '------------------------  ----  ---',
    '1970-01-01T00:00:00.000Z   0.1  a',
    '1970-01-01T00:00:01.000Z  null  bcd',
    '(the first 2 of 3 rows)',
  ]);
});

it('folds equal labels into runs', () => {
  expect(formatRuns([0, 0, 1, 0, 0, 0])).toBe('rows 1 to 2: 0\nrow 3: 1\nrows 4 to 6: 0');
});

it.each([
  ['2.0.1', '_NaiveForecaster, "select s from root.d", window=head(9), predict_length=3'],
  ['2.0.5', 'naive_forecaster, "select s from root.d", window=head(9), predict_length=3'],
  ['2.0.8', 'naive_forecaster, "select s from root.d limit 9", predict_length=3'],
] as const)('spells an example for the %s line', (line, expected) => {
  expect(
    translate(
      'call inference(_NaiveForecaster, "select s from root.d", window=head(9), predict_length=3)',
      line,
    ),
  ).toBe(`call inference(${expected})`);
});
