import { setMaxListeners } from 'node:events';
import type { Socket } from 'node:net';
import thrift from 'thrift';
import { AinodeError, messageOf } from '../../base/errors.js';
import { quoted } from '../../base/text.js';
import { FrameReader } from '../wire/frames.js';
import { type ProtocolChoice, withOptionsMoved } from './protocol-choice.js';
import { type Processor, processorFor } from './handlers.js';
import type { ProtocolVersion } from '../wire/protocol-version.js';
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
/** Time for a client that broke a limit to finish sending and read why. */
const LINGER_MS = 2000;

/** One client's connection. Whatever goes wrong on it costs only that connection. */
export class Session {
  private readonly frames: FrameReader;
  private readonly closed = new AbortController();
  private readonly processors = new Map<ProtocolVersion, Processor>();
  private openCalls = 0;
  private refused = false;
  private onIdle?: () => void;

  constructor(
    private readonly socket: Socket,
    private readonly options: SessionOptions,
  ) {
    this.frames = new FrameReader(options.services.limits.frameBytes, (frame) => this.serve(frame));
    setMaxListeners(0, this.closed.signal);
    socket.setNoDelay().setKeepAlive(true, 60_000).setTimeout(options.stallMs);
    socket.on('data', (chunk: Buffer) => this.receive(chunk));
    socket.on('drain', () => this.pace());
    socket.on('timeout', () => {
      // An idle connection stays: IoTDB pools them, and does not expect one to be closed.
      const stalled = socket.writableLength > 0 || (this.frames.midFrame && !socket.isPaused());
      if (stalled) this.refuse(new Error('it stalled for longer than ain_stall_timeout_s'));
    });
    socket.on('error', () => socket.destroy());
    socket.on('close', () => this.closed.abort());
  }

  /** Closes the connection once its calls are answered. */
  finish(): void {
    this.onIdle = () => this.socket.destroySoon();
    if (this.openCalls === 0) this.onIdle();
  }

  private receive(chunk: Buffer): void {
    try {
      if (!this.refused) this.frames.push(chunk);
    } catch (error) {
      this.refuse(error, this.frames.refusedStart);
    }
  }

  private serve(frame: Buffer): void {
    if (this.refused) return;
    const { services, protocols } = this.options;
    try {
      const outline = outlineOf(frame, services.limits.nesting);
      const protocol = protocols.protocolFor(outline);
      const processor =
        this.processors.get(protocol) ?? processorFor({ ...services, protocol, signal: this.closed.signal });
      this.processors.set(protocol, processor);
      const method = quoted(outline.method);
      this.openCalls++;
      this.pace();
      if (!(`process_${outline.method}` in processor)) {
        this.send(
          exceptionFor(
            frame,
            Exception.UNKNOWN_METHOD,
            `Protocol ${protocol} has no method ${method}. Check ain_protocol.`,
          ),
        );
      } else if (lacksFields(outline)) {
        this.send(
          exceptionFor(frame, Exception.PROTOCOL_ERROR, `The call of ${method} lacks a required field.`),
        );
      } else {
        const moved = protocol === '2.0.8' && outline.method === 'forecast';
        const output = new (protocolClass(isCompact(frame)))(piecesTo((reply) => this.send(reply)));
        processor.process(moved ? withOptionsMoved(readerOf(frame)) : readerOf(frame), output);
      }
    } catch (error) {
      this.refuse(error, frame);
    }
  }

  private send(reply: Buffer | Buffer[]): void {
    this.openCalls--;
    if (this.socket.writable) {
      this.socket.cork();
      for (const piece of [reply].flat()) this.socket.write(piece);
      this.socket.uncork();
    }
    this.pace();
    if (this.openCalls === 0) this.onIdle?.();
  }

  private pace(): void {
    if (!this.refused && (this.openCalls >= MAX_OPEN_CALLS || this.socket.writableNeedDrain))
      this.socket.pause();
    else this.socket.resume();
  }

  /** Closes the connection. Past a limit, the client is told so first, if its message's start can be read. */
  private refuse(error: unknown, start?: Buffer): void {
    const { socket } = this;
    const reason = messageOf(error) || 'the message ends early';
    this.refused = true;
    this.options.onRefusal?.();
    this.options.services.log.warn(
      `Closed the connection from ${socket.remoteAddress}:${socket.remotePort}: ${reason}`,
    );
    try {
      if (!start || !(error instanceof AinodeError) || error.code !== 'limit_exceeded') throw error;
      socket.end(exceptionFor(start, Exception.PROTOCOL_ERROR, reason));
      socket.resume();
      setTimeout(() => socket.destroy(), LINGER_MS).unref();
    } catch {
      socket.destroy();
    }
  }
}
