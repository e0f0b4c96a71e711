import { messageOf } from '../../base/errors.js';
import { createLogger } from '../../node/logging.js';
import { AinodeServer } from '../../node/node.js';
import { loadSetup } from '../../node/setup.js';
import { optimiseSooner } from '../../node/tune-v8.js';
import type { StartReport } from './start-daemon.js';

function reportToParent(report: StartReport): Promise<void> {
  return new Promise((resolve) => (process.connected ? process.send?.(report, () => resolve()) : resolve()));
}

async function runNode(): Promise<boolean> {
  const setup = loadSetup();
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
    await node.run({ onStarted: (summary, ports) => void reportToParent({ summary, ports }) });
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
