import { spawn } from 'node:child_process';
import { AinodeError } from '../../base/errors.js';
import { remark } from '../terminal.js';

/** What a node tells the process that started it, over Node's IPC channel. */
export type StartReport =
  { summary: string; warnings: string[]; ports: { rpc: number; metrics?: number } } | { failure: string };

/** Returns once the node serves or waits for its ConfigNode, and fails if its start does. */
export async function startDaemon(): Promise<void> {
  const child = spawn(process.execPath, [...process.execArgv, process.argv[1], 'start'], {
    detached: true,
    windowsHide: true,
    stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
  });
  const report = await new Promise<StartReport>((resolve, reject) => {
    child.once('message', (message) => resolve(message as StartReport));
    child.once('error', reject);
    child.once('close', (code, signal) =>
      resolve({
        failure: `The node ended with ${signal ?? `code ${code}`}. Start it without -d to see why.`,
      }),
    );
  });
  if ('failure' in report) throw new AinodeError('refused', report.failure);
  for (const warning of report.warnings) remark(`Warning: ${warning}`);
  console.log(`${report.summary} It runs in the background as process ${child.pid}.`);
}
