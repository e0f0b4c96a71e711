import net from 'node:net';
import tls from 'node:tls';
import type { TProtocol, TProtocolConstructor, TTransport } from 'thrift';
import { type Address, formatAddress } from '../../base/address.js';
import { AinodeError, messageOf } from '../../base/errors.js';
import { DEFAULT_LIMITS } from '../../base/limits.js';
import { FrameReader } from './frames.js';
import { framesTo, protocolClass, readerOf } from './thrift.js';

export interface ConnectOptions {
  compact?: boolean;
  tls?: tls.ConnectionOptions;
  /** How long the peer may stay silent while a call waits. */
  timeoutMs?: number;
}

type ClientClass<Client> = new (output: TTransport, protocol: TProtocolConstructor) => Client;

/** The parts of a generated client that its typings leave out. */
interface ClientInternals {
  _reqs: Record<number, (error: Error) => void>;
  [receive: `recv_${string}`]: (input: TProtocol, type: number, sequence: number) => void;
}

const DEFAULT_TIMEOUT_MS = 60_000;
const CONNECT_TIMEOUT_MS = 5000;
const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** A framed Thrift connection. Once it breaks, every waiting and later call fails with 'unavailable'. */
export class Connection<Client> {
  readonly client: Client;
  private failure?: AinodeError;
  private readonly timeoutMs: number;

  private constructor(
    Generated: ClientClass<Client>,
    private readonly socket: net.Socket,
    private readonly address: Address,
    { compact = false, timeoutMs = DEFAULT_TIMEOUT_MS }: ConnectOptions,
  ) {
    this.timeoutMs = timeoutMs;
    const send = (message: Buffer): void => {
      if (this.failure) throw this.failure;
      socket.write(message);
    };
    this.client = new Generated(framesTo(send), protocolClass(compact));
    const frames = new FrameReader(DEFAULT_LIMITS.frameBytes, (frame) => this.receive(frame));
    socket.setNoDelay().setTimeout(timeoutMs);
    socket.on('data', (chunk: Buffer) => {
      try {
        frames.push(chunk);
      } catch (error) {
        this.fail(`its answer is not the expected Thrift (${messageOf(error)})`);
      }
    });
    socket.on('timeout', () => {
      if (Object.keys(this.internals._reqs).length === 0) return;
      this.fail(`no answer within ${(socket.timeout ?? timeoutMs) / 1000} s`);
    });
    socket.on('error', (error) => this.fail(error.message));
    socket.on('close', () => this.fail('the connection was closed'));
  }

  static open<Client>(
    Generated: ClientClass<Client>,
    address: Address,
    options: ConnectOptions = {},
  ): Promise<Connection<Client>> {
    return new Promise((resolve, reject) => {
      const { host, port } = address;
      const socket = options.tls ? tls.connect({ ...options.tls, host, port }) : net.connect({ host, port });
      const timer = setTimeout(() => socket.destroy(new Error('no answer')), CONNECT_TIMEOUT_MS);
      socket.once('error', (error) => {
        clearTimeout(timer);
        const reason = error.message || 'the connection was refused';
        reject(new AinodeError('unavailable', `Cannot connect to ${formatAddress(address)}: ${reason}.`));
      });
      socket.once(options.tls ? 'secureConnect' : 'connect', () => {
        clearTimeout(timer);
        resolve(new Connection(Generated, socket, address, options));
      });
    });
  }

  /** Makes a call on which the peer may work for `workMs` before its silence counts. */
  async patiently<Reply>(workMs: number, call: (client: Client) => Promise<Reply>): Promise<Reply> {
    this.socket.setTimeout(Math.min(this.timeoutMs + workMs, LONGEST_TIMER_MS));
    try {
      return await call(this.client);
    } finally {
      this.socket.setTimeout(this.timeoutMs);
    }
  }

  close(): void {
    this.fail('the connection was closed');
  }

  private get internals(): ClientInternals {
    return this.client as ClientInternals;
  }

  private receive(frame: Buffer): void {
    const input = readerOf(frame);
    const { fname, mtype, rseqid } = input.readMessageBegin();
    // The generated reader forgets the call first, so a damaged reply would leave it waiting for ever.
    const waiting = this.internals._reqs[rseqid];
    try {
      this.internals[`recv_${fname}`](input, mtype, rseqid);
    } catch (error) {
      if (waiting) this.internals._reqs[rseqid] = waiting;
      throw error;
    }
  }

  private fail(reason: string): void {
    const failure = (this.failure ??= new AinodeError(
      'unavailable',
      `Lost ${formatAddress(this.address)}: ${reason}.`,
    ));
    this.socket.destroy();
    for (const reject of Object.values(this.internals._reqs)) reject(failure);
    this.internals._reqs = {};
  }
}
