import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Cluster } from './cluster.js';
import { projectPath } from './paths.js';
import { Daemon } from './sandbox.js';
import { freePorts, isListening, LOOPBACK } from './wait.js';

export type Settings = Record<string, string | number | boolean>;

/** Our built node, with a home of its own in a cluster's sandbox. */
export class Ainode {
  readonly home: string;
  readonly daemon: Daemon;
  private readonly settingsFile: string;

  constructor(
    private readonly cluster: Cluster,
    name = 'AINode',
  ) {
    this.home = join(cluster.folder, name);
    this.daemon = new Daemon(cluster.folder, name);
    this.settingsFile = join(this.home, 'conf', 'iotdb-ainode.properties');
  }

  /** The environment for this node's commands, without any setting from the caller's own. */
  get env(): NodeJS.ProcessEnv {
    const inherited = Object.entries(process.env).filter(([key]) => !/^(AIN_|CLUSTER_NAME$)/.test(key));
    return { ...Object.fromEntries(inherited), IOTDB_AINODE_HOME: this.home };
  }

  get port(): number {
    return Number(/^ain_rpc_port=(\d+)$/m.exec(readFileSync(this.settingsFile, 'utf8'))?.[1]);
  }

  /** Writes the settings that join the cluster from a free port, with `overrides` on top. */
  async configure(overrides: Settings = {}): Promise<void> {
    const { ports, password, compact } = this.cluster.state;
    const settings: Settings = {
      ain_seed_config_node: `${LOOPBACK}:${ports.cn_internal_port}`,
      ain_rpc_port: (await freePorts(1))[0],
      ain_cluster_ingress_port: ports.dn_rpc_port,
      ain_cluster_ingress_password: password,
      ain_thrift_compression_enabled: compact,
      ain_auto_download: false,
      ...overrides,
    };
    const lines = Object.entries(settings).map(([key, value]) => `${key}=${value}\n`);
    mkdirSync(join(this.home, 'conf'), { recursive: true });
    writeFileSync(this.settingsFile, lines.join(''), { mode: 0o600 });
  }

  /** Returns once it listens. */
  async start(): Promise<void> {
    this.daemon.spawn(
      [process.execPath, projectPath('dist', 'cli', 'main.js'), 'start'],
      this.home,
      this.env,
    );
    await this.daemon.waitUntil(() => isListening(this.port));
  }

  /** Starts it, and returns once the cluster lists it as Running. */
  async join(): Promise<void> {
    await this.start();
    // After a quick restart the cluster still lists it as Running.
    await this.daemon.waitUntil(async () => this.daemon.output.includes(' is ready on '));
    await this.cluster.withSession((sql) =>
      this.daemon.waitUntil(async () => {
        // 2.0.10 fails once at the node's old address before it asks for the new one.
        await sql.execute('show models arima').catch(() => {});
        const nodes = await sql.records('show ainodes');
        return nodes.some(
          (node) => node.Status === 'Running' && (node.RpcPort ?? node.InternalPort) === this.port,
        );
      }),
    );
  }

  stop(signal?: NodeJS.Signals): Promise<void> {
    return this.daemon.stop(signal);
  }
}
