import { toDoubles } from '../../series/frame.js';
import type { SeriesChunk, SeriesInfo, TrainingData } from '../../series/source.js';
import {
  NUMERIC_TYPES,
  type Target,
  timeConditions,
  type TimeRange,
  tooManySeries,
  whereClause,
} from './dataset.js';
import type { SqlClient } from './sql-client.js';
import { quotePath, quoteSeries } from './sql-text.js';

const ROWS_PER_QUERY = 100_000;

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
      const { rows } = await this.client.table(this.select(name, (column) => `count(${column})`));
      series.push({ name, rows: Number(rows[0]?.at(-1) ?? 0) });
    }
    return series;
  }

  /** IoTDB's time-out also counts the reader's time, so each query is short, and ends before its rows are used. */
  async *read(name: string): AsyncGenerator<SeriesChunk> {
    for (let after: string[] = []; ;) {
      const query = `${this.select(name, (column) => column, after)} limit ${ROWS_PER_QUERY}`;
      const chunks: SeriesChunk[] = [];
      for await (const { times, columns } of this.client.query(query)) {
        if (times.length > 0) chunks.push({ times, values: toDoubles(columns[0]) });
      }
      yield* chunks;
      if (chunks.reduce((rows, { times }) => rows + times.length, 0) < ROWS_PER_QUERY) return;
      after = [`time > ${chunks.at(-1)?.times.at(-1)}`];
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
