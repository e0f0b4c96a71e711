import { type ChildProcess, execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { ProtocolVersion } from '../../src/iotdb/wire/protocol-version.js';
import { NodeClient } from './client.js';
import { residentBytesOf } from './usage.js';

export const MAIN = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url));

/** Settings by their names in the properties file, or any other environment variable. */
export type Overrides = Record<string, string | number | boolean>;

export const temporaryFolder = () => mkdtempSync(join(tmpdir(), 'ainode-test-'));

/** A standalone node on a free port that downloads nothing, whatever the caller's own environment says. */
export function nodeEnvironment(home: string, overrides: Overrides = {}) {
  const settings: Overrides = {
    ain_standalone: true,
    ain_protocol: '2.0.5',
    ain_rpc_port: 0,
    ain_auto_download: false,
    ...overrides,
  };
  const inherited = Object.entries(process.env).filter(
    ([name]) => !/^(AIN_|CLUSTER_NAME$|HF_TOKEN$)/.test(name),
  );
  const given = Object.entries(settings).map(([name, value]) => [name.toUpperCase(), String(value)]);
  return { ...Object.fromEntries([...inherited, ...given]), IOTDB_AINODE_HOME: home } as NodeJS.ProcessEnv;
}

/** Runs an `ainode` command to its end. */
export function runCommand(args: string[], home: string, overrides: Overrides = {}, cwd = home) {
  return new Promise<{ code: number; stdout: string; stderr: string }>((resolve) => {
    const env = nodeEnvironment(home, overrides);
    execFile(process.execPath, [MAIN, ...args], { env, cwd }, (error, stdout, stderr) =>
      resolve({ code: error ? Number(error.code ?? 1) : 0, stdout, stderr }),
    );
  });
}

/** The built node as a process of its own. Run `npm run build` first. */
export class TestNode {
  output = '';
  port = 0;
  metricsPort?: number;
  client!: NodeClient;
  readonly exited: Promise<number | null>;
  private readonly clients: NodeClient[] = [];

  private constructor(
    private readonly child: ChildProcess,
    readonly home: string,
    private readonly protocol: ProtocolVersion,
  ) {
    for (const stream of [child.stdout, child.stderr]) stream?.on('data', (text) => (this.output += text));
    this.exited = once(child, 'close').then(([code]) => code);
  }

  /** Returns once the node serves, or waits for its ConfigNode. */
  static async start(overrides: Overrides = {}, home = temporaryFolder(), main = MAIN) {
    const env = nodeEnvironment(home, overrides);
    const child = spawn(process.execPath, [main, 'start'], { env, stdio: ['ignore', 'pipe', 'pipe', 'ipc'] });
    const node = new TestNode(
      child,
      home,
      (env.AIN_PROTOCOL === 'auto' ? '2.0.5' : env.AIN_PROTOCOL) as ProtocolVersion,
    );
    const [report] = await Promise.race([once(child, 'message'), node.exited.then(() => [{}])]);
    if (!report.ports) throw new Error(`The node did not start: ${report.failure ?? node.output}`);
    [node.port, node.metricsPort] = [report.ports.rpc, report.ports.metrics];
    if (env.AIN_INTERNAL_SSL_ENABLED !== 'true') node.client = await node.connect();
    return node;
  }

  get pid() {
    return this.child.pid!;
  }

  /** Of the node and its child processes. Linux only. */
  get residentBytes() {
    return residentBytesOf(this.pid);
  }

  async connect(protocol = this.protocol, options: Parameters<typeof NodeClient.open>[2] = {}) {
    const client = await NodeClient.open(this.port, protocol, options);
    this.clients.push(client);
    return client;
  }

  /** Stops the node and keeps its home. Gives its exit code. */
  async stop(signal: NodeJS.Signals = 'SIGTERM') {
    this.child.kill(signal);
    const code = await this.exited;
    for (const client of this.clients) client.close();
    return code;
  }

  /** Stops the node and deletes its home. */
  async dispose() {
    await this.stop();
    rmSync(this.home, { recursive: true, force: true });
  }
}
