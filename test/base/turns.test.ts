import thrift from 'thrift';
import { expect, it } from 'vitest';
import { inTurns } from '../../src/base/turns.js';
import { framesTo, piecesTo } from '../../src/iotdb/wire/thrift.js';

it('long work lets other calls through between its steps', async () => {
  const order: string[] = [];
  function* work() {
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 10);
    yield;
    order.push('work');
  }
  setImmediate(() => order.push('heartbeat'));
  await inTurns(work());
  expect(order).toEqual(['heartbeat', 'work']);
});

it.each([10, 2 ** 21])('a message of %i bytes in pieces is what the library frames', (size) => {
  const payload = Buffer.alloc(size, 'abc');
  const whole: Buffer[] = [];
  const pieces: Buffer[] = [];
  for (const transport of [framesTo((one) => whole.push(one)), piecesTo((some) => pieces.push(...some))]) {
    const output = new thrift.TBinaryProtocol(transport);
    for (const bytes of [payload, Buffer.of(1)]) {
      output.writeBinary(bytes);
      output.flush();
    }
  }
  expect(Buffer.concat(pieces).equals(Buffer.concat(whole))).toBe(true);
  expect(pieces.includes(payload)).toBe(size > 10);
});
