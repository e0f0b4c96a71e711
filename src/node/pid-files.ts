import { existsSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { writeFileAtomically } from '../base/files.js';
import { isRunning, type ProcessIdentity, THIS_PROCESS } from '../base/processes.js';

export interface RunningNode extends ProcessIdentity {
  host: string;
  port: number;
}

const PID_FILE = /^ainode-\d+\.pid$/;

/** Notes this process for `stop` and `status`, and gives what removes the note. */
export async function writePidFile(systemDir: string, port: number): Promise<() => void> {
  const file = join(systemDir, `ainode-${port}.pid`);
  await writeFileAtomically(
    file,
    JSON.stringify({ formatVersion: 1, ...THIS_PROCESS, host: hostname(), port }),
  );
  return () => rmSync(file, { force: true });
}

function readPidFile(file: string): RunningNode[] {
  try {
    const node = JSON.parse(readFileSync(file, 'utf8')) as RunningNode;
    return node.host === hostname() && isRunning(node) ? [node] : [];
  } catch {
    return [];
  }
}

/**
 * The node that runs from this system folder on `port`. Where there is none, the file of settings may have
 * changed since the start, so all of the folder's count, unless the variable picked one of several replicas.
 */
export function runningNodes(systemDir: string, port: number): RunningNode[] {
  const names = existsSync(systemDir) ? readdirSync(systemDir).filter((name) => PID_FILE.test(name)) : [];
  const nodes = names.flatMap((name) => readPidFile(join(systemDir, name)));
  const onPort = nodes.filter((node) => node.port === port);
  return onPort.length > 0 || Number(process.env.AIN_RPC_PORT) > 0 ? onPort : nodes;
}
