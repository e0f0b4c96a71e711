import { once } from 'node:events';
import { type AddressInfo, createServer, type Socket } from 'node:net';
import { FrameReader } from '../../../src/iotdb/wire/frames.js';
import type { Processor } from '../../../src/iotdb/server/handlers.js';
import { framesTo, protocolClass, readerOf } from '../../../src/iotdb/wire/thrift.js';

/** A framed Thrift server on loopback. */
export class ThriftServer {
  port = 0;
  readonly sockets = new Set<Socket>();
  private readonly server = createServer((socket) => {
    const processor = this.processorOf();
    const output = () => new (protocolClass(false))(framesTo((reply) => socket.write(reply)));
    const frames = new FrameReader(2 ** 30, (frame) => processor.process(readerOf(frame), output()));
    this.sockets.add(socket.setNoDelay());
    socket.on('data', (chunk) => frames.push(chunk));
    socket.on('error', () => {}).on('close', () => this.sockets.delete(socket));
  });

  /** Each connection gets a processor of its own. */
  constructor(private readonly processorOf: () => Processor) {}

  /** After a `stop`, on the same port. */
  async start() {
    await once(this.server.listen(this.port, '127.0.0.1'), 'listening');
    this.port = (this.server.address() as AddressInfo).port;
  }

  async stop() {
    for (const socket of this.sockets) socket.destroy();
    await new Promise((resolve) => this.server.close(resolve));
  }
}
