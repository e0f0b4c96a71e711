import { isMainThread, Worker, workerData } from 'node:worker_threads';
import { isRunning } from './processes.js';

const POLL_MS = 500;

/** Ends this helper process when the node does. A thread watches, since this one may be deep in native code. */
export function endWithParent(): void {
  // Ctrl-C reaches the whole process group, but the node decides when its helpers end.
  process.on('SIGINT', () => {});
  new Worker(new URL(import.meta.url), { workerData: { watchedPid: process.ppid }, execArgv: [] }).unref();
}

const watchedPid = isMainThread ? undefined : (workerData as { watchedPid?: number } | undefined)?.watchedPid;
if (watchedPid)
  setInterval(() => isRunning({ pid: watchedPid }) || process.kill(process.pid, 'SIGKILL'), POLL_MS);
