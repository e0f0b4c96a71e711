import { setTimeout as sleep } from 'node:timers/promises';
import type { Settings } from '../../config/settings.js';
import { isRunning } from '../../core/processes.js';
import { type RunningNode, runningNodes } from '../pid-files.js';
import { loadSetup } from '../setup.js';

const PATIENCE_MS = 30_000;
const POLL_MS = 50;

async function stopNode(node: RunningNode): Promise<void> {
  process.kill(node.pid, 'SIGTERM');
  for (let waited = 0; isRunning(node); waited += POLL_MS) {
    if (waited === PATIENCE_MS) process.kill(node.pid, 'SIGKILL');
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
