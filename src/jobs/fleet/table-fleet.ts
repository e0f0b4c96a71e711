import { quoted } from '../../base/text.js';
import type { SqlClient } from '../../iotdb/client/sql-client.js';
import type { Job, TableSource } from '../job.js';
import { errorAtKey } from '../mapping.js';
import {
  type Fleet,
  type Listing,
  type Location,
  type Member,
  QUERY,
  READABLE_TYPES,
  type Store,
} from './fleet.js';
import {
  describeTable,
  printDevice,
  printTableName,
  quoteTableName,
  type TableSchema,
  TableStore,
  tagsAt,
} from './table-store.js';

const listed = (names: Iterable<string>): string => [...names].join(', ') || 'none';

function checkSource(
  { origin, fields, covariates }: Job,
  { table, where }: TableSource,
  schema: TableSchema,
): void {
  const name = printTableName(table);
  for (const field of [...fields, ...covariates]) {
    const type = schema.fields.get(field);
    if (READABLE_TYPES.includes(type)) continue;
    const problem = type
      ? `the field ${quoted(field)} is ${type}, and a model needs numbers. Leave it out.`
      : `${name} has no field ${quoted(field)}. Its fields are ${listed(schema.fields.keys())}.`;
    throw errorAtKey(origin, fields.includes(field) ? 'fields' : 'covariates', problem);
  }
  for (const tag of where.keys()) {
    if (schema.tags.includes(tag)) continue;
    throw errorAtKey(
      origin,
      `where.${tag}`,
      `${name} has no tag ${quoted(tag)}. Its tags are ${listed(schema.tags)}.`,
    );
  }
}

export class TableFleet implements Fleet {
  private constructor(
    private readonly client: SqlClient,
    private readonly job: Job,
    private readonly tables: TableSource,
    private readonly tags: string[],
    readonly source: Store,
    readonly results: Store,
  ) {}

  static async open(client: SqlClient, job: Job, tables: TableSource, mostRows: number): Promise<TableFleet> {
    const { table, into } = tables;
    const schema = await describeTable(client, table);
    if (!schema) {
      throw errorAtKey(
        job.origin,
        'table',
        `there is no table ${printTableName(table)}. Check it with "show tables".`,
      );
    }
    checkSource(job, tables, schema);
    const { tags } = schema;
    const written = await describeTable(client, into);
    const foreign = written?.tags.find((tag) => !tags.includes(tag));
    if (foreign) {
      throw errorAtKey(
        job.origin,
        'into',
        `${printTableName(into)} has the tag ${quoted(foreign)}, which ${printTableName(table)} lacks. Choose another table.`,
      );
    }
    const source = new TableStore(client, table, tags, schema, mostRows);
    return new TableFleet(
      client,
      job,
      tables,
      tags,
      source,
      new TableStore(client, into, tags, written, mostRows),
    );
  }

  async list(keep: (name: string) => boolean): Promise<Listing> {
    const { job, tags } = this;
    const { table, where } = this.tables;
    const columns = [...job.fields, ...job.covariates];
    const members: Member[] = [];
    let matched = 0;
    for await (const values of this.devices()) {
      if (!tags.every((tag, at) => where.get(tag)?.includes(values[at]) ?? true)) continue;
      matched++;
      const name = printDevice(table, tags, values);
      if (!keep(name)) continue;
      const set = tags.flatMap((tag, at) => (values[at] === null ? [] : [[tag, values[at]] as const]));
      members.push({
        name,
        source: { device: JSON.stringify(values), columns },
        tags: Object.fromEntries(set),
      });
    }
    if (matched > 0) return { members, matched, leftOut: 0 };
    const [key, problem] =
      where.size > 0 ? ['where', 'no device with these tags'] : ['table', 'no device yet'];
    throw errorAtKey(
      job.origin,
      key,
      `${printTableName(table)} has ${problem}. Check it with "show devices".`,
    );
  }

  resultsOf({ source }: Member, names: string[], field?: number): Location {
    const prefix = field !== undefined && this.job.fields.length > 1 ? `${source.columns[field]}_` : '';
    return { device: source.device, columns: names.map((name) => prefix + name) };
  }

  private async *devices(): AsyncGenerator<(string | null)[]> {
    if (this.tags.length === 0) return yield [];
    const statement = `show devices from ${quoteTableName(this.tables.table)}`;
    for await (const { names, times, columns } of this.client.query(statement, QUERY)) {
      const tags = this.tags.map((tag) => columns[names.indexOf(tag)]);
      for (let row = 0; row < times.length; row++) yield tagsAt(tags, row);
    }
  }
}
