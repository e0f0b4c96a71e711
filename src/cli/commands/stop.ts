import { setTimeout as sleep } from 'node:timers/promises';
import type { Settings } from '../../node/config/settings.js';
import { AinodeError, messageOf, systemCodeOf } from '../../base/errors.js';
import { isRunning } from '../../base/processes.js';
import { type RunningNode, runningNodes } from '../../node/pid-files.js';
import { loadSetup } from '../../node/setup.js';

const PATIENCE_MS = 30_000;
const POLL_MS = 50;

function signal({ pid }: RunningNode, name: NodeJS.Signals): void {
  try {
    process.kill(pid, name);
  } catch (error) {
    if (systemCodeOf(error) === 'ESRCH') return;
    throw new AinodeError(
      'refused',
      `Cannot stop process ${pid} (${messageOf(error)}). Run this as the user who started the node.`,
    );
  }
}

async function stopNode(node: RunningNode): Promise<void> {
  signal(node, 'SIGTERM');
  for (let waited = 0; isRunning(node); waited += POLL_MS) {
    if (waited === PATIENCE_MS) signal(node, 'SIGKILL');
    await sleep(POLL_MS);
  }
  console.log(`Stopped the AINode on port ${node.port} (process ${node.pid}).`);
}

/** Gives whether any was running. */
export async function stopNodes(settings: Settings): Promise<boolean> {
  const nodes = runningNodes(settings.ain_system_dir, settings.ain_rpc_port);
  await Promise.all(nodes.map(stopNode));
  return nodes.length > 0;
}

export async function stop(): Promise<void> {
  const { settings, home } = loadSetup();
  if (!(await stopNodes(settings))) console.log(`No AINode is running from ${home}.`);
}
