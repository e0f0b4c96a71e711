import { toDoubles } from '../core/frame.js';
import type { SeriesChunk, SeriesInfo, TrainingData } from '../core/training.js';
import {
  NUMERIC_TYPES,
  type Target,
  timeConditions,
  type TimeRange,
  tooManySeries,
  whereClause,
} from './dataset.js';
import type { SqlClient, SqlPage } from './sql-client.js';
import { quotePath, quoteSeries } from './sql-text.js';

const ROWS_PER_QUERY = 100_000;

/** IoTDB takes a * in a name as a wildcard even in quotes, so a result may hold other series too. */
const indexOf = (name: string, names: string[]): number => Math.max(0, names.indexOf(name));

function chunkOf(name: string, { names, times, columns }: SqlPage): SeriesChunk {
  const column = columns[indexOf(name, names)];
  const [values, { nulls }] = [toDoubles(column), column];
  if (!nulls) return { times, values };
  const isPresent = (_: unknown, row: number): boolean => !nulls[row];
  return { times: times.filter(isPresent), values: values.filter(isPresent) };
}

/** The numeric series that path patterns match. One that several match is read once, over all their ranges. */
export class TreeSeries implements TrainingData {
  private readonly ranges = new Map<string, TimeRange[]>();

  constructor(
    private readonly client: SqlClient,
    private readonly targets: Target[],
    private readonly maxSeries: number,
  ) {}

  async series(): Promise<SeriesInfo[]> {
    this.ranges.clear();
    for (const target of this.targets) await this.match(target);
    const series: SeriesInfo[] = [];
    for (const name of [...this.ranges.keys()].sort()) {
      const { names, rows } = await this.client.table(this.select(name, (column) => `count(${column})`));
      series.push({ name, rows: Number(rows[0]?.[indexOf(`count(${name})`, names)] ?? 0) });
    }
    return series;
  }

  /** IoTDB's time-out also counts the reader's time, so each query is short, and ends before its rows are used. */
  async *read(name: string): AsyncGenerator<SeriesChunk> {
    for (let after: string[] = []; ;) {
      const query = `${this.select(name, (column) => column, after)} limit ${ROWS_PER_QUERY}`;
      const chunks: SeriesChunk[] = [];
      let rows = 0;
      for await (const page of this.client.query(query)) {
        if (page.times.length === 0) continue;
        rows += page.times.length;
        after = [`time > ${page.times.at(-1)}`];
        chunks.push(chunkOf(name, page));
      }
      yield* chunks.filter(({ times }) => times.length > 0);
      if (rows < ROWS_PER_QUERY) return;
    }
  }

  private async match(target: Target): Promise<void> {
    for await (const { names, columns } of this.client.query(`show timeseries ${quotePath(target.name)}`)) {
      const [paths, types] = ['Timeseries', 'DataType'].map(
        (name) => columns[names.indexOf(name)].values as string[],
      );
      for (const path of paths.filter((_, row) => NUMERIC_TYPES.includes(types[row]))) {
        this.ranges.set(path, [...(this.ranges.get(path) ?? []), target]);
      }
      if (this.ranges.size > this.maxSeries) throw tooManySeries(this.maxSeries);
    }
  }

  private select(name: string, expression: (column: string) => string, conditions: string[] = []): string {
    const { device, measurement } = quoteSeries(name);
    const where = whereClause([...timeConditions(this.ranges.get(name) ?? []), ...conditions]);
    return `select ${expression(measurement)} from ${device}${where}`;
  }
}
