import { isIP } from 'node:net';
import { networkInterfaces } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { isLoopback, isWildcard } from '../../base/address.js';
import { AinodeError, messageOf, systemCodeOf } from '../../base/errors.js';
import { isRunning } from '../../base/processes.js';
import { quoted } from '../../base/text.js';
import { nodesMeant, type RunningNode, runningNodes } from '../../node/pid-files.js';
import { loadSetupDespiteFaults, type Setup } from '../../node/setup.js';
import { badFlag, remark } from '../terminal.js';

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

export async function stopNodes(nodes: RunningNode[]): Promise<void> {
  await Promise.all(nodes.map(stopNode));
}

function isElsewhere(host: string, { settings }: Setup): boolean {
  const own = Object.values(networkInterfaces()).flatMap((entries = []) =>
    entries.map(({ address }) => address),
  );
  const isOwn =
    isLoopback(host) || isWildcard(host) || [...own, settings.ain_advertised_address].includes(host);
  return isIP(host) !== 0 && !isOwn;
}

/** `target` is the official script's `id/host:port`, `host:port` or `port`. */
function nodesAt(target: string, setup: Setup): RunningNode[] {
  const [, host = '', port] = /^(?:\d+\/)?(?:\[?(.*?)\]?:)?(\d{1,5})$/.exec(target) ?? [];
  if (!port) throw badFlag('-t', 'a port, host:port or id/host:port', target);
  const running = runningNodes(setup);
  const nodes = isElsewhere(host, setup) ? [] : running.filter((node) => node.port === Number(port));
  if (nodes.length > 0) return nodes;
  const ports =
    running.length > 0 ? ` Its port here is ${running.map((node) => node.port).join(' or ')}.` : '';
  throw new AinodeError(
    'refused',
    `No AINode of ${setup.home} runs at ${quoted(target)}.${ports} Stop a node on its own machine, with its own IOTDB_AINODE_HOME.`,
  );
}

export async function stop({ target }: { target?: string }): Promise<void> {
  const setup = loadSetupDespiteFaults();
  for (const fault of setup.faults) remark(`Warning: ${fault} The next start will fail.`);
  const nodes = target === undefined ? nodesMeant(setup) : nodesAt(target, setup);
  if (nodes.length === 0) console.log(`No AINode is running from ${setup.home}.`);
  await stopNodes(nodes);
}
