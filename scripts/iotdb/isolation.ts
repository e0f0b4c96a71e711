import { spawnSync } from 'node:child_process';
import { projectPath } from './paths.js';

// IoTDB 2.0.1-beta listens on every interface whatever its settings say, so it gets a network of its own.

const MARKER = 'IOTDB_NETWORK_IS_PRIVATE';
const PREFIX = ['unshare', '-rn', 'sh', projectPath('scripts', 'iotdb', 'loopback.sh'), 'env', `${MARKER}=1`];

export const isIsolated = (): boolean => process.env[MARKER] === '1';

/** `command`, changed to run in a network namespace with only loopback. Undefined if the system allows none. */
export function isolate(command: string[]): string[] | undefined {
  const [program, ...options] = PREFIX;
  return spawnSync(program, [...options, 'true']).status === 0 ? [...PREFIX, ...command] : undefined;
}
