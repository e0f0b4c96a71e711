import {
  lstatSync,
  readdirSync,
  readFileSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { hostname, tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Address } from '../base/address.js';
import { messageOf } from '../base/errors.js';
import { randomToken } from '../base/files.js';
import type { Log } from '../base/log.js';
import { isRunning, type ProcessIdentity, THIS_PROCESS } from '../base/processes.js';
import type { Settings } from './config/settings.js';
import { logsInAsRoot } from './root-login.js';

export interface NodeState {
  state: 'starting' | 'joining' | 'serving' | 'stopping';
  /** What a joining node waits for, or as what a serving one does: `node 2 of defaultCluster`. */
  detail?: string;
}

/** What the node was started with, since the settings may have changed or broken since. */
interface Origin {
  home: string;
  /** `AIN_SYSTEM_DIR`, by which several nodes may share a home. */
  systemDirVariable: string;
  address: string;
  systemDir: string;
  modelsDir: string;
  logsInAsRoot: boolean;
}

/** The first release wrote only the process, the host and the port. */
export interface RunningNode extends ProcessIdentity, Partial<NodeState>, Partial<Origin> {
  host: string;
  port: number;
  /** Counts the writes, of which a full disk may have missed some. */
  revision?: number;
}

type Place = { home: string; settings: Settings };

const PID_FILE = /^ainode-\d+\.pid$/;
const SPARE_FILE = /^iotdb-ainode-[\da-f]+\.pid$/;
/** The first is memory, which can be written when every disk is full or read-only. */
const SPARE_FOLDERS = [...(process.platform === 'linux' ? ['/dev/shm'] : []), tmpdir()];

function attempt<Result>(work: () => Result): Result | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}

const realPathOf = (path: string): string => attempt(() => realpathSync(path)) ?? path;
const systemDirVariable = (): string => process.env.AIN_SYSTEM_DIR?.trim() ?? '';

const filesIn = (folder: string, pattern: RegExp): string[] =>
  (attempt(() => readdirSync(folder)) ?? [])
    .filter((name) => pattern.test(name))
    .map((name) => join(folder, name));

function readPidFile(file: string): RunningNode | undefined {
  const node = attempt(() => JSON.parse(readFileSync(file, 'utf8')) as RunningNode | null);
  return node?.host === hostname() ? node : undefined;
}

/** Anyone can write to these folders, so only the files of those who could also write the real one count. */
function spareFiles({ home, settings }: Place): string[] {
  const owners = [home, settings.ain_system_dir].map((folder) => attempt(() => statSync(folder).uid));
  const trusted = [0, process.getuid?.(), ...owners];
  return SPARE_FOLDERS.flatMap((folder) => filesIn(folder, SPARE_FILE)).filter((file) => {
    const stats = attempt(() => lstatSync(file));
    return stats?.isFile() && trusted.includes(stats.uid);
  });
}

/** Gives the error, if there is one. */
function replaceFile(file: string, content: string): unknown {
  const temporary = `${file}.${randomToken()}.tmp`;
  try {
    writeFileSync(temporary, content, { flag: 'wx' });
    return renameSync(temporary, file);
  } catch (error) {
    attempt(() => rmSync(temporary, { force: true }));
    return error;
  }
}

/**
 * Tells `stop` and `status` of this process. A spare copy outside the node's folders lets them find it
 * when those cannot be written, or when the settings no longer lead to them.
 */
export class PidFile {
  private readonly file: string;
  private readonly spares: string[];
  private node: RunningNode;
  private removed = false;

  constructor(
    place: Place,
    { host: address, port }: Address,
    private readonly log: Log,
  ) {
    const { home, settings } = place;
    for (const file of spareFiles(place)) {
      const node = readPidFile(file);
      if (node && !isRunning(node)) attempt(() => rmSync(file));
    }
    this.file = join(settings.ain_system_dir, `ainode-${port}.pid`);
    const name = `iotdb-ainode-${randomToken()}.pid`;
    this.spares = SPARE_FOLDERS.map((folder) => join(folder, name));
    const origin: Origin = {
      home: realPathOf(home),
      systemDirVariable: systemDirVariable(),
      address,
      systemDir: realPathOf(settings.ain_system_dir),
      modelsDir: settings.ain_models_dir,
      logsInAsRoot: logsInAsRoot(settings),
    };
    this.node = { ...THIS_PROCESS, host: hostname(), port, ...origin };
  }

  write({ state, detail }: NodeState): void {
    const { node } = this;
    if (this.removed || (state === node.state && detail === node.detail)) return;
    this.node = { ...node, state, detail, revision: (node.revision ?? 0) + 1 };
    const content = JSON.stringify({ formatVersion: 1, ...this.node });
    const failure = replaceFile(this.file, content);
    const spare = this.spares.find((file) => !replaceFile(file, content));
    if (!failure || node.revision) return;
    const outcome = spare
      ? `"ainode stop" finds this node by ${spare}`
      : `Stop this node with "kill ${node.pid}"`;
    this.log.warn(`Cannot write the pid file (${messageOf(failure)}). ${outcome}.`);
  }

  remove(): void {
    this.removed = true;
    for (const file of [this.file, ...this.spares]) attempt(() => rmSync(file, { force: true }));
  }
}

export const isOfHome = (node: RunningNode, home: string): boolean => node.home === realPathOf(home);

/** The nodes that run from this system folder, or from this home whatever its file of settings says now. */
export function runningNodes(place: Place): RunningNode[] {
  const systemDir = realPathOf(place.settings.ain_system_dir);
  const isOurs = (node: RunningNode): boolean =>
    node.systemDir === systemDir ||
    (isOfHome(node, place.home) && node.systemDirVariable === systemDirVariable());
  const nodes = [
    ...filesIn(systemDir, PID_FILE).flatMap((file) => readPidFile(file) ?? []),
    ...spareFiles(place)
      .flatMap((file) => readPidFile(file) ?? [])
      .filter(isOurs),
  ];
  const oldestFirst = nodes.filter(isRunning).sort((a, b) => (a.revision ?? 0) - (b.revision ?? 0));
  return [...new Map(oldestFirst.map((node) => [node.pid, node])).values()];
}

/**
 * The node on the port of the settings. Where there is none, the file may have changed since the start, so all
 * count, unless the variable picked one of several replicas.
 */
export function nodesMeant(place: Place): RunningNode[] {
  const nodes = runningNodes(place);
  const onPort = nodes.filter(({ port }) => port === place.settings.ain_rpc_port);
  return onPort.length > 0 || Number(process.env.AIN_RPC_PORT) > 0 ? onPort : nodes;
}
