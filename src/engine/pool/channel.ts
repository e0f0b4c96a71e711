import type { Duplex } from 'node:stream';
import { Deserializer, Serializer } from 'node:v8';
import { type ArrayClass, arrayIn, Pages } from '../../base/pages.js';

// Messages between the node and a helper process. Node's own channel copies a message whole, twice on each side
// and in one go. Here the typed arrays follow their message as they are, and are read straight into their place.

/** The helper's end of the channel. */
export const CHANNEL_DESCRIPTOR = 3;

const CLASSES: ArrayClass<ArrayBufferView>[] = [
  Uint8Array,
  Int32Array,
  BigInt64Array,
  Float32Array,
  Float64Array,
];

/** Three doubles: the bytes of the message, the bytes of its arrays, and their number. */
const HEADER_BYTES = 24;

/** Node documents these methods, but has no types for them. */
interface WithHostObjects {
  _setTreatArrayBufferViewsAsHostObjects(flag: boolean): void;
  _writeHostObject(view: ArrayBufferView): void;
  _readHostObject(): ArrayBufferView;
}

const bytesOf = ({ buffer, byteOffset, byteLength }: ArrayBufferView): Buffer =>
  Buffer.from(buffer, byteOffset, byteLength);

/** The arrays in the message must stay as they are until `onSent`, or until the other side answers or ends. */
export function sendOver(stream: Duplex, message: unknown, onSent?: () => void): void {
  const arrays: Buffer[] = [];
  const serializer = new Serializer() as Serializer & WithHostObjects;
  serializer._setTreatArrayBufferViewsAsHostObjects(true);
  serializer._writeHostObject = (view) => {
    const index = CLASSES.findIndex((Class) => view instanceof Class);
    serializer.writeUint32(index);
    serializer.writeDouble(view.byteLength / CLASSES[index].BYTES_PER_ELEMENT);
    arrays.push(bytesOf(view));
  };
  serializer.writeHeader();
  serializer.writeValue(message);
  const body = serializer.releaseBuffer();
  const arrayBytes = arrays.reduce((sum, { length }) => sum + length, 0);
  const pieces = [bytesOf(Float64Array.of(body.length, arrayBytes, arrays.length)), body, ...arrays];
  stream.cork();
  pieces.forEach((piece, index) => stream.write(piece, index === pieces.length - 1 ? onSent : undefined));
  stream.uncork();
}

/** With `paged`, the arrays of a large message are in pages, which its receiver must free. */
export function receiveFrom<Message>(
  stream: Duplex,
  paged: boolean,
  onMessage: (message: Message, pages?: Pages) => void,
): void {
  let pages: Pages | undefined;

  /** Gives each buffer that is to be filled next. */
  function* oneMessage(): Generator<Buffer, void> {
    const header = new Float64Array(HEADER_BYTES / Float64Array.BYTES_PER_ELEMENT);
    yield bytesOf(header);
    const body = Buffer.allocUnsafe(header[0]);
    yield body;
    pages = paged ? Pages.ifWorthIt(header[1], header[2]) : undefined;
    const arrays: Buffer[] = [];
    const deserializer = new Deserializer(body) as Deserializer & WithHostObjects;
    deserializer._readHostObject = () => {
      const view = arrayIn(pages, CLASSES[deserializer.readUint32()], deserializer.readDouble());
      if (view.byteLength > 0) arrays.push(bytesOf(view));
      return view;
    };
    deserializer.readHeader();
    const message = deserializer.readValue() as Message;
    yield* arrays;
    const filled = pages;
    pages = undefined;
    onMessage(message, filled);
  }
  function* allMessages(): Generator<Buffer, never> {
    for (;;) yield* oneMessage();
  }

  const targets = allMessages();
  let target = targets.next().value;
  let filled = 0;
  stream.on('data', (chunk: Buffer) => {
    for (let position = 0; position < chunk.length;) {
      const copied = chunk.copy(target, filled, position);
      position += copied;
      filled += copied;
      if (filled < target.length) continue;
      filled = 0;
      target = targets.next().value;
    }
  });
  stream.on('close', () => void pages?.free());
  // The end of the process follows, and is reported.
  stream.on('error', () => {});
}
