import { fork } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { MEGABYTE } from '../../src/base/limits.js';
import { blockOf, NodeClient } from '../../test/support/client.js';
import { residentBytesOf } from '../../test/support/usage.js';

// A process of its own, as the ConfigNode is, so that it does not wait for the clients that make the load.

export interface Seen {
  peakMb: number;
  /** The time of each, in milliseconds. */
  heartbeats: number[];
  smallCalls: number[];
}

const SAMPLE_MS = 5;
const PAUSE_MS = 50;

/** Watches a node during `work`: its memory, its heartbeats and, given a model, calls of 96 rows. */
export async function watching(
  { pid, port }: { pid: number; port: number },
  smallModel: string | undefined,
  work: () => Promise<unknown>,
): Promise<Seen> {
  const onlooker = fork(fileURLToPath(import.meta.url), [String(pid), String(port), smallModel ?? '']);
  await once(onlooker, 'message');
  try {
    await work();
    onlooker.send('enough');
    return (await once(onlooker, 'message'))[0];
  } finally {
    onlooker.kill();
  }
}

async function lookOn(pid: number, port: number, smallModel: string): Promise<void> {
  const block = blockOf([new Float64Array(96).map((_, row) => Math.sin(row))]);
  let going = true;
  let peak = 0;
  const timed = async (call: (client: NodeClient) => Promise<unknown>): Promise<number[]> => {
    const client = await NodeClient.open(port, '2.0.5');
    const times: number[] = [];
    await call(client);
    while (going) {
      const start = performance.now();
      await call(client);
      times.push(performance.now() - start);
      await sleep(PAUSE_MS);
    }
    return times;
  };
  setInterval(() => (peak = Math.max(peak, residentBytesOf(pid))), SAMPLE_MS);
  process.once('message', () => (going = false));
  setTimeout(() => process.send?.('ready'), 4 * PAUSE_MS);
  const [heartbeats, smallCalls] = await Promise.all([
    timed((client) => client.heartbeat(true)),
    smallModel ? timed((client) => client.infer(smallModel, block)) : [],
  ]);
  process.send?.({ peakMb: peak / MEGABYTE, heartbeats, smallCalls } satisfies Seen);
}

if (process.argv[1] === fileURLToPath(import.meta.url))
  await lookOn(Number(process.argv[2]), Number(process.argv[3]), process.argv[4]);
