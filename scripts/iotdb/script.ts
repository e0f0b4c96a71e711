import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { constants } from 'node:os';
import { messageOf } from '../../src/base/errors.js';

const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

const exitCodeOf = (signal: NodeJS.Signals): number => 128 + constants.signals[signal];
const exitOnSignal = (signal: NodeJS.Signals): never => process.exit(exitCodeOf(signal));

/** Runs a script's body. An error ends it with one message, and a signal lets its exit handlers run. */
export async function runScript(main: () => Promise<number | void>): Promise<never> {
  for (const signal of STOP_SIGNALS) process.on(signal, exitOnSignal);
  try {
    process.exitCode = (await main()) ?? 0;
  } catch (error) {
    console.error(messageOf(error));
    process.exitCode = 1;
  }
  // Exiting cuts off what is still on its way into a pipe.
  await new Promise((resolve) => process.stdout.write('', resolve));
  process.exit();
}

/** Runs a command in this script's place: it gets the terminal and the signals, and gives the exit code. */
export async function handOver([program, ...options]: string[]): Promise<number> {
  const child = spawn(program, options, { stdio: 'inherit' });
  for (const signal of STOP_SIGNALS) process.off(signal, exitOnSignal).on(signal, () => child.kill(signal));
  const [code, signal] = await once(child, 'exit');
  return code ?? exitCodeOf(signal);
}
