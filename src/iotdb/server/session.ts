import { setMaxListeners } from 'node:events';
import type { Socket } from 'node:net';
import thrift from 'thrift';
import { formatAddress } from '../../base/address.js';
import { AinodeError, messageOf } from '../../base/errors.js';
import { quoted } from '../../base/text.js';
import { nextTurn } from '../../base/turns.js';
import { FrameReader } from '../wire/frames.js';
import { type ProtocolChoice, withOptionsMoved } from './protocol-choice.js';
import type { FailureLog } from './failure-log.js';
import { processorFor } from './handlers.js';
import { OpenCall } from './open-call.js';
import { Outbox } from './outbox.js';
import type { Services } from './services.js';
import { exceptionFor, isCompact, piecesTo, protocolClass, readerOf } from '../wire/thrift.js';
import { lacksFields, outlineOf } from './outline.js';

export interface SessionOptions {
  services: Services;
  protocols: ProtocolChoice;
  /** How long a client may pause in the middle of a message, or leave a reply unread. */
  stallMs: number;
  /** Hears when this side closes a connection, which IoTDB may not notice. */
  onRefusal?: () => void;
}

const Exception = thrift.Thrift.TApplicationExceptionType;

/** IoTDB sends one call at a time. A client that sends many more is not read until they are answered. */
const MAX_OPEN_CALLS = 256;
/** After this much of a large message, the other connections have their turn. */
const BYTES_PER_TURN = 2 ** 19;

/** One client's connection. Whatever goes wrong on it costs only that connection. */
export class Session {
  private readonly frames: FrameReader;
  private readonly outbox: Outbox;
  private readonly closed = new AbortController();
  private readonly caller: string;
  /** The call whose message waits for memory, or is being read. */
  private incoming?: OpenCall;
  private openCalls = 0;
  private bytesInTurn = 0;
  private refused = false;
  private finishing = false;

  constructor(
    private readonly socket: Socket,
    private readonly options: SessionOptions,
    private readonly failures: FailureLog,
  ) {
    this.caller = formatAddress({ host: socket.remoteAddress ?? 'unknown', port: socket.remotePort ?? 0 });
    this.outbox = new Outbox(socket);
    this.frames = new FrameReader(options.services.limits.frameBytes, (frame) => this.serve(frame), {
      allocate: (length) => this.allocate(length),
      onSkipped: (start, error) => this.reject(this.newCall(), start, error),
    });
    setMaxListeners(0, this.closed.signal);
    socket.setNoDelay().setKeepAlive(true, 60_000).setTimeout(options.stallMs);
    socket.on('data', (chunk: Buffer) => this.receive(chunk));
    socket.on('timeout', () => {
      // An idle connection stays: IoTDB pools them, and does not expect one to be closed.
      const stalled = socket.writableLength > 0 || (this.frames.midFrame && !socket.isPaused());
      if (stalled) this.refuse(new Error('It stalled for longer than ain_stall_timeout_s.'));
    });
    socket.on('error', () => socket.destroy());
    socket.on('close', () => {
      const { incoming } = this;
      this.closed.abort();
      this.incoming = undefined;
      if (!incoming) return;
      options.services.engine.admission.withdraw(incoming.claim);
      void incoming.close();
    });
  }

  /** Closes the connection once its calls are answered. */
  finish(): void {
    this.finishing = true;
    if (this.openCalls === 0 && !this.incoming) this.socket.destroySoon();
  }

  private newCall(): OpenCall {
    return new OpenCall(this.caller, this.options.services.engine.admission, this.failures);
  }

  private receive(chunk: Buffer): void {
    this.read(() => this.frames.push(chunk));
    if (!this.frames.midFrame || this.bytesInTurn >= BYTES_PER_TURN) return;
    this.bytesInTurn += chunk.length;
    if (this.bytesInTurn >= BYTES_PER_TURN) {
      void nextTurn().then(() => {
        this.bytesInTurn = 0;
        this.pace();
      });
    }
    this.pace();
  }

  private read(step: () => void): void {
    try {
      if (!this.refused && !this.socket.destroyed) step();
    } catch (error) {
      this.refuse(error);
    }
  }

  private allocate(length: number): Buffer | undefined {
    const call = this.newCall();
    const resume = (): void => {
      this.read(() => this.frames.resume(call.allocateMessage(length)));
      // The silence so far was not the client's.
      this.socket.setTimeout(this.options.stallMs);
      this.pace();
    };
    const admitted = this.options.services.engine.admission.admitMessage(call.claim, length, resume);
    this.incoming = call;
    return admitted ? call.allocateMessage(length) : undefined;
  }

  private serve(frame: Buffer): void {
    if (this.refused) return;
    const { services, protocols } = this.options;
    const call = this.incoming ?? this.newCall();
    if (!this.incoming) services.engine.admission.noteMessage(call.claim, frame.length);
    this.incoming = undefined;
    try {
      const outline = outlineOf(frame, services.limits.nesting);
      const protocol = protocols.protocolFor(outline);
      const processor = processorFor({ ...services, protocol, signal: this.closed.signal, call });
      const { method, model } = outline;
      if (!(`process_${method}` in processor)) {
        const message = `Protocol ${protocol} has no method ${quoted(method)}. Check ain_protocol.`;
        return this.reject(call, frame, new AinodeError('unsupported', message));
      }
      if (lacksFields(outline)) {
        const message = `The call of ${quoted(method)} lacks a required field.`;
        return this.reject(call, frame, new AinodeError('invalid_input', message));
      }
      call.method = method;
      call.model = model;
      const moved = protocol === '2.0.8' && method === 'forecast';
      const output = new (protocolClass(isCompact(frame)))(piecesTo((reply) => this.send(call, reply)));
      if (++this.openCalls >= MAX_OPEN_CALLS) this.pace();
      processor.process(moved ? withOptionsMoved(readerOf(frame)) : readerOf(frame), output);
    } catch (error) {
      if (error instanceof AinodeError && error.code === 'limit_exceeded')
        return this.reject(call, frame, error);
      void call.close();
      throw error;
    }
  }

  /** Fails a call that no handler gets. The connection stays, since IoTDB may go on using it. */
  private reject(call: OpenCall, start: Buffer, error: AinodeError): void {
    const type = error.code === 'unsupported' ? Exception.UNKNOWN_METHOD : Exception.PROTOCOL_ERROR;
    const reply = exceptionFor(start, type, error.message);
    call.method = String(readerOf(start).readMessageBegin().fname);
    call.logFailure(error);
    this.openCalls++;
    this.send(call, [reply]);
  }

  private send(call: OpenCall, reply: Buffer[]): void {
    this.outbox.send(reply, () => {
      void call.close();
      this.openCalls--;
      this.pace();
      if (this.finishing) this.finish();
    });
    call.answered(reply.reduce((bytes, { length }) => bytes + length, 0));
  }

  private pace(): void {
    const { socket } = this;
    const waits =
      this.frames.waiting || this.bytesInTurn >= BYTES_PER_TURN || this.openCalls >= MAX_OPEN_CALLS;
    if (waits) socket.pause();
    else if (socket.isPaused()) socket.resume();
  }

  private refuse(error: unknown): void {
    const reason = messageOf(error) || 'Its message ends early.';
    this.refused = true;
    this.options.onRefusal?.();
    const { caller } = this;
    this.failures.add(
      `closed connections (${reason.slice(0, 20)}...)`,
      { caller },
      `Closed the connection from ${caller}. ${reason}`,
    );
    this.socket.destroy();
  }
}
