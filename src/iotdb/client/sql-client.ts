import type { Int64 } from 'thrift';
import type { TSStatus } from '../../../thrift/generated/common_types.js';
import Session from '../../../thrift/generated/Session.js';
import wire from '../../../thrift/generated/session_types.js';
import { type Address, formatAddress } from '../../base/address.js';
import { AinodeError, messageOf } from '../../base/errors.js';
import type { Column, Frame } from '../../series/frame.js';
import { Connection, type ConnectOptions } from '../wire/connection.js';
import { decodeTsBlock } from '../wire/tsblock/decode.js';
import { toInt64 } from '../wire/thrift.js';
import { encodeTablet, type Tablet } from './tablet.js';

export interface SqlOptions extends Address, ConnectOptions {
  username: string;
  password: string;
  /** For times written in statements: `UTC+8`, `+08:00` or `Asia/Shanghai`. */
  timeZone: string;
  dialect?: 'tree' | 'table';
  /** How the names of the settings with the user name and the password begin, for messages. */
  loginSettings?: string;
}

export interface QueryOptions {
  /** IoTDB sends whole blocks until it has reached this many rows. */
  pageRows?: number;
  /** For the whole query, reading included. Absent for the cluster's `query_timeout_threshold`. */
  timeoutMs?: number;
}

/** Consecutive rows of a result, with the columns in SELECT order. */
export interface SqlPage extends Frame {
  names: string[];
  /** False where `times` means nothing, as in the table dialect, whose time is an ordinary column. */
  hasTimes: boolean;
}

export type SqlValue = number | bigint | boolean | string | null;
export type SqlRecord = Record<string, SqlValue>;

/** A whole result as a SQL user sees it. The times, if any, are a first column named Time. */
export interface SqlTable {
  names: string[];
  types: string[];
  rows: SqlValue[][];
}

interface Statement {
  text: string;
  fetchSize: number;
  timeoutMs?: Int64;
  /** How long IoTDB may work on it without a word. */
  workMs: number;
  reply: wire.TSExecuteStatementResp;
}

const PROTOCOL_V3 = 2;
const DEFAULT_PAGE_ROWS = 10_000;
const STRING_TYPE = 11;
const Category = { tag: 0, field: 1 };
const Status = { success: 200, doneButRedirect: 400, wrongPassword: 801, unknownUser: 804 };

/** One session with a DataNode. A statement that IoTDB refuses throws 'refused', with IoTDB's code and message. */
export class SqlClient {
  private constructor(
    private readonly connection: Connection<Session.Client>,
    private readonly ids: { sessionId: Int64; statementId: Int64 },
    /** The unit of the cluster's times: ms, us or ns. */
    readonly timePrecision: string,
  ) {}

  static async connect(options: SqlOptions): Promise<SqlClient> {
    const connection = await Connection.open(Session.Client, options, options).catch((error: unknown) => {
      throw new AinodeError(
        'unavailable',
        `${messageOf(error)} Check that IoTDB runs, and that ain_cluster_ingress_address and ain_cluster_ingress_port name a DataNode's SQL port.`,
      );
    });
    try {
      const { sessionId, configuration } = await logIn(connection.client, options);
      const ids = {
        sessionId: sessionId!,
        statementId: await connection.client.requestStatementId(sessionId!),
      };
      return new SqlClient(connection, ids, configuration?.timestamp_precision ?? 'ms');
    } catch (error) {
      connection.close();
      throw error;
    }
  }

  /** Runs a statement for its effect. */
  async execute(text: string): Promise<void> {
    await this.release(await this.start(text));
  }

  /** Reads a result page by page, so that memory does not grow with it. The loop may be left early. */
  async *query(text: string, options?: QueryOptions): AsyncGenerator<SqlPage> {
    yield* this.pages(await this.start(text, options));
  }

  /** Reads a small result whole. A statement without a result gives no columns. */
  async table(text: string, options?: QueryOptions): Promise<SqlTable> {
    const statement = await this.start(text, options);
    const names = statement.reply.columnNames ?? [];
    const types = statement.reply.columnTypes ?? [];
    const rows: SqlValue[][] = [];
    for await (const { times, columns, hasTimes } of this.pages(statement)) {
      times.forEach((time, row) => {
        const values = columns.map((column) => valueAt(column, row));
        rows.push(hasTimes ? [time, ...values] : values);
      });
    }
    if (names.length === 0 || statement.reply.ignoreTimestamp) return { names, types, rows };
    return { names: ['Time', ...names], types: ['INT64', ...types], rows };
  }

  /** The rows of a small result, keyed by column name. */
  async records(text: string, options?: QueryOptions): Promise<SqlRecord[]> {
    const { names, rows } = await this.table(text, options);
    return rows.map((row) => Object.fromEntries(names.map((name, index) => [name, row[index]])));
  }

  /** Writes one device for each tablet, in the tree model. Missing series are created. */
  async insertTablets(tablets: Tablet[]): Promise<void> {
    const encoded = tablets.map(encodeTablet);
    const request = new wire.TSInsertTabletsReq({
      sessionId: this.ids.sessionId,
      prefixPaths: encoded.map(({ prefixPath }) => prefixPath),
      measurementsList: encoded.map(({ measurements }) => measurements),
      valuesList: encoded.map(({ values }) => values),
      timestampsList: encoded.map(({ timestamps }) => timestamps),
      typesList: encoded.map(({ types }) => types),
      sizeList: encoded.map(({ size }) => size),
    });
    checkStatus(await this.connection.client.insertTablets(request));
  }

  /** Writes a table of the database in use, and creates it if need be. Its first `tagCount` columns are tags. */
  async insertIntoTable(tablet: Tablet, tagCount: number): Promise<void> {
    const encoded = encodeTablet(tablet);
    const request = new wire.TSInsertTabletReq({
      ...encoded,
      sessionId: this.ids.sessionId,
      types: encoded.types.fill(STRING_TYPE, 0, tagCount),
      writeToTable: true,
      columnCategories: tablet.names.map((_, index) => (index < tagCount ? Category.tag : Category.field)),
    });
    checkStatus(await this.connection.client.insertTablet(request));
  }

  /** IoTDB ends the session, and its queries, when the connection closes. */
  close(): void {
    this.connection.close();
  }

  private async start(text: string, options: QueryOptions = {}): Promise<Statement> {
    const paging = {
      fetchSize: options.pageRows ?? DEFAULT_PAGE_ROWS,
      timeoutMs: options.timeoutMs === undefined ? undefined : toInt64(options.timeoutMs),
    };
    const workMs = options.timeoutMs ?? 0;
    const request = new wire.TSExecuteStatementReq({ ...this.ids, ...paging, statement: text });
    const reply = await this.connection.patiently(workMs, (client) => client.executeStatementV2(request));
    checkStatus(reply.status);
    return { text, ...paging, workMs, reply };
  }

  private async *pages(statement: Statement): AsyncGenerator<SqlPage> {
    const { text, reply, workMs, ...paging } = statement;
    const names = reply.columnNames ?? [];
    // A block has each distinct column once, in an order of the DataNode's own.
    const indexes = reply.blockIndexes ?? names.map((name, at) => reply.blockIndexByName?.[name] ?? at);
    try {
      for (let part: wire.TSFetchResultsResp = reply; ;) {
        for (const block of part.blocks ?? []) {
          const { times, columns } = decodeTsBlock(block);
          const selected = indexes.map((at): Column =>
            at < 0 ? { type: 'INT64', values: times } : columns[at],
          );
          yield { names, hasTimes: !reply.ignoreTimestamp, times, columns: selected };
        }
        if (!part.moreData) return;
        const request = { ...this.ids, ...paging, statement: text, queryId: reply.queryId!, isAlign: true };
        part = await this.connection.patiently(workMs, (client) =>
          client.fetchResultsV2(new wire.TSFetchResultsReq(request)),
        );
        checkStatus(part.status);
      }
    } finally {
      await this.release(statement);
    }
  }

  private async release({ reply: { queryId } }: Statement): Promise<void> {
    if (!queryId) return;
    // It fails only on a broken connection, which has released the query too and must not hide an earlier error.
    await this.connection.client
      .closeOperation(new wire.TSCloseOperationReq({ ...this.ids, queryId }))
      .catch(() => {});
  }
}

async function logIn(client: Session.Client, options: SqlOptions): Promise<wire.TSOpenSessionResp> {
  const { username, password, timeZone, dialect = 'tree', loginSettings = 'ain_cluster_ingress' } = options;
  const configuration = { version: 'V_1_0', sql_dialect: dialect };
  const failure = `Could not log in to IoTDB at ${formatAddress(options)} as ${username}`;
  const reply = await client
    .openSession(
      new wire.TSOpenSessionReq({
        protocolVersion: PROTOCOL_V3,
        timeZone,
        username,
        password,
        configuration,
      }),
    )
    .catch((error: unknown) => {
      // IoTDB has no status for a time zone that it does not know, or for the other protocol: the call just fails.
      throw new AinodeError(
        'unavailable',
        `${failure} (${messageOf(error)}). Check that this is a DataNode's SQL port, that Java knows the time zone "${timeZone}", and that compression and TLS are set as in IoTDB.`,
      );
    });
  const { code, message } = reply.status;
  if (code === Status.success) return reply;
  const reason =
    code === Status.wrongPassword || code === Status.unknownUser
      ? `wrong user name or password. Check ${loginSettings}_username and ${loginSettings}_password.`
      : `${code}: ${password ? message?.replaceAll(password, '***') : message}`;
  throw new AinodeError('refused', `${failure}: ${reason}`);
}

function checkStatus({ code, message, subStatus }: TSStatus): void {
  if (code === Status.success || code === Status.doneButRedirect) return;
  // A statement with several parts has the reason in the status of the part that failed.
  subStatus?.forEach(checkStatus);
  throw new AinodeError('refused', `${code}: ${message ?? 'IoTDB gave no reason.'}`);
}

function valueAt({ type, values, nulls }: Column, row: number): SqlValue {
  if (nulls?.[row]) return null;
  return type === 'BOOLEAN' ? values[row] === 1 : values[row];
}
