import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { emptyColumn } from '../../../src/series/columns.js';
import { AinodeError } from '../../../src/base/errors.js';
import type { Column, Frame } from '../../../src/series/frame.js';
import { DEFAULT_LIMITS } from '../../../src/base/limits.js';
import { FrameReader } from '../../../src/iotdb/wire/frames.js';
import { decodeTsBlock } from '../../../src/iotdb/wire/tsblock/decode.js';
import { encodeTsBlock } from '../../../src/iotdb/wire/tsblock/encode.js';
import { framed, readMessage, RECORDINGS, stepsOf } from '../../support/recordings.js';
import { describeShared } from '../../support/shared.js';

const runs = { seed: 7, numRuns: Number(process.env.FUZZ_RUNS ?? 500) };
const hex = (text: string) => Buffer.from(text.replace(/\s/g, ''), 'hex');
const cellsOf = ({ values, nulls }: Column) =>
  Array.from<unknown, unknown>(values, (value, row) => (nulls?.[row] ? null : value));
const contentOf = ({ times, columns }: Frame) => [
  [...times],
  columns.map(({ type }) => type),
  columns.map(cellsOf),
];

const VALUES = {
  BOOLEAN: fc.integer({ min: 0, max: 1 }),
  INT32: fc.integer(),
  INT64: fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n }),
  FLOAT: fc.float(),
  DOUBLE: fc.double(),
  TEXT: fc.string({ unit: 'grapheme', maxLength: 4 }),
};

const frames = fc.integer({ min: 0, max: 20 }).chain((rows) => {
  const exactly = { minLength: rows, maxLength: rows };
  const columns = Object.entries(VALUES).map(([type, value]) =>
    fc.array(fc.option<unknown>(value), exactly).map((cells) => {
      const column = emptyColumn(type as Column['type'], rows);
      cells.forEach((cell, row) => cell !== null && (column.values[row] = cell as never));
      return { ...column, nulls: Uint8Array.from(cells, (cell) => Number(cell === null)) };
    }),
  );
  return fc.record({
    times: fc.array(VALUES.INT64, exactly).map((times) => BigInt64Array.from(times)),
    columns: fc.array(fc.oneof(...columns), { maxLength: 4 }),
  });
});

describe('TsBlock', () => {
  it('reads back whatever it writes', () => {
    fc.assert(
      fc.property(frames, (frame) => {
        expect(contentOf(decodeTsBlock(encodeTsBlock(frame)))).toEqual(contentOf(frame));
      }),
      runs,
    );
  });

  it('reads runs, dictionaries, nulls and the newer type codes', () => {
    const block = hex(`00000005 01 04 00 0b 09  00000003  04 04 04 00 05 01
      02 00 0000000000000009
      01 00 fffffffe
      02 01 80
      01 40 80
      03 00000002 00 00000001 61 00000002 c3a9  00000003 00000001 00000000 00000001
      01 a0 01352a25`);
    expect(contentOf(decodeTsBlock(block))).toEqual([
      [9n, 9n, 9n],
      ['INT32', 'DOUBLE', 'BOOLEAN', 'TEXT', 'INT32'],
      [
        [-2, -2, -2],
        [null, null, null],
        [1, null, 0],
        ['é', 'a', 'é'],
        [null, 20261413, null],
      ],
    ]);
  });

  it('refuses a block that is cut anywhere', () => {
    fc.assert(
      fc.property(frames, fc.nat(), (frame, cut) => {
        const block = encodeTsBlock(frame);
        expect(() => decodeTsBlock(block.subarray(0, cut % block.length))).toThrow(/damaged: it ends early/);
      }),
      runs,
    );
  });

  it('reads or clearly refuses a block with any bytes changed', () => {
    const limits = { ...DEFAULT_LIMITS, rows: 10_000 };
    const changes = fc.array(fc.tuple(fc.nat(), fc.oneof(fc.nat(6), fc.nat(255))), {
      minLength: 1,
      maxLength: 4,
    });
    fc.assert(
      fc.property(frames, changes, (frame, edits) => {
        const block = encodeTsBlock(frame);
        for (const [position, byte] of edits) block[position % block.length] = byte;
        try {
          const { times, columns } = decodeTsBlock(block, limits);
          return columns.every(({ values }) => values.length === times.length);
        } catch (error) {
          return error instanceof AinodeError;
        }
      }),
      runs,
    );
  });

  it('refuses a few bytes that claim more rows than the limit', () => {
    const block = hex('00000001 04 7fffffff 04 04  02 00 0000000000000000  02 00 0000000000000000');
    expect(() => decodeTsBlock(block)).toThrow(/2147483647 rows.*ain_max_rows/);
  });
});

it('finds the same frames however the stream is cut', () => {
  const messages = fc.array(fc.uint8Array({ minLength: 1 }).map((bytes) => Buffer.from(bytes)));
  fc.assert(
    fc.property(messages, fc.integer({ min: 1, max: 30 }), (sent, size) => {
      const stream = Buffer.concat(sent.map(framed));
      const received = [] as Buffer[];
      const reader = new FrameReader(1000, (frame) => received.push(frame));
      for (let start = 0; start < stream.length; start += size)
        reader.push(stream.subarray(start, start + size));
      expect([received, reader.midFrame]).toEqual([sent, false]);
    }),
    { seed: 7 },
  );
});

describeShared('blocks that IoTDB wrote', () => {
  it.each(Object.keys(RECORDINGS))('are written back byte for byte on line %s', (line) => {
    const blocks = stepsOf(line as keyof typeof RECORDINGS)
      .flatMap(({ exchanges = [] }) => exchanges)
      .filter(({ method }) => method === 'inference' || method === 'forecast')
      .map(({ request }) => readMessage(request).fields[-1].items[2].plain as Buffer);
    expect(blocks.length).toBeGreaterThan(50);
    for (const block of blocks) expect(encodeTsBlock(decodeTsBlock(block)).equals(block)).toBe(true);
  });
});
