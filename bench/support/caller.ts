import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import { FrameReader } from '../../src/iotdb/wire/frames.js';
import { framesTo, protocolClass } from '../../src/iotdb/wire/thrift.js';
import { CLIENTS, type Options } from '../../test/support/client.js';

/** Past the message's header with its method, and the headers of the result, its status and that one's code. */
const STATUS_OFFSET = 12 + 'inference'.length + 3 * 3;

export function inferenceRequest(
  modelId: string,
  dataset: Buffer,
  options: Options = {},
  window?: [size: number, step: number],
): Buffer {
  let request: Buffer = Buffer.alloc(0);
  const client = new CLIENTS['2.0.5'](
    framesTo((bytes) => (request = bytes)),
    protocolClass(false),
  );
  const inferenceAttributes = Object.fromEntries(
    Object.entries(options).map(([key, value]) => [key, String(value)]),
  );
  const windowParams = window && { windowInterval: window[0], windowStep: window[1] };
  void client.inference({ modelId, dataset, inferenceAttributes, windowParams });
  return request;
}

/** Sends prepared requests and reads only the status of each whole reply, so that the node's work is what is timed. */
export class Caller {
  private onReply?: (reply: Buffer | Error) => void;

  private constructor(private readonly socket: Socket) {
    const frames = new FrameReader(Infinity, (reply) => this.onReply?.(reply));
    socket.on('data', (chunk: Buffer) => frames.push(chunk));
    socket
      .on('error', () => {})
      .on('close', () => this.onReply?.(new Error('The node closed the connection.')));
  }

  static async open(port: number): Promise<Caller> {
    const socket = connect({ host: '127.0.0.1', port, noDelay: true });
    await once(socket, 'connect');
    return new Caller(socket);
  }

  close(): void {
    this.socket.destroy();
  }

  async call(request: Buffer): Promise<void> {
    this.socket.write(request);
    const reply = await new Promise<Buffer | Error>((resolve) => (this.onReply = resolve));
    if (reply instanceof Error) throw reply;
    if (reply.readInt32BE(STATUS_OFFSET) !== 200)
      throw new Error(`The call failed: ${reply.toString('utf8', STATUS_OFFSET)}`);
  }
}
