import { once } from 'node:events';
import net from 'node:net';
import tls from 'node:tls';
import type { Address } from '../../base/address.js';
import { listen } from '../../base/listen.js';
import { settlesWithin } from '../../base/waiting.js';
import { primeLoadMeter } from './calls/heartbeat.js';
import { FailureLog } from './failure-log.js';
import { Session, type SessionOptions } from './session.js';

export interface RpcServer {
  address: Address;
  /** Takes no more connections, and gives open calls this long to be answered. */
  close(graceMs: number): Promise<void>;
}

export async function startRpcServer(
  address: Address,
  secure: tls.TlsOptions | undefined,
  options: SessionOptions,
): Promise<RpcServer> {
  const { log, modelsDir } = options.services;
  const sessions = new Set<Session>();
  const failures = new FailureLog(log);
  const accept = (socket: net.Socket): void => {
    const session = new Session(socket, options, failures);
    sessions.add(session);
    socket.on('close', () => sessions.delete(session));
  };
  const server = secure
    ? tls.createServer({ ...secure, handshakeTimeout: options.stallMs }, accept)
    : net.createServer(accept);
  server.on('tlsClientError', (error: Error, socket: tls.TLSSocket) => {
    failures.add(
      'TLS handshakes',
      {},
      `A TLS handshake failed. Check enable_internal_ssl and the trust store of IoTDB: ${error.message.trim()}`,
    );
    socket.destroy();
  });
  await primeLoadMeter(modelsDir);
  const bound = await listen(server, address, 'ain_rpc');
  server.on('error', (error) => log.error(`Cannot accept a connection: ${error.message}`));
  return {
    address: bound,
    async close(graceMs) {
      const closed = once(server.close(), 'close');
      for (const session of sessions) session.finish();
      await settlesWithin(closed, graceMs);
      failures.endPeriod();
    },
  };
}
