import fc from 'fast-check';
import { expect, it } from 'vitest';
import { checkReadOnly } from '../../../src/iotdb/client/read-only.js';
import { quoteIdentifier, quoteLiteral } from '../../../src/iotdb/client/sql-text.js';

it.each([
  'select time, power from plant.forecast',
  'select time, forecast, classify from forecast where forecast > (1 + 2)',
  'select time, "into", "delete" from "insert"',
  "select time, power from plant.meter where note = 'delete; -- forecast(it''s /* fine)'",
  'select time, inserted, into_tank, update from plant.meter',
  'select time, power - -1 from plant.meter',
  'with recent as (select * from plant.meter) select * from recent',
  '(SELECT time, power FROM plant.meter)',
])('lets through %s', (query) => {
  expect(checkReadOnly(query)).toBe(query);
  expect(checkReadOnly(`\n ${query};\n`)).toBe(query);
});

it.each([
  ['', 'begins otherwise'],
  ['drop table plant.meter', 'begins otherwise'],
  ["'select' drop table plant.meter", 'begins otherwise'],
  ['select power into root.copy(power) from root.plant.line1', 'has INTO'],
  ['select power\nInTo\troot.copy(power) from root.plant.line1', 'has INTO'],
  ['select power+1into root.copy(power) from root.plant.line1', 'has INTO'],
  ["select '\\' into root.copy(a) from root.a where b = '\\'", 'has INTO'],
  ['with a as (select 1) insert into b select * from a', 'has INSERT'],
  ['with a as (select 1) delete from b', 'has DELETE'],
  ['with a as (select 1) update b set c = 1', 'has UPDATE'],
  ['select 1; drop table plant.meter', 'has a second statement'],
  ["select 1 -- it's\n into x", 'has a comment'],
  ["select * from forecast/**/(model_id => 'arima')", 'has a comment'],
  ["select 'open from plant.meter", "has a ' that is never closed"],
  ["select * from forecast(model_id => 'arima')", 'calls a model'],
  ['select * from "forecast"(model_id => \'arima\')', 'calls a model'],
  ['select * from table("CLASSIFY"\n (model_id => \'stray\'))', 'calls a model'],
  ["select `forecast`(power, 'MODEL_ID'='arima') from root.a", 'calls a model'],
])('refuses %j, which %s', (query, problem) => {
  expect(() => checkReadOnly(query, 'This')).toThrow(new RegExp(`^This must be one SELECT.* it ${problem}`));
});

it('takes no notice of what is quoted, and still sees what follows it', () => {
  const pieces = fc.constantFrom("'", '"', '`', '\\', ';', '--', '/*', ' into ', 'forecast(', '\n', 'a');
  const property = fc.property(fc.string({ unit: pieces }), fc.string({ unit: pieces }), (name, text) => {
    const query = `select ${quoteIdentifier(name)} from t where note = ${quoteLiteral(text)}`;
    expect(checkReadOnly(query)).toBe(query);
    expect(() => checkReadOnly(`${query} into root.copy(a)`)).toThrow('has INTO');
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});
