import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { DEFAULT_LIMITS } from '../../../src/base/limits.js';
import { Parameters } from '../../../src/model/parameters.js';
import { writeCheckpoint } from '../../support/checkpoints.js';
import { scratchFolder } from '../../support/scratch.js';
import { ARCHITECTURES, forecast, largestDifference, load, loadRandom, OPTIONS, wave } from './support.js';

const covariates = (past: Record<string, Float64Array>, future: Record<string, Float64Array> = {}) => ({
  past: new Map(Object.entries(past)),
  future: new Map(Object.entries(future)),
});

describe.each(ARCHITECTURES)('%s', (architecture) => {
  it('forecasts every column for any length and horizon, and leaves its input alone', async () => {
    const model = await loadRandom(architecture);
    const shapes = [
      fc.integer({ min: 96, max: 700 }),
      fc.integer({ min: 1, max: 200 }),
      fc.integer({ min: 1, max: 4 }),
    ] as const;
    const property = fc.asyncProperty(...shapes, async (rows, horizon, count) => {
      const make = () => Array.from({ length: count }, (_, column) => wave(rows, column).fill(NaN, 5, 8));
      const columns = make();
      const forecasts = await forecast(model, { columns, horizon });
      expect(forecasts.map((values) => values.filter(Number.isFinite).length)).toEqual(
        Array(count).fill(horizon),
      );
      expect(columns).toEqual(make());
    });
    await fc.assert(property, { seed: 1, numRuns: 12 });
  });

  it('reaches 5,000 steps', async () => {
    const model = await loadRandom(architecture, {
      sizes: { output: architecture === 'timer_xl' ? 96 : 720 },
    });
    const [values] = await forecast(model, { columns: [wave(300)], horizon: 5000 });
    expect(values.filter(Number.isFinite)).toHaveLength(5000);
  });

  it.each([
    [1e12, 1],
    [0, 1e200],
    [-1e-140, 1e-145],
  ])('works at the offset %d and the scale %d', async (offset, scale) => {
    const model = await loadRandom(architecture);
    const [plain] = await forecast(model, { columns: [wave(192)], horizon: 100 });
    const [moved] = await forecast(model, {
      columns: [wave(192).map((x) => offset + scale * x)],
      horizon: 100,
    });
    // Some add a constant to the variance, which stays within a fixed multiple of it.
    const inSmallUnits = { sundial: 0.1, moirai2: 0.5, toto: 15 }[architecture];
    const allowed = (scale < 1 && inSmallUnits) || (scale > 1 && architecture === 'toto' ? 0.1 : 0.005);
    expect(
      largestDifference(
        moved.map((x) => (x - offset) / scale),
        plain,
      ),
    ).toBeLessThan(allowed);
  });

  it('continues a constant', async () => {
    const columns = [new Float64Array(192).fill(0.1)];
    const [values] = await forecast(await loadRandom(architecture), { columns, horizon: 130 });
    expect(largestDifference(values, Array(130).fill(0.1))).toBeLessThanOrEqual(
      architecture === 'chronos2' ? 1e-3 : 0,
    );
  });

  it('refuses a column with no value, and one that overflows', async () => {
    const model = await loadRandom(architecture);
    const columns = [wave(96), new Float64Array(96).fill(NaN)];
    await expect(forecast(model, { columns, horizon: 1 })).rejects.toThrow(
      'Column 2 has only missing values',
    );
    const extreme = new Float64Array(96).map((_, t) => (t % 3 ? 1.7e308 : -1.7e308));
    await expect(forecast(model, { columns: [extreme], horizon: 9 })).rejects.toThrow('not finite');
  });

  it('refuses an input beyond ain_max_tensor_elements and goes on serving', async () => {
    const folder = await writeCheckpoint(scratchFolder(), architecture, { sizes: { context: 8192 } });
    const model = await load(folder, { ...OPTIONS, limits: { ...DEFAULT_LIMITS, tensorElements: 20_000 } });
    await expect(
      forecast(model, { columns: Array(20).fill(wave(50_000)), horizon: 16 }),
    ).rejects.toMatchObject({
      code: 'limit_exceeded',
      message: expect.stringContaining('ain_max_tensor_elements'),
    });
    expect(await forecast(model, { columns: [wave(96)], horizon: 16 })).toHaveLength(1);
  });
});

describe.each([
  ['timer_xl', 96],
  ['sundial', 16],
] as const)('%s, which sees one series at a time,', (architecture, patch) => {
  it('fills gaps with lines', async () => {
    const model = await loadRandom(architecture);
    const gappy = wave(96).fill(NaN, 0, 2).fill(NaN, 40, 43).fill(NaN, 95);
    gappy.set([10, NaN, NaN, NaN, 18], 39);
    const filled = gappy.slice().fill(gappy[2], 0, 2).fill(gappy[94], 95);
    filled.set([12, 14, 16], 40);
    const [a, b] = await forecast(model, { columns: [gappy, filled], horizon: 20 });
    expect(a).toEqual(b);
  });

  it('says how many rows it needs, and that it has no use for covariates', async () => {
    const model = await loadRandom(architecture);
    await expect(forecast(model, { columns: [wave(patch - 1)], horizon: 1 })).rejects.toThrow(
      `at least ${patch} rows, but received ${patch - 1}`,
    );
    const request = { columns: [wave(96)], horizon: 1, covariates: covariates({ a: wave(96) }) };
    await expect(forecast(model, request)).rejects.toThrow('cannot use covariates');
  });
});

it('Timer-XL says that it has no quantiles', async () => {
  const request = { columns: [wave(96)], horizon: 1, quantile: 0.5 };
  await expect(forecast(await loadRandom('timer_xl'), request)).rejects.toThrow('has no quantiles');
});

describe('Sundial', () => {
  const request = { columns: [wave(100)], horizon: 60 };

  it('repeats itself for a seed, and differs by seed and by num_samples', async () => {
    const model = await loadRandom('sundial');
    const first = await forecast(model, request);
    expect(await forecast(model, request, { seed: '0', num_samples: '10' })).toEqual(first);
    expect(await forecast(model, request, { seed: '1' })).not.toEqual(first);
    expect(await forecast(model, request, { num_samples: '11' })).not.toEqual(first);
  });

  it('gives rising quantiles around its mean', async () => {
    const model = await loadRandom('sundial');
    const [[low], [mean], [high]] = await Promise.all(
      [0.1, undefined, 0.9].map((quantile) =>
        forecast(model, { ...request, quantile }, { num_samples: '100' }),
      ),
    );
    expect(mean.every((value, step) => low[step] < value && value < high[step])).toBe(true);
  });

  it('checks its parameters and knows those of the official node', async () => {
    const model = await loadRandom('sundial');
    expect(() => model.configure(new Parameters({ num_samples: '0' }))).toThrow('num_samples must be');
    const parameters = new Parameters({ revin: 'true', num_sample: '3' });
    model.configure(parameters);
    expect(parameters.unknown()).toEqual([expect.stringMatching(/"num_sample".*"num_samples"/)]);
  });
});

describe('Chronos-2', () => {
  const request = { columns: [wave(80)], horizon: 20 };

  it('forecasts columns jointly, and from a single row', async () => {
    const model = await loadRandom('chronos2');
    const [alone] = await forecast(model, request);
    const [joint] = await forecast(model, { ...request, columns: [wave(80), wave(80, 2)] });
    expect(largestDifference(alone, joint)).toBeGreaterThan(0.01);
    const [short] = await forecast(model, { columns: [Float64Array.of(4)], horizon: 3 });
    expect(largestDifference(short, [4, 4, 4])).toBeLessThan(1e-3);
  });

  it('takes covariates that are too short as missing, and cuts those that are too long', async () => {
    const model = await loadRandom('chronos2');
    const past = wave(90, 1);
    const future = wave(30, 2);
    const run = (a: Float64Array, b: Float64Array) =>
      forecast(model, { ...request, covariates: covariates({ a }, { a: b }) });
    const exact = await run(past.slice(10), future.slice(0, 20));
    expect(await run(past, future)).toEqual(exact);
    const short = await run(past.slice(50), future.slice(0, 5));
    expect(short).toEqual(await run(past.slice().fill(NaN, 0, 50), future.slice().fill(NaN, 5)));
    expect(short).not.toEqual(exact);
  });

  it('refuses a future covariate without a history', async () => {
    const orphan = { ...request, covariates: covariates({}, { price: wave(20) }) };
    await expect(forecast(await loadRandom('chronos2'), orphan)).rejects.toThrow('"price" has no history');
  });

  it('interpolates between its levels and refuses others', async () => {
    const model = await loadRandom('chronos2', { sizes: { quantiles: [0.2, 0.6] } });
    const at = async (quantile?: number) => (await forecast(model, { ...request, quantile }))[0];
    const low = await at(0.2);
    const high = await at(0.6);
    expect(
      largestDifference(
        await at(0.3),
        low.map((x, i) => 0.75 * x + 0.25 * high[i]),
      ),
    ).toBeLessThan(1e-9);
    expect(largestDifference(await at(), await at(0.4))).toBeLessThan(1e-9);
    await expect(at(0.7)).rejects.toThrow('from 0.2 to 0.6');
    const [long] = await forecast(model, { ...request, horizon: 150 });
    expect(long.filter(Number.isFinite)).toHaveLength(150);
  });
});
