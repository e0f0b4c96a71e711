import thrift from 'thrift';
import type { TProtocol, TProtocolConstructor } from 'thrift';

const COMPACT_MARK = 0x82;
const NO_INPUT = Buffer.alloc(0);

/** The library writes through `new Buffer`, for which Node walks the stack: an eighth of a small request's time. */
class BinaryProtocol extends thrift.TBinaryProtocol {
  override writeByte(value: number): void {
    this.writeInteger(value, 1);
  }

  override writeI16(value: number): void {
    this.writeInteger(value, 2);
  }

  override writeI32(value: number): void {
    this.writeInteger(value, 4);
  }

  override writeString(text: string | Buffer): void {
    this.writeBinary(typeof text === 'string' ? Buffer.from(text) : text);
  }

  private writeInteger(value: number, width: number): void {
    const bytes = Buffer.allocUnsafe(width);
    for (let index = 0; index < width; index++) bytes[index] = value >> (8 * (width - 1 - index));
    this.getTransport().write(bytes);
  }
}

export const protocolClass = (compact: boolean): TProtocolConstructor =>
  compact ? thrift.TCompactProtocol : BinaryProtocol;

export const isCompact = (frame: Buffer): boolean => frame[0] === COMPACT_MARK;

export const readerOf = (frame: Buffer): TProtocol =>
  new (protocolClass(isCompact(frame)))(new thrift.TFramedTransport(frame));

/** A transport that hands each message, with its length in front, to `send`. */
export const framesTo = (send: (message: Buffer) => void): thrift.TTransport =>
  new thrift.TFramedTransport(NO_INPUT, (message) => message && send(message));

/** Up to this size, joining a message's pieces is quicker than writing each. */
const WORTH_JOINING_BYTES = 2 ** 20;

/** The same in pieces, since the library would copy a large message twice. */
export function piecesTo(send: (pieces: Buffer[]) => void): thrift.TTransport {
  const transport = new thrift.TFramedTransport(NO_INPUT) as thrift.TTransport & {
    outBuffers: Buffer[];
    outCount: number;
  };
  transport.flush = () => {
    const { outBuffers, outCount } = transport;
    Object.assign(transport, { outBuffers: [], outCount: 0 });
    const length = Buffer.allocUnsafe(4);
    length.writeInt32BE(outCount);
    const pieces = [length, ...outBuffers];
    send(outCount > WORTH_JOINING_BYTES ? pieces : [Buffer.concat(pieces)]);
  };
  return transport;
}

export const toInt64 = (value: bigint | number): thrift.Int64 => {
  const bytes = Buffer.alloc(8);
  bytes.writeBigInt64BE(BigInt(value));
  return new thrift.Int64(bytes);
};

export const fromInt64 = (value: thrift.Int64): bigint => value.toBuffer(true).readBigInt64BE();

/** The reply that fails the call which `request` begins with. */
export function exceptionFor(
  request: Buffer,
  type: thrift.Thrift.TApplicationExceptionType,
  message: string,
): Buffer {
  const { fname, rseqid } = readerOf(request).readMessageBegin();
  let reply: Buffer = Buffer.alloc(0);
  const output = new (protocolClass(isCompact(request)))(framesTo((bytes) => (reply = bytes)));
  output.writeMessageBegin(fname, thrift.Thrift.MessageType.EXCEPTION, rseqid);
  // The library reads an exception's type into `type`, but writes it from `code`.
  Object.assign(new thrift.Thrift.TApplicationException(type, message), { code: type }).write(output);
  output.flush();
  return reply;
}
