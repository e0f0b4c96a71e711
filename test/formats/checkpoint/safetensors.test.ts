import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { AinodeError } from '../../../src/base/errors.js';
import { DEFAULT_LIMITS } from '../../../src/base/limits.js';
import {
  SafetensorsFile,
  sizeOf,
  storedTensor,
  writeSafetensors,
} from '../../../src/formats/checkpoint/safetensors.js';
import { scratchFolder } from '../../support/scratch.js';

const FUZZ = { seed: 6, numRuns: Number(process.env.FUZZ_RUNS ?? 300) };
const FUZZ_TIMEOUT = 60_000 + 50 * FUZZ.numRuns;

function fileOf(header: unknown, data: Uint8Array): Buffer {
  const json = Buffer.from(JSON.stringify(header));
  return Buffer.concat([new Uint8Array(BigUint64Array.of(BigInt(json.length)).buffer), json, data]);
}

function readAll(path: string) {
  return SafetensorsFile.with(path, DEFAULT_LIMITS, async (file) => {
    const tensors = new Map<string, number[]>();
    for (const [name, { dims }] of file.entries) {
      file.require(name, dims);
      const values = new Float64Array(sizeOf(dims));
      await file.readInto(name, dims, values);
      tensors.set(name, [...values]);
    }
    return tensors;
  });
}

/** A file either gives no more values than it has bytes, or is refused by an error of ours. */
async function expectReadOrRefused(path: string, bytes: Uint8Array) {
  writeFileSync(path, bytes);
  const outcome = await readAll(path).catch((error) => error);
  if (outcome instanceof Map)
    for (const values of outcome.values()) expect(2 * values.length).toBeLessThan(bytes.length);
  else expect(outcome).toBeInstanceOf(AinodeError);
}

it.each([
  [
    'F16',
    [0x3c00, 0xc000, 0x0001, 0x7bff, 0x8000, 0xfc00, 0x7e00],
    [1, -2, 2 ** -24, 65504, -0, -Infinity, NaN],
  ],
  ['BF16', [0x3f80, 0xc049, 0x0001, 0x7f80], [1, -3.140625, 2 ** -133, Infinity]],
])('decodes %s', async (dtype, bits, expected) => {
  const header = { x: { dtype, shape: [bits.length], data_offsets: [0, 2 * bits.length] } };
  const folder = scratchFolder({ file: fileOf(header, new Uint8Array(Uint16Array.from(bits).buffer)) });
  expect((await readAll(join(folder, 'file'))).get('x')).toEqual(expected);
});

it('reads back what it wrote, across several pieces', async () => {
  const path = join(scratchFolder(), 'file');
  const large = new Float32Array(300_001).map((_, i) => i);
  await writeSafetensors(path, [
    storedTensor('größe', [300_001], large),
    storedTensor('b', [], Float64Array.of(0.1)),
  ]);
  const tensors = await readAll(path);
  expect(tensors.get('b')).toEqual([0.1]);
  expect(tensors.get('größe')!.filter((value, i) => value === i)).toHaveLength(large.length);
});

it('names a tensor of a type that is no float', async () => {
  const header = { x: { dtype: 'I8', shape: [1], data_offsets: [0, 1] } };
  const folder = scratchFolder({ file: fileOf(header, new Uint8Array(1)) });
  await expect(readAll(join(folder, 'file'))).rejects.toThrow('"x" as "I8"');
});

it('survives damaged bytes', { timeout: FUZZ_TIMEOUT }, async () => {
  const path = join(scratchFolder(), 'file');
  await writeSafetensors(path, [
    storedTensor('a', [2, 3], new Float32Array(6)),
    storedTensor('b', [2], new Float64Array(2)),
  ]);
  const valid = readFileSync(path);
  const place = fc.nat(valid.length - 1);
  const byte = fc.oneof(fc.nat(255), fc.constantFrom(...Buffer.from('0189-e.,[]{}"')));
  const edits = fc.array(fc.tuple(place, byte), { maxLength: 4 });
  const property = fc.asyncProperty(edits, fc.option(place, { freq: 2, nil: undefined }), (changes, end) => {
    const bytes = Buffer.from(valid);
    for (const [index, value] of changes) bytes[index] = value;
    return expectReadOrRefused(path, bytes.subarray(0, end));
  });
  await fc.assert(property, FUZZ);
});

it('survives any header', { timeout: FUZZ_TIMEOUT }, async () => {
  const path = join(scratchFolder(), 'file');
  const number = fc.oneof(
    { weight: 6, arbitrary: fc.nat(8) },
    fc.constantFrom(-1, 0.5, 2 ** 32, 2 ** 53 - 1, 1e308),
  );
  const entry = fc.record({
    dtype: fc.constantFrom('F32', 'F16', 'BF16', 'F64', 'I64', 'constructor', 7),
    shape: fc.array(number, { maxLength: 3 }),
    data_offsets: fc.tuple(number, number),
  });
  const name = fc.oneof(fc.string(), fc.constantFrom('__proto__', '__metadata__'));
  const header = fc.oneof(
    { weight: 5, arbitrary: fc.dictionary(name, entry, { maxKeys: 2 }) },
    fc.jsonValue(),
  );
  await fc.assert(
    fc.asyncProperty(header, (value) => expectReadOrRefused(path, fileOf(value, new Uint8Array(8)))),
    FUZZ,
  );
});
