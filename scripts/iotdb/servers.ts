import { mkdirSync, writeFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { JAVA } from './jars.js';
import { LOOPBACK } from './wait.js';

// How a ConfigNode and a DataNode are configured and launched, without IoTDB's own scripts.

export type Role = 'ConfigNode' | 'DataNode';

export const PORT_KEYS = [
  'cn_internal_port',
  'cn_consensus_port',
  'dn_rpc_port',
  'dn_internal_port',
  'dn_mpp_data_exchange_port',
  'dn_schema_region_consensus_port',
  'dn_data_region_consensus_port',
] as const;

export type Ports = Record<(typeof PORT_KEYS)[number], number>;

export interface ServerOptions {
  /** Further lines for iotdb-system.properties. */
  settings?: Record<string, string | number | boolean>;
  /** Whether Java optimises as in production. By default it starts quickly instead, which suits a short run. */
  tuned?: boolean;
}

const SERVERS = {
  ConfigNode: { main: 'org.apache.iotdb.confignode.service.ConfigNode', heap: '512m' },
  // With less, 2.0.10 comes to refuse table queries for want of memory.
  DataNode: { main: 'org.apache.iotdb.db.service.DataNode', heap: '3000m' },
};

const OPENED_PACKAGES = ['util.concurrent', 'lang', 'util', 'nio', 'io', 'net'];

const LOGBACK = `<configuration>
  <appender name="out" class="ch.qos.logback.core.ConsoleAppender">
    <encoder><pattern>%d %-5level %logger{0}: %msg%n</pattern></encoder>
  </appender>
  <root level="warn"><appender-ref ref="out"/></root>
</configuration>
`;

export function writeConfiguration(
  home: string,
  ports: Ports,
  compact: boolean,
  options: ServerOptions,
): void {
  const seed = `${LOOPBACK}:${ports.cn_internal_port}`;
  const settings = {
    ...ports,
    cn_seed_config_node: seed,
    dn_seed_config_node: seed,
    cn_internal_address: LOOPBACK,
    dn_internal_address: LOOPBACK,
    dn_rpc_address: LOOPBACK,
    cn_rpc_thrift_compression_enable: compact,
    dn_rpc_thrift_compression_enable: compact,
    schema_replication_factor: 1,
    data_replication_factor: 1,
    trusted_uri_pattern: '.*',
    // 2.0.1-beta never takes back a connection to the AINode, and by default fails after 1,000 calls.
    dn_max_client_count_for_each_node_in_client_manager: 10_000_000,
    // By default IoTDB turns read-only on a disk with less than 5% free.
    disk_space_warning_threshold: 0.0001,
    ...options.settings,
  };
  const lines = Object.entries(settings).map(([key, value]) => `${key}=${value}\n`);
  for (const folder of ['conf', 'tmp']) mkdirSync(join(home, folder), { recursive: true });
  writeFileSync(join(home, 'conf', 'iotdb-system.properties'), lines.join(''));
  writeFileSync(join(home, 'conf', 'logback.xml'), LOGBACK);
  // Java looks up the machine's own name, and a private network has no DNS.
  writeFileSync(join(home, 'conf', 'hosts'), `${LOOPBACK} localhost ${hostname()}\n`);
}

export function serverCommand(role: Role, home: string, jars: string, { tuned }: ServerOptions): string[] {
  const conf = join(home, 'conf');
  const properties = {
    CONFIGNODE_HOME: home,
    CONFIGNODE_CONF: conf,
    IOTDB_HOME: home,
    IOTDB_DATA_HOME: home,
    IOTDB_CONF: conf,
    TSFILE_CONF: conf,
    'logback.configurationFile': join(conf, 'logback.xml'),
    'jdk.net.hosts.file': join(conf, 'hosts'),
    'java.io.tmpdir': join(home, 'tmp'),
    'file.encoding': 'UTF-8',
  };
  return [
    JAVA,
    `-Xmx${SERVERS[role].heap}`,
    ...(tuned ? [] : ['-XX:TieredStopAtLevel=1']),
    '-XX:+UseSerialGC',
    '-XX:-UsePerfData',
    ...OPENED_PACKAGES.map((name) => `--add-opens=java.base/java.${name}=ALL-UNNAMED`),
    ...Object.entries(properties).map(([key, value]) => `-D${key}=${value}`),
    '-cp',
    join(jars, '*'),
    SERVERS[role].main,
    '-s',
  ];
}
