import { readFileSync } from 'node:fs';
import { connect } from 'node:net';
import thrift from 'thrift';
import { FrameReader } from '../../src/iotdb/wire/frames.js';
import { readerOf } from '../../src/iotdb/wire/thrift.js';
import { sharedPath } from './shared.js';

const { Type } = thrift.Thrift;

export const RECORDINGS = {
  '2.0.1': 'iotdb-2.0.1.json',
  '2.0.5': 'iotdb-2.0.5.json',
  '2.0.8': 'iotdb-2.0.10.json',
};

export interface Step {
  sql?: string;
  event?: string;
  note?: string;
  error?: string;
  result?: { types: string[]; rows: unknown[][] };
  exchanges?: { method: string; caller: string; request: string; reply: string }[];
}

export const stepsOf = (line: keyof typeof RECORDINGS): Step[] =>
  JSON.parse(readFileSync(sharedPath('protocol', 'recordings', RECORDINGS[line]), 'utf8'));

/** A Thrift value, read without our IDL. A struct's fields are its items, by id. */
export interface Value {
  type: number;
  plain?: unknown;
  items: Record<string, Value>;
}

function readValue(input: thrift.TProtocol, type: number): Value {
  const items: Value['items'] = {};
  if (type === Type.STRUCT) {
    input.readStructBegin();
    for (let field = input.readFieldBegin(); field.ftype !== Type.STOP; field = input.readFieldBegin()) {
      items[field.fid] = readValue(input, field.ftype);
    }
    input.readStructEnd();
  } else if (type === Type.LIST) {
    const { etype, size } = input.readListBegin();
    for (let index = 0; index < size; index++) items[index] = readValue(input, etype);
  } else if (type === Type.MAP) {
    const { ktype, vtype, size } = input.readMapBegin();
    for (let index = 0; index < size; index++)
      items[String(readValue(input, ktype).plain)] = readValue(input, vtype);
  } else {
    const readers = {
      [Type.BOOL]: () => input.readBool(),
      [Type.BYTE]: () => input.readByte(),
      [Type.I32]: () => input.readI32(),
      [Type.I64]: () => input.readI64().toOctetString(),
      [Type.DOUBLE]: () => input.readDouble(),
      [Type.STRING]: () => input.readBinary(),
    };
    return { type, items, plain: readers[type]() };
  }
  return { type, items };
}

export function readMessage(message: Buffer | string) {
  const input = readerOf(typeof message === 'string' ? Buffer.from(message, 'base64') : message);
  const { fname, mtype, rseqid } = input.readMessageBegin();
  return { method: fname, kind: mtype, sequence: rseqid, fields: readValue(input, Type.STRUCT).items };
}

export function framed(message: Buffer) {
  const length = Buffer.alloc(4);
  length.writeInt32BE(message.length);
  return Buffer.concat([length, message]);
}

/** Sends bytes on a new connection. Gives the first reply, or undefined if the node closes it instead. */
export function exchange(port: number, bytes: Buffer) {
  return new Promise<Buffer | undefined>((resolve) => {
    const socket = connect(port, '127.0.0.1', () => socket.write(bytes));
    const frames = new FrameReader(2 ** 30, (reply) => {
      resolve(reply);
      socket.destroy();
    });
    socket.on('data', (chunk) => frames.push(chunk));
    socket.on('error', () => {}).on('close', () => resolve(undefined));
  });
}
