import { createServer, type ServerResponse } from 'node:http';
import type { Address } from '../../base/address.js';
import { listen } from '../../base/listen.js';
import type { Metrics } from './metrics.js';

function send(
  response: ServerResponse,
  status: number,
  body: string,
  type = 'text/plain; charset=utf-8',
): void {
  response.writeHead(status, { 'content-type': type }).end(body);
}

/** Serves /metrics, /healthz and /readyz. `unreadiness` says why the node takes no calls, if it does not. */
export async function startMonitoring(
  address: Address,
  metrics: Metrics,
  unreadiness: () => string | undefined,
): Promise<{ address: Address; close(): void }> {
  const server = createServer(({ url = '', method }, response) => {
    const [path] = url.split('?');
    const reason = unreadiness();
    if (method !== 'GET' && method !== 'HEAD') send(response, 405, 'Use GET.\n');
    else if (path === '/healthz') send(response, 200, 'ok\n');
    else if (path === '/readyz') send(response, reason ? 503 : 200, `${reason ?? 'ok'}\n`);
    else if (path !== '/metrics') send(response, 404, 'This port serves /metrics, /healthz and /readyz.\n');
    else {
      metrics.text().then(
        (text) => send(response, 200, text, metrics.contentType),
        () => send(response, 500, 'The metrics could not be collected.\n'),
      );
    }
  });
  const bound = await listen(server, address, 'ain_metrics');
  // A connection that cannot be accepted costs only its own scrape.
  server.on('error', () => {});
  return { address: bound, close: () => server.close().closeAllConnections() };
}
