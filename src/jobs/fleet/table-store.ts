import { AinodeError } from '../../base/errors.js';
import type { SqlClient, SqlPage } from '../../iotdb/client/sql-client.js';
import { quoteIdentifier, quoteLiteral } from '../../iotdb/client/sql-text.js';
import { concatFrames } from '../../series/columns.js';
import { type Column, toDoubles } from '../../series/frame.js';
import type { TableName } from '../job.js';
import {
  type Extent,
  groupBy,
  type Location,
  QUERY,
  type Result,
  type Span,
  type Store,
  timeCondition,
} from './fleet.js';
import { RowCollector, type Rows } from './rows.js';

export type TagValues = (string | null)[];

export interface TableSchema {
  time: string;
  tags: string[];
  /** The type of each field. */
  fields: Map<string, string>;
}

/** IoTDB's codes for a database and a table that do not exist. */
const ABSENT = /^(500|550):/;

export const quoteTableName = ({ database, table }: TableName): string =>
  `${quoteIdentifier(database)}.${quoteIdentifier(table)}`;

export const printTableName = ({ database, table }: TableName): string => `${database}.${table}`;

/** Such as `plant.pumps{line="a",pump="p1"}`. A tag that is not set is left out, so a new tag renames nothing. */
export function printDevice(name: TableName, tags: string[], values: TagValues): string {
  const pairs = tags.flatMap((tag, at) =>
    values[at] === null ? [] : `${tag}=${JSON.stringify(values[at])}`,
  );
  return printTableName(name) + (pairs.length > 0 ? `{${pairs.join(',')}}` : '');
}

const tagIs = (tag: string, value: string | null): string =>
  `${quoteIdentifier(tag)} ${value === null ? 'is null' : `= ${quoteLiteral(value)}`}`;

export const tagsAt = (columns: Column[], row: number): TagValues =>
  columns.map(({ values, nulls }) => (nulls?.[row] ? null : String(values[row])));

export async function describeTable(client: SqlClient, name: TableName): Promise<TableSchema | undefined> {
  const columns = await client.records(`describe ${quoteTableName(name)}`).catch((error: unknown) => {
    if (!(error instanceof AinodeError && ABSENT.test(error.message))) throw error;
  });
  if (!columns) return undefined;
  // The second names are those of 2.0.1-beta.
  const ofCategory = (...categories: string[]): [string, string][] =>
    columns
      .filter(({ Category }) => categories.includes(String(Category)))
      .map(({ ColumnName, DataType }) => [String(ColumnName), String(DataType)]);
  return {
    time: ofCategory('TIME')[0]?.[0] ?? 'time',
    tags: ofCategory('TAG', 'ID').map(([tag]) => tag),
    fields: new Map(ofCategory('FIELD', 'MEASUREMENT')),
  };
}

/** Where each run of rows with the same tags ends. */
function runEnds({ times }: SqlPage, tags: Column[]): number[] {
  const ends = new Set([times.length]);
  for (const { values, nulls } of tags) {
    for (let row = 1; row < times.length; row++) {
      if (values[row] !== values[row - 1] || nulls?.[row] !== nulls?.[row - 1]) ends.add(row);
    }
  }
  return [...ends].filter((end) => end > 0).sort((a, b) => a - b);
}

function tagColumn(value: string | null, rows: number): Column {
  const values = new Array<string>(rows).fill(value ?? '');
  return value === null
    ? { type: 'TEXT', values, nulls: new Uint8Array(rows).fill(1) }
    : { type: 'TEXT', values };
}

export class TableStore implements Store {
  private inUse = false;

  /** `tags` orders the values in a location. `schema` is absent until the table exists. */
  constructor(
    private readonly client: SqlClient,
    private readonly name: TableName,
    private readonly tags: string[],
    private schema: TableSchema | undefined,
    private readonly mostRows: number,
  ) {}

  async read(locations: Location[], span: Span, options?: { flagged: boolean }): Promise<Rows[]> {
    const collector = new RowCollector(this.mostRows, locations.length);
    const count = this.tags.length;
    for (const { columns, present, devices, from } of await this.groupsOf(locations, span)) {
      const selected = [...this.tags, this.time, ...present].map(quoteIdentifier);
      const flag = options?.flagged ? ` and ${quoteIdentifier(columns[0])} = 1` : '';
      for await (const page of this.client.query(`select ${selected.join(', ')} ${from}${flag}`, QUERY)) {
        const tags = page.columns.slice(0, count);
        const times = page.columns[count].values as BigInt64Array;
        const values = columns.map((name) =>
          present.includes(name)
            ? toDoubles(page.columns[count + 1 + present.indexOf(name)])
            : new Float64Array(times.length).fill(NaN),
        );
        let start = 0;
        for (const end of runEnds(page, tags)) {
          const piece = {
            times: times.subarray(start, end),
            values: values.map((all) => all.subarray(start, end)),
          };
          for (const index of devices.get(JSON.stringify(tagsAt(tags, start))) ?? [])
            collector.add(index, piece);
          start = end;
        }
      }
    }
    return locations.map(({ columns }, index) => collector.rowsOf(index, columns.length));
  }

  async extents(locations: Location[], span: Span): Promise<(Extent | undefined)[]> {
    const extents = new Array<Extent | undefined>(locations.length).fill(undefined);
    const tags = this.tags.map(quoteIdentifier);
    for (const { present, devices, from } of await this.groupsOf(locations, span)) {
      const selected = [...tags, ...['min', 'max'].map((end) => `${end}(${quoteIdentifier(this.time)})`)];
      const filled = present.map((name) => `${quoteIdentifier(name)} is not null`).join(' or ');
      const grouping = tags.length > 0 ? ` group by ${tags.join(', ')}` : '';
      const { rows } = await this.client.table(
        `select ${selected.join(', ')} ${from} and (${filled})${grouping}`,
        QUERY,
      );
      for (const row of rows) {
        const [first, last] = row.slice(tags.length);
        if (typeof first !== 'bigint' || typeof last !== 'bigint') continue;
        for (const index of devices.get(JSON.stringify(row.slice(0, tags.length))) ?? [])
          extents[index] = { first, last };
      }
    }
    return extents;
  }

  async write(results: Result[]): Promise<void> {
    await this.useDatabase();
    for (const group of groupBy(results, ({ location }) => JSON.stringify(location.columns)).values()) {
      const frame = concatFrames(
        group.map(({ location, frame: { times, columns } }) => {
          const tags = (JSON.parse(location.device) as TagValues).map((value) =>
            tagColumn(value, times.length),
          );
          return { times, columns: [...tags, ...columns] };
        }),
      );
      const names = [...this.tags, ...group[0].location.columns];
      await this.client.insertIntoTable({ target: this.name.table, names, ...frame }, this.tags.length);
    }
  }

  /** The table model deletes whole rows. */
  async erase({ device }: Location, span: Required<Span>): Promise<void> {
    await this.useDatabase();
    const conditions = [timeCondition(span, quoteIdentifier(this.time)), ...this.conditionsOf(device)];
    const cases = [conditions.join(' and ')];
    // Where times are not milliseconds, IoTDB misses the partition in which the span begins, and deletes nothing.
    // A further case that spans all time and fits no device sends the statement to every region.
    if (this.client.timePrecision !== 'ms' && this.tags.length > 0)
      cases.push(['a', 'b'].map((value) => tagIs(this.tags[0], value)).join(' and '));
    await this.client.execute(`delete from ${quoteIdentifier(this.name.table)} where ${cases.join(' or ')}`);
  }

  describe({ device, columns }: Location): string {
    return `${printDevice(this.name, this.tags, JSON.parse(device) as TagValues)}: ${columns.join(', ')}`;
  }

  private get time(): string {
    return this.schema?.time ?? 'time';
  }

  private conditionsOf(device: string): string[] {
    return (JSON.parse(device) as TagValues).map((value, at) => tagIs(this.tags[at], value));
  }

  /** One group for each query: locations that want the same columns, of which the table has at least one. */
  private async groupsOf(
    locations: Location[],
    span: Span,
  ): Promise<{ columns: string[]; present: string[]; devices: Map<string, number[]>; from: string }[]> {
    const isPresent = (name: string): boolean => this.schema?.fields.has(name) ?? false;
    // Writing creates the table and its columns, perhaps through another session.
    if (!locations.every(({ columns }) => columns.every(isPresent))) {
      this.schema = await describeTable(this.client, this.name);
    }
    const groups = groupBy(locations.keys(), (index) => JSON.stringify(locations[index].columns));
    return [...groups.values()].flatMap((indexes) => {
      const { columns } = locations[indexes[0]];
      const present = columns.filter(isPresent);
      const devices = groupBy(indexes, (index) => locations[index].device);
      const any = [...devices.keys()].map((device) => `(${this.conditionsOf(device).join(' and ')})`);
      const chosen = this.tags.length > 0 ? ` and (${any.join(' or ')})` : '';
      const from = `from ${quoteTableName(this.name)} where ${timeCondition(span, quoteIdentifier(this.time))}${chosen}`;
      return present.length > 0 ? { columns, present, devices, from } : [];
    });
  }

  /** A tablet names only its table. */
  private async useDatabase(): Promise<void> {
    if (this.inUse) return;
    const database = quoteIdentifier(this.name.database);
    await this.client.execute(`use ${database}`).catch(async (error: unknown) => {
      if (!(error instanceof AinodeError && ABSENT.test(error.message))) throw error;
      await this.client.execute(`create database if not exists ${database}`);
      await this.client.execute(`use ${database}`);
    });
    this.inUse = true;
  }
}
