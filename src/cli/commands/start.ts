import { AinodeError, messageOf } from '../../base/errors.js';
import { createLogger } from '../../node/logging.js';
import { AinodeServer } from '../../node/node.js';
import { isOfHome, nodesMeant } from '../../node/pid-files.js';
import { logsInAsRoot, ROOT_LOGIN_WARNING } from '../../node/root-login.js';
import { loadSetup, type Setup } from '../../node/setup.js';
import { optimiseSooner } from '../../node/tune-v8.js';
import type { StartReport } from './start-daemon.js';

function reportToParent(report: StartReport): Promise<void> {
  return new Promise((resolve) => (process.connected ? process.send?.(report, () => resolve()) : resolve()));
}

/** Replicas may share a system folder, each with an address of its own, and port 0 asks for a new one. */
function refuseSecondStart(setup: Setup): void {
  const { ain_rpc_address: host, ain_rpc_port: port, ain_standalone: standalone } = setup.settings;
  const running = nodesMeant(setup).find((node) =>
    node.port === port
      ? (node.address ?? host) === host
      : port !== 0 && !standalone && isOfHome(node, setup.home),
  );
  if (!running) return;
  const advice =
    running.state === 'stopping'
      ? 'It is stopping: try again in a moment.'
      : 'To restart it, run "ainode stop" first.';
  throw new AinodeError(
    'refused',
    `The AINode of ${setup.home} is already running, on port ${running.port} as process ${running.pid}. ${advice}`,
  );
}

async function runNode(): Promise<boolean> {
  const setup = loadSetup();
  refuseSecondStart(setup);
  const { ain_logs_dir: directory, ain_log_level: level } = setup.settings;
  const { log, close } = await createLogger({ directory, level, secrets: setup.secrets, console: true });
  try {
    for (const warning of setup.warnings) log.warn(warning);
    const node = new AinodeServer(setup, log);
    for (const signal of ['SIGTERM', 'SIGINT']) process.on(signal, () => node.stop(signal));
    // Node undoes what nohup does, so a node whose output goes elsewhere outlives its terminal by itself.
    process.on('SIGHUP', () => process.stdout.isTTY && node.stop('SIGHUP'));
    process.on('unhandledRejection', (error) =>
      log.error(
        { stack: error instanceof Error ? error.stack : undefined },
        `Internal error: ${messageOf(error)}`,
      ),
    );
    const warnings = [...setup.warnings, ...(logsInAsRoot(setup.settings) ? [ROOT_LOGIN_WARNING] : [])];
    await node.run({ onStarted: (summary, ports) => void reportToParent({ summary, warnings, ports }) });
    log.info('Stopped.');
    return node.stoppedWholly;
  } catch (error) {
    // A daemon's terminal is gone by now. In the foreground the one line comes from the command.
    if (process.send) log.error(messageOf(error));
    throw error;
  } finally {
    await close();
  }
}

export async function start(): Promise<void> {
  optimiseSooner();
  const stoppedWholly = await runNode().catch(async (error: unknown) => {
    await reportToParent({ failure: messageOf(error) });
    throw error;
  });
  if (!stoppedWholly) process.kill(process.pid, 'SIGKILL');
}
