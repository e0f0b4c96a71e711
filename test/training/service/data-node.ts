import { type Column, doubleColumn, sliceFrame } from '../../../src/series/frame.js';
import { encodeTsBlock } from '../../../src/iotdb/wire/tsblock/encode.js';
import { toInt64 } from '../../../src/iotdb/wire/thrift.js';
import Session from '../../../thrift/generated/Session.js';
import { ThriftServer } from './thrift-server.js';

export const PASSWORD = 'right-password';
export const START = Date.UTC(2024, 0, 1);
export const HOUR = 3_600_000;

export type Table = Record<string, Column>;

export const textColumn = (values: string[]): Column => ({ type: 'TEXT', values });
export const timeColumn = (times: number[]): Column => ({
  type: 'INT64',
  values: BigInt64Array.from(times, BigInt),
});
export const numberColumn = (values: (number | null)[]): Column => ({
  ...doubleColumn(Float64Array.from(values, Number)),
  nulls: Uint8Array.from(values, (value) => Number(value === null)),
});

export const hours = (rows: number) => Array.from({ length: rows }, (_, row) => START + row * HOUR);

export const valueAt = (row: number) => 50 + 8 * Math.sin((Math.PI * row) / 12) + 3 * Math.sin(row / 1.7);
export const wave = (rows: number, first = 0) =>
  Array.from({ length: rows }, (_, row) => valueAt(first + row));

const OK = { code: 200 };
const plain = (path: string) => path.replaceAll('`', '');

/** Knows the statements that training sends for series with plain names. test/e2e has the real SQL. */
export class MockDataNode {
  /** Hourly from START, by path. */
  readonly series = new Map<string, number[] | 'TEXT'>();
  /** The results of the table model, by statement. */
  readonly tables = new Map<string, Table>();
  readonly statements: string[] = [];
  readonly server = new ThriftServer(() => new Session.Processor(this.handlers()));
  /** Statements are answered once this settles. */
  private gate = Promise.resolve();

  get settings() {
    return { ain_cluster_ingress_port: this.server.port, ain_cluster_ingress_password: PASSWORD };
  }

  get login() {
    return {
      host: '127.0.0.1',
      port: this.server.port,
      username: 'root',
      password: PASSWORD,
      timeZone: 'UTC',
    };
  }

  /** Holds back the answers until the function that it gives is called. */
  pause() {
    let resume!: () => void;
    this.gate = new Promise((resolve) => (resume = resolve));
    return resume;
  }

  private treeResult(statement: string): { table: Table; times?: number[] } {
    const pattern = /^show timeseries (.*)$/.exec(statement)?.[1];
    if (pattern) {
      const matches = (path: string) =>
        pattern.endsWith('**') ? path.startsWith(plain(pattern).slice(0, -2)) : path === plain(pattern);
      const paths = [...this.series.keys()].filter(matches);
      const types = paths.map((path) => (this.series.get(path) === 'TEXT' ? 'TEXT' : 'DOUBLE'));
      return { table: { Timeseries: textColumn(paths), DataType: textColumn(types) } };
    }
    const [, count, measurement, device] = /^select (count\()?(`\w+`)\)? from (\S+)/.exec(statement)!;
    const bound = (pattern: RegExp, otherwise: number) => Number(pattern.exec(statement)?.[1] ?? otherwise);
    const from = bound(/time >= (\d+)/, 0);
    const to = bound(/time < (\d+)/, Infinity);
    const after = bound(/time > (\d+)/, -1);
    const all = this.series.get(plain(`${device}.${measurement}`)) as number[];
    const times = hours(all.length)
      .filter((time) => time >= from && time < to && time > after)
      .slice(0, bound(/limit (\d+)/, Infinity));
    if (count) return { table: { count: timeColumn([times.length]) } };
    return { table: { value: numberColumn(times.map((time) => all[(time - START) / HOUR])) }, times };
  }

  private handlers() {
    let dialect = '';
    let blocks: Buffer[] = [];
    const nextPage = () => ({ status: OK, blocks: blocks.splice(0, 1), moreData: blocks.length > 0 });
    return {
      openSession: ({ password, configuration }) => {
        dialect = configuration.sql_dialect;
        return { status: password === PASSWORD ? OK : { code: 801 }, sessionId: toInt64(1) };
      },
      requestStatementId: (sessionId) => sessionId,
      executeStatementV2: async ({ statement, fetchSize }) => {
        this.statements.push(statement);
        await this.gate;
        const { table, times } =
          dialect === 'tree'
            ? this.treeResult(statement)
            : { table: this.tables.get(statement), times: undefined };
        if (!table) return { status: { code: 550, message: 'Table does not exist' } };
        const columns = Object.values(table);
        const rows = columns[0].values.length;
        const frame = { times: BigInt64Array.from(times ?? Array(rows).fill(0), BigInt), columns };
        blocks = Array.from({ length: Math.ceil(rows / fetchSize) }, (_, page) =>
          encodeTsBlock(sliceFrame(frame, page * fetchSize, (page + 1) * fetchSize)),
        );
        return {
          ...nextPage(),
          queryId: toInt64(1),
          columnNames: Object.keys(table),
          ignoreTimestamp: !times,
        };
      },
      fetchResultsV2: (request) => request && nextPage(),
      closeOperation: (request) => request && OK,
    };
  }
}
