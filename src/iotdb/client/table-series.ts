import { AinodeError } from '../../base/errors.js';
import { toDoubles } from '../../series/frame.js';
import { quoted } from '../../base/text.js';
import { checkReadOnly } from './read-only.js';
import {
  isQuery,
  NUMERIC_TYPES,
  quoteTable,
  type Target,
  timeConditions,
  tooManySeries,
  whereClause,
} from './dataset.js';
import type { SeriesSpool, SpooledSeries } from './series-spool.js';
import type { SqlClient, SqlPage } from './sql-client.js';
import { quoteIdentifier } from './sql-text.js';

/** A user's query cannot be cut into short ones, so it gets a time-out of its own, and runs once. */
const QUERY_TIMEOUT_MS = 3_600_000;
/** Past this count, runs shorter than this many rows on average mean that the order is wrong. */
const FEW_RUNS = 16;
const SHORT_RUN_ROWS = 4;

/** Consecutive rows with the same texts and rising times. It has a series for each numeric column. */
interface Run {
  lastTime: bigint;
  series: SpooledSeries[];
}

/** Divides the rows of one result among series. */
class RowSorter {
  rows = 0;
  private restarts = 0;
  private readonly runs = new Map<string, Run>();

  constructor(
    private readonly spool: SeriesSpool,
    private readonly maxSeries: number,
  ) {}

  add({ names, columns }: SqlPage): void {
    const time = columns[names.findIndex((name) => name.toLowerCase() === 'time')];
    if (time?.type !== 'INT64') {
      throw new AinodeError('invalid_input', 'A training query needs a column named time. Select it too.');
    }
    const tags = columns.filter(({ type }) => type === 'TEXT');
    const fields = columns.flatMap((column, index) =>
      column !== time && NUMERIC_TYPES.includes(column.type)
        ? { name: names[index], values: toDoubles(column) }
        : [],
    );
    time.values.forEach((at, row) => {
      this.rows++;
      if (time.nulls?.[row] || fields.length === 0) return;
      const texts = tags.map(({ values, nulls }) => (nulls?.[row] ? null : values[row]));
      const { series } = this.runOf(JSON.stringify(texts), at, fields);
      fields.forEach(({ values }, field) => {
        // As in the tree model, a series has no row where it has no value.
        if (!Number.isNaN(values[row])) this.spool.append(series[field], at, values[row]);
      });
    });
  }

  /** Without its tags, the next device shows only by the time starting again. */
  private runOf(key: string, time: bigint, fields: { name: string }[]): Run {
    const current = this.runs.get(key);
    if (current && time > current.lastTime) return Object.assign(current, { lastTime: time });
    if (current && ++this.restarts > FEW_RUNS && this.restarts * SHORT_RUN_ROWS > this.rows) {
      throw new AinodeError(
        'invalid_input',
        'The times of the training query repeat or fall. Select the tag columns too, and order by time.',
      );
    }
    if (this.spool.count + fields.length > this.maxSeries) throw tooManySeries(this.maxSeries);
    const series = fields.map(({ name }) => this.spool.add(key === '[]' ? name : `${name} ${key}`));
    const run = { lastTime: time, series };
    this.runs.set(key, run);
    return run;
  }
}

/** The tags and the numeric fields of a table, device by device. */
async function queryOfTable(client: SqlClient, target: Target): Promise<string> {
  const table = quoteTable(target.name);
  const tags: string[] = [];
  const fields: string[] = [];
  for (const { ColumnName, DataType, Category } of await client.records(`describe ${table}`)) {
    // The first names are those of 2.0.1-beta.
    if (Category === 'ID' || Category === 'TAG') tags.push(quoteIdentifier(String(ColumnName)));
    else if (NUMERIC_TYPES.includes(DataType)) fields.push(quoteIdentifier(String(ColumnName)));
  }
  const order = [...tags, 'time'];
  const where = whereClause(timeConditions([target]));
  return `select ${[...order, ...fields].join(', ')} from ${table}${where} order by ${order.join(', ')}`;
}

/** Reads tables and queries into the spool, and gives the number of their rows. */
export async function spoolTables(
  client: SqlClient,
  targets: Target[],
  spool: SeriesSpool,
  maxSeries: number,
): Promise<number> {
  let rows = 0;
  for (const target of targets) {
    const sorter = new RowSorter(spool, maxSeries);
    try {
      const query = isQuery(target.name)
        ? checkReadOnly(target.name, 'A training query')
        : await queryOfTable(client, target);
      for await (const page of client.query(query, { timeoutMs: QUERY_TIMEOUT_MS })) sorter.add(page);
    } catch (error) {
      if (!(error instanceof AinodeError) || error.code !== 'refused') throw error;
      throw new AinodeError(
        'invalid_input',
        `Cannot read ${quoted(target.name, 200)} in the table model, where a table is named as ` +
          `database.table. IoTDB answered ${error.message}`,
      );
    }
    rows += sorter.rows;
  }
  return rows;
}
