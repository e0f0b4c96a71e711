import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Tensor } from 'onnxruntime-node';
import { describe, expect, it } from 'vitest';
import { DEFAULT_LIMITS } from '../../../src/base/limits.js';
import { ONE_CPU_THREAD, openSession } from '../../../src/onnx/session.js';
import { exportOnnx } from '../../../src/formats/torch/index.js';
import { MOST_GRAPHS } from '../../../src/formats/torch/run/network.js';
import { programOf } from './handmade.js';
import {
  columnsOf,
  expectOutput,
  feedsFor,
  fixturePath,
  load,
  numbersOf,
  referencesIn,
  saved,
  scratchPath,
} from './support.js';

const NEGATE = programOf(['return torch.neg(x)']);
const UP_TO_PEAK = programOf(['return torch.slice(x, 1, 0, torch.add(int(torch.argmax(x)), 1))']);
/** Under these a conversion fails, so a load that works has come from the cache. */
const NO_CONVERSION = { limits: { ...DEFAULT_LIMITS, converterSteps: 0 } };

const run = async (network, values) =>
  numbersOf(await network.run(columnsOf(values.map((value) => [value]))));
const modelFile = (name) => fixturePath(`models/${name}.pt`);

describe('a network', () => {
  it('takes columns of any numeric type, with NaN for a null', async () => {
    const network = await load(saved(NEGATE), [2, 3]);
    const result = await network.run([
      { type: 'FLOAT', values: Float32Array.of(1, 2), nulls: Uint8Array.of(0, 1) },
      { type: 'INT64', values: BigInt64Array.of(3n, 4n) },
      { type: 'BOOLEAN', values: Uint8Array.of(1, 1) },
    ]);
    expect(result).toEqual({ dims: [1, 2, 3], data: Float32Array.of(-1, -3, -1, NaN, -4, -1) });
  });

  it('raises what the model raises on some data, and goes on serving', async () => {
    const network = await load(modelFile('Guarded-scripted'), [24, 3]);
    const window = (first) => columnsOf(Array.from({ length: 24 }, () => [first, 1, 2]));
    await expect(network.run(window(NaN))).rejects.toMatchObject({
      code: 'invalid_input',
      message: expect.stringContaining('the window has gaps'),
    });
    await expect(network.run(window(2400))).rejects.toThrow('out of range for a length of 24');
    expect(numbersOf(await network.run(window(2300)))).toEqual([2300, 1, 2]);
  });

  it('survives an integer division by zero', async () => {
    const network = await load(saved(programOf(['return torch.floor_divide(6, torch.to(x, 4))'])), [1, 1]);
    await expect(run(network, [0])).rejects.toThrow('division by zero');
    expect(await run(network, [-4])).toEqual([-2]);
  });

  it('divides only by the integers that a mask has selected', async () => {
    const lines = ['n = torch.to(x, 4)', 'return torch.floor_divide(6, torch.index(n, [torch.ne(n, 0)]))'];
    expect(await run(await load(saved(programOf(lines)), [3, 1]), [2, 0, 3])).toEqual([3, 2]);
  });

  it('keeps a bounded number of routes under concurrent runs, and counts their memory', async () => {
    const rows = 2 * MOST_GRAPHS;
    const network = await load(saved(UP_TO_PEAK), [rows, 1]);
    const peakAt = (peak) => Array.from({ length: rows }, (_, row) => -Math.abs(row - peak));
    const visit = async (from) => {
      const peaks = Array.from({ length: MOST_GRAPHS }, (_, index) => from + index);
      const results = await Promise.all(peaks.map((peak) => run(network, peakAt(peak))));
      expect(results).toEqual(peaks.map((peak) => peakAt(peak).slice(0, peak + 1)));
      return network.memoryBytes;
    };
    const atFirst = network.memoryBytes;
    const full = await visit(0);
    expect(full).toBeGreaterThan(10 * atFirst);
    expect(await visit(MOST_GRAPHS)).toBeLessThan(1.01 * full);
    await visit(0);
  });

  it('finishes the runs before its release and refuses those after it', async () => {
    const network = await load(saved(NEGATE), [1, 1]);
    const [before] = await Promise.all([run(network, [1]), network.release()]);
    expect(before).toEqual([-1]);
    await expect(run(network, [1])).rejects.toMatchObject({ code: 'model_not_ready' });
  });
});

describe('the cache', () => {
  it('skips the conversion, also after a race, and for that shape only', async () => {
    const file = saved(NEGATE);
    const cacheDir = scratchPath();
    await Promise.all([1, 2, 3].map(() => load(file, [2, 1], { cacheDir })));
    expect(readdirSync(cacheDir)).toHaveLength(1);
    expect(await run(await load(file, [2, 1], { cacheDir, ...NO_CONVERSION }), [1, 2])).toEqual([-1, -2]);
    await expect(load(file, [3, 1], { cacheDir, ...NO_CONVERSION })).rejects.toThrow(
      'ain_max_converter_steps',
    );
  });

  it('serves a model with routes', async () => {
    const file = saved(UP_TO_PEAK);
    const cacheDir = scratchPath();
    await load(file, [3, 1], { cacheDir });
    expect(await run(await load(file, [3, 1], { cacheDir }), [1, 5, 2])).toEqual([1, 5]);
  });

  it('is made again if it is damaged, if the model is another, or if it is older than the converter', async () => {
    const file = saved(NEGATE);
    const cacheDir = scratchPath();
    mkdirSync(cacheDir);
    writeFileSync(join(cacheDir, 'torchscript-v0-1x1.graph'), 'old');
    await load(file, [1, 1], { cacheDir });
    const [cached, ...others] = readdirSync(cacheDir).map((name) => join(cacheDir, name));
    expect(others).toEqual([]);
    const sound = readFileSync(cached);
    for (const broken of [
      sound.subarray(0, 3),
      Buffer.from(sound.toString('latin1').replace('Neg', 'Abs'), 'latin1'),
    ]) {
      writeFileSync(cached, broken);
      expect(await run(await load(file, [1, 1], { cacheDir }), [2])).toEqual([-2]);
      expect(readFileSync(cached)).toEqual(sound);
    }
    writeFileSync(file, programOf(['return torch.mul(x, 3)']));
    expect(await run(await load(file, [1, 1], { cacheDir }), [2])).toEqual([6]);
  });

  it('is no obstacle where it cannot be written', async () => {
    const file = saved(NEGATE);
    expect(await run(await load(file, [1, 1], { cacheDir: join(file, 'below-a-file') }), [2])).toEqual([-2]);
  });
});

describe('the exported ONNX file', () => {
  const exported = (file, inputShape) =>
    exportOnnx({ file, feeds: feedsFor(inputShape), output: 0, limits: DEFAULT_LIMITS });
  const feed = (rows) => ({ input: new Tensor('float32', rows.flat(), [1, rows.length, rows[0].length]) });
  const references = referencesIn(fixturePath('models'));

  it.each(['Transformer-scripted', 'Cusum-scripted', 'SharedOrNot-scripted', 'Guarded-scripted'])(
    "gives PyTorch's numbers for %s",
    async (name) => {
      const session = await openSession(await exported(modelFile(name), [24, 3]), ONE_CPU_THREAD);
      expect(session.outputNames).toEqual(['output']);
      for (const sample of references.find((reference) => reference.name === name).cases) {
        expectOutput((await session.run(feed(sample.input))).output, sample);
      }
    },
  );

  it('fails where the model raises', async () => {
    const session = await openSession(await exported(modelFile('Guarded-scripted'), [1, 1]), ONE_CPU_THREAD);
    await expect(session.run(feed([[NaN]]))).rejects.toThrow('Gather');
  });

  it('is refused where a shape depends on the data', async () => {
    await expect(exported(saved(UP_TO_PEAK), [3, 1])).rejects.toMatchObject({
      code: 'unsupported',
      message: expect.stringContaining('one graph for each outcome'),
    });
  });
});
