import { setTimeout as sleep } from 'node:timers/promises';
import { NodeClient } from '../../test/support/client.js';

// A process of its own, as the ConfigNode is, so that it does not wait for the clients that make the load.
// It sends heartbeats to the port in its argument until it gets a message, and answers with the slowest.

const client = await NodeClient.open(Number(process.argv[2]), '2.0.5');
let going = true;
let slowest = 0;
process.once('message', () => (going = false));
await client.heartbeat(true);
process.send?.('ready');
while (going) {
  const start = performance.now();
  await client.heartbeat(true);
  slowest = Math.max(slowest, performance.now() - start);
  await sleep(10);
}
process.send?.(slowest, () => process.exit());
