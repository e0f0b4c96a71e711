import { readdirSync } from 'node:fs';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { checkDataset, type Dataset, quoteTable } from '../../../src/iotdb/client/dataset.js';
import { withTrainingData } from '../../../src/iotdb/client/training-data.js';
import { scratchFolder } from '../../support/scratch.js';
import { hours, numberColumn, type Table, textColumn, timeColumn, wave } from './data-node.js';
import { useDataNode } from './support.js';

const dataNode = useDataNode();
const QUERY = 'select * from plant.meter';

/** The times and values of each series, by name. */
function readAll(dialect: Dataset['dialect'], name: string, maxSeries = 100) {
  const source = { login: dataNode.login, maxSeries, scratchFolder: scratchFolder() };
  return withTrainingData({ ...source, dataset: { dialect, targets: [{ name }] } }, async (data) => {
    expect(readdirSync(source.scratchFolder)).toEqual([]);
    const all: Record<string, { times: number[]; values: number[] }> = {};
    for (const { name } of await data.series()) {
      all[name] = { times: [], values: [] };
      for await (const { times, values } of data.read(name)) {
        all[name].times.push(...Array.from(times, Number));
        all[name].values.push(...values);
      }
    }
    return all;
  });
}

function readTable(table: Table, maxSeries?: number) {
  dataNode.tables.set(QUERY, table);
  return readAll('table', QUERY, maxSeries);
}

it.each([100_000, 100_001])('reads %d rows in queries of bounded length', async (rows) => {
  dataNode.series.set('root.long.device.s', wave(rows));
  dataNode.statements.length = 0;
  const { times, values } = (await readAll('tree', 'root.long.**'))['root.long.device.s'];
  expect(times.join()).toBe(hours(rows).join());
  expect(values.join()).toBe(wave(rows).join());
  const reads = dataNode.statements.filter((text) => text.endsWith('limit 100000'));
  expect(reads).toHaveLength(2);
});

it('sorts the mixed rows of a query into a series for each device, without its nulls', async () => {
  const row = fc.tuple(fc.constantFrom('a', 'b', ''), fc.option(fc.integer()));
  const someRows = fc.array(row, { minLength: 20, maxLength: 3000, size: 'max' });
  const property = fc.asyncProperty(someRows, async (rows) => {
    const expected = {};
    rows.forEach(([device, value], time) => {
      if (value === null) return;
      const series = (expected[`load ["${device}"]`] ??= { times: [], values: [] });
      series.times.push(time);
      series.values.push(value);
    });
    const table = {
      load: numberColumn(rows.map(([, value]) => value)),
      device: textColumn(rows.map(([device]) => device)),
      time: timeColumn([...rows.keys()]),
    };
    expect(await readTable(table)).toEqual(expected);
  });
  await fc.assert(property, { seed: 1, numRuns: 10 });
});

it.each([
  [{ load: numberColumn([1]) }, 'needs a column named time'],
  [{ time: timeColumn([1]), site: textColumn(['a']) }, 'No numeric series'],
  [{ time: timeColumn([]), load: numberColumn([]) }, 'has no rows'],
  [{ time: timeColumn(hours(50).reverse()), load: numberColumn(wave(50)) }, 'repeat or fall'],
])('refuses the unfit result %#', async (table, reason) => {
  await expect(readTable(table)).rejects.toThrow(reason);
});

it('refuses more series than the limit', async () => {
  const table = { time: timeColumn([1]), load: numberColumn([1]), flow: numberColumn([1]) };
  await expect(readTable(table, 1)).rejects.toThrow('raise ain_max_columns');
  await expect(readAll('tree', 'root.plant.**', 1)).rejects.toThrow('raise ain_max_columns');
});

it('quotes the name of a table, and takes no time range for a query', () => {
  expect(quoteTable('plant.meter; drop table x')).toBe('"plant"."meter; drop table x"');
  expect(quoteTable('"a.b"."c""d"')).toBe('"a.b"."c""d"');
  for (const name of ['meter', 'plant.a"b', 'plant.line1.**'])
    expect(() => quoteTable(name)).toThrow('no dataset');
  expect(() => checkDataset({ dialect: 'table', targets: [{ name: QUERY, end: '5' }] })).toThrow(
    'where clause',
  );
});
