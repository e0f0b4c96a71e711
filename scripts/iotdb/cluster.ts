import { randomBytes } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { SqlClient, type SqlOptions } from '../../src/iotdb/client/sql-client.js';
import { quoteLiteral } from '../../src/iotdb/client/sql-text.js';
import { isIsolated } from './isolation.js';
import { findJars } from './jars.js';
import { withProgress } from './progress.js';
import { createSandbox, Daemon } from './sandbox.js';
import {
  PORT_KEYS,
  type Ports,
  type Role,
  type ServerOptions,
  serverCommand,
  writeConfiguration,
} from './servers.js';
import { freePorts, isListening, LOOPBACK } from './wait.js';

interface State extends ServerOptions {
  jars: string;
  ports: Ports;
  password: string;
  compact: boolean;
}

const stateFile = (folder: string): string => join(folder, 'cluster.json');

/** One ConfigNode and one DataNode. Any process that knows the folder can make one of these and control them. */
export class Cluster {
  constructor(readonly folder: string) {}

  /** Starts a new, empty cluster. It lasts until `remove` is called or this process ends. */
  static async create(options: ServerOptions = {}): Promise<{ cluster: Cluster; remove(): void }> {
    const jars = await findJars();
    const free = await freePorts(PORT_KEYS.length);
    const ports = Object.fromEntries(PORT_KEYS.map((key, index) => [key, free[index]])) as Ports;
    const { folder, remove } = createSandbox();
    const cluster = new Cluster(folder);
    cluster.save({ ...options, jars, ports, password: 'root', compact: false });
    await withProgress('Starting the ConfigNode', () => cluster.start('ConfigNode'));
    await withProgress('Starting the DataNode', () => cluster.start('DataNode'));
    if (!isIsolated()) {
      await cluster.randomisePassword();
      console.error(
        "IoTDB's ports are open on every network interface until it stops, so root has a random password.",
      );
    }
    return { cluster, remove };
  }

  get state(): State {
    return JSON.parse(readFileSync(stateFile(this.folder), 'utf8'));
  }

  get sqlOptions(): SqlOptions {
    const { ports, password, compact } = this.state;
    return { host: LOOPBACK, port: ports.dn_rpc_port, username: 'root', password, timeZone: 'UTC', compact };
  }

  connect(options: Partial<SqlOptions> = {}): Promise<SqlClient> {
    return SqlClient.connect({ ...this.sqlOptions, ...options });
  }

  /** Returns once the ConfigNode listens, or once the DataNode answers SQL. */
  async start(role: Role): Promise<void> {
    const { jars, ports, compact } = this.state;
    const home = join(this.folder, 'iotdb');
    writeConfiguration(home, ports, compact, this.state);
    const daemon = new Daemon(this.folder, role);
    daemon.spawn(serverCommand(role, home, jars, this.state), home, process.env);
    await daemon.waitUntil(() =>
      role === 'ConfigNode' ? isListening(ports.cn_internal_port) : this.answersSql(),
    );
  }

  stop(role: Role, signal?: NodeJS.Signals): Promise<void> {
    return new Daemon(this.folder, role).stop(signal);
  }

  async restart(role: Role, signal?: NodeJS.Signals): Promise<void> {
    await this.stop(role, signal);
    await this.start(role);
  }

  /** Restarts both servers on their data, with the compact protocol or another version's jars. */
  async restartWith(changes: Partial<Pick<State, 'compact' | 'jars'>>): Promise<void> {
    // An orderly stop takes far longer, and after a flush it has nothing left to save.
    await this.withSession((sql) => sql.execute('flush'));
    await this.stop('DataNode', 'SIGKILL');
    await this.stop('ConfigNode', 'SIGKILL');
    this.save({ ...this.state, ...changes });
    await this.start('ConfigNode');
    await this.start('DataNode');
  }

  /** Runs `use` in a session of its own. */
  async withSession<T>(use: (sql: SqlClient) => Promise<T>, options?: Partial<SqlOptions>): Promise<T> {
    const sql = await this.connect(options);
    try {
      return await use(sql);
    } finally {
      sql.close();
    }
  }

  private answersSql(): Promise<boolean> {
    return this.withSession(async (sql) => {
      const nodes = await sql.records('show datanodes');
      return nodes.some((node) => node.Status === 'Running');
    }).catch(() => false);
  }

  private async randomisePassword(): Promise<void> {
    // Later versions insist on both cases, a digit and a symbol.
    const password = `Ai1_${randomBytes(12).toString('hex')}`;
    await this.withSession((sql) => sql.execute(`alter user root set password ${quoteLiteral(password)}`));
    this.save({ ...this.state, password });
  }

  private save(state: State): void {
    writeFileSync(stateFile(this.folder), JSON.stringify(state), { mode: 0o600 });
  }
}
