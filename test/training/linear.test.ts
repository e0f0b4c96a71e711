import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { Parameters } from '../../src/model/parameters.js';
import { Random } from '../../src/numeric/random.js';
import type { TrainingProgress } from '../../src/training/report.js';
import { parseModelConfig } from '../../src/registry/model-config.js';
import { linearFormat } from '../../src/formats/linear/format.js';
import { loadLinearModel } from '../../src/formats/linear/model.js';
import { readHyperparameters } from '../../src/training/hyperparameters.js';
import { forecast, largestDifference } from '../formats/checkpoint/support.js';
import { scratchFolder } from '../support/scratch.js';
import { describeShared, sharedPath } from '../support/shared.js';
import { dataOf, ettTestError, ettTraining, LOAD_OPTIONS, readEtt, train } from './support.js';

const SHORT = { input_length: 48, predict_length: 12 };

const cycle = (t: number) => 50 + t / 100 + 4 * Math.sin((2 * Math.PI * t) / 24) + Math.cos(t / 1.7);

function series(length: number, noise = 0, seed = 1) {
  const random = new Random(seed);
  return new Float64Array(length).map((_, t) => cycle(t) + noise * random.normal());
}

async function trained(data = dataOf([series(1000, 0.3)]), hyperparameters = SHORT) {
  const folder = scratchFolder();
  const report = await train(folder, data, hyperparameters);
  return { folder, report, model: await loadLinearModel(folder) };
}

describe('the linear model', () => {
  it('learns cycles and a trend, and rolls on past its own horizon for any number of columns', async () => {
    const { model } = await trained(dataOf([series(1000)]));
    const truth = series(1600);
    const input = truth.slice(0, 1500);
    const [plain, moved] = await forecast(model, {
      columns: [input, input.map((x) => 1e9 - 20 * x)],
      horizon: 100,
    });
    expect(largestDifference(plain, truth.subarray(1500))).toBeLessThan(0.02);
    expect(
      largestDifference(
        moved.map((x) => (1e9 - x) / 20),
        plain,
      ),
    ).toBeLessThan(1e-5);
    expect(await forecast(model, { columns: [input.subarray(-48)], horizon: 100 })).toEqual([plain]);
  });

  it('gives each series the same say whatever its units and however it is paged', async () => {
    const a = series(900, 0.3);
    const b = series(700, 2, 2);
    const request = { columns: [a], horizon: 12 };
    const [plain] = await forecast((await trained(dataOf([a, b]))).model, request);
    const scaled = dataOf([a.map((x) => x * 1e-200), b.map((x) => 1e200 * (x + 1e6))], 7);
    expect(
      largestDifference((await forecast((await trained(scaled)).model, request))[0], plain),
    ).toBeLessThan(1e-6);
  });

  it('learns nothing from the held-out part', async () => {
    const request = { columns: [series(48)], horizon: 12 };
    const first = await trained();
    const changed = series(1000, 0.3);
    changed.subarray(-150).reverse();
    const second = await trained(dataOf([changed]));
    const [a] = await forecast(first.model, request);
    const [b] = await forecast(second.model, request);
    expect(largestDifference(a, b)).toBeLessThan(1e-9);
    expect(second.report.error.mse).toBeGreaterThan(first.report.error.mse);
  });

  it('stays near the last value on a short random walk', async () => {
    const random = new Random(5);
    let level = 0;
    const walks = Array.from({ length: 4 }, () =>
      new Float64Array(400).map(() => (level += random.normal())),
    );
    const { report } = await trained(dataOf(walks), { input_length: 150, predict_length: 5 });
    expect(report.error.mse).toBeLessThan(1.2 * report.baseError!.mse);
  });

  it('gives quantiles that cover new data', async () => {
    const level = (seed: number) => series(4000, 1, seed).map((value, t) => value - t / 100);
    const { model } = await trained(dataOf([level(1)]));
    const fresh = level(3);
    const origins = Array.from({ length: 300 }, (_, i) => 48 + 13 * i);
    const columns = origins.map((origin) => fresh.subarray(origin - 48, origin));
    for (const quantile of [0.05, 0.5, 0.9]) {
      const bounds = await forecast(model, { columns, horizon: 12, quantile });
      const below = bounds.flatMap((bound, i) =>
        [...bound].filter((value, step) => fresh[origins[i] + step] < value),
      );
      expect(Math.abs(below.length / (300 * 12) - quantile)).toBeLessThan(0.03);
    }
    const [[point], [high]] = await Promise.all(
      [undefined, 0.9].map((quantile) => forecast(model, { columns, horizon: 24, quantile })),
    );
    expect(high[23] - point[23]).toBeCloseTo(Math.SQRT2 * (high[11] - point[11]));
  });

  it('fills gaps, and refuses too few rows and covariates', async () => {
    const { model } = await trained();
    const [filled] = await forecast(model, { columns: [series(48).fill(NaN, 20, 22)], horizon: 12 });
    expect(largestDifference(filled, series(60).subarray(48))).toBeLessThan(1);
    await expect(forecast(model, { columns: [series(47)], horizon: 1 })).rejects.toThrow('at least 48 rows');
    const covariates = { past: new Map([['a', series(48)]]), future: new Map() };
    await expect(forecast(model, { columns: [series(48)], horizon: 1, covariates })).rejects.toThrow(
      'covariates',
    );
  });

  it('is a folder for create model, with a version', async () => {
    const { folder } = await trained(dataOf([series(300), series(300)]));
    expect(readdirSync(folder).sort()).toEqual(['config.json', 'config.yaml', 'model.safetensors']);
    expect(parseModelConfig(readFileSync(join(folder, 'config.yaml')))).toMatchObject({
      signature: { inputShape: [48, 2], outputShape: [12, 2], outputTypes: ['DOUBLE', 'DOUBLE'] },
      attributes: { model_type: 'linear' },
    });
    expect(await linearFormat.inspect({ format: 'linear', key: folder, folder }, LOAD_OPTIONS)).toMatchObject(
      { architecture: 'linear' },
    );
    const config = JSON.parse(readFileSync(join(folder, 'config.json'), 'utf8'));
    writeFileSync(join(folder, 'config.json'), JSON.stringify({ ...config, format_version: 2 }));
    await expect(loadLinearModel(folder)).rejects.toThrow('needs a later AINode');
  });
});

describe('a training', () => {
  it('reports both errors, its counts and the series that it left out', async () => {
    const { report } = await trained(
      dataOf([series(1000, 0.3), series(20), new Float64Array(500).fill(0.1)]),
    );
    // 941 windows, of which twice 11 lie at the splits and a fifth of the rest is held out.
    expect(report).toMatchObject({
      kind: 'linear',
      series: 1,
      rows: 1520,
      trainingWindows: 747,
      heldOutWindows: 183,
    });
    expect(report.error.mse).toBeLessThan(report.baseError!.mse / 10);
    expect(report.notes).toEqual([
      'Left out for too few consecutive rows: s1.',
      'Left out for being constant: s2.',
    ]);
  });

  it('succeeds where its base fails', async () => {
    const baseline = () => {
      throw new Error('Too short.');
    };
    const report = await train(scratchFolder(), dataOf([series(300)]), SHORT, {
      base: { kind: 'linear', baseline },
    });
    expect(report.baseError).toBeUndefined();
    expect(report.notes).toEqual([expect.stringContaining('Too short.')]);
  });

  it('says how much data it needs, and then takes exactly that', async () => {
    await expect(trained(dataOf([series(83)]))).rejects.toThrow(
      /Too little data.*84 consecutive rows.*s0, has 83\./,
    );
    await expect(trained(dataOf([series(84)]))).resolves.toBeDefined();
    await expect(trained(dataOf([new Float64Array(0)]))).rejects.toThrow('Too little data');
    await expect(trained(dataOf([]))).rejects.toThrow('no series');
    await expect(trained(dataOf([new Float64Array(500)]))).rejects.toThrow('constant');
  });

  it('blames gaps where they are the cause, and bridges them under max_gap', async () => {
    const workdays = BigInt64Array.from({ length: 500 }, (_, day) => BigInt(day + 2 * Math.floor(day / 5)));
    const data = dataOf([{ values: series(500), times: workdays }]);
    await expect(trained(data)).rejects.toThrow(/at most 5 have no gap.*max_gap/);
    await expect(train(scratchFolder(), data, { ...SHORT, max_gap: 3 })).resolves.toMatchObject({
      series: 1,
    });
  });

  it('copes with rows that arrive meanwhile, and reports rows that vanish', async () => {
    const changing = (...lengths: number[]) => ({
      ...dataOf([series(500)]),
      read: (name: string) => dataOf([series(lengths.shift()!, 0.3)]).read(name),
    });
    expect((await trained(changing(500, 900))).report).toEqual((await trained(changing(500, 500))).report);
    await expect(trained(changing(500, 200))).rejects.toThrow('deleted during the training');
  });

  it('reports rising progress through every stage', async () => {
    const seen: TrainingProgress[] = [];
    await train(scratchFolder(), dataOf([series(500)]), SHORT, {
      onProgress: (progress) => seen.push(progress),
    });
    expect([...new Set(seen.map(({ stage }) => stage))]).toEqual([
      'reading',
      'fitting',
      'evaluating',
      'writing',
    ]);
    const fractions = seen.map(({ fraction }) => fraction);
    expect(fractions).toEqual(fractions.toSorted((a, b) => a - b));
    expect([fractions[0], fractions.at(-1)]).toEqual([0, 1]);
  });

  it.each(['reading', 'fitting', 'evaluating', 'writing'])(
    'leaves nothing when cancelled while %s',
    async (when) => {
      const folder = scratchFolder();
      const controller = new AbortController();
      const onProgress = ({ stage }: TrainingProgress) => stage === when && controller.abort();
      const training = train(folder, dataOf([series(500)]), SHORT, { onProgress, signal: controller.signal });
      await expect(training).rejects.toMatchObject({ code: 'cancelled' });
      expect(readdirSync(folder)).toEqual([]);
    },
  );

  it('checks its hyperparameters up front, and knows those of gradient descent', () => {
    const parameters = new Parameters({
      epochs: '2',
      learning_rate: '0.01',
      output_length: '24',
      holdot: '0.1',
    });
    expect(readHyperparameters('linear', parameters)).toMatchObject({ inputLength: 336, predictLength: 24 });
    expect(parameters.unknown()).toEqual([expect.stringContaining('"holdout"')]);
    expect(() => readHyperparameters('linear', new Parameters({ input_length: '1e6' }))).toThrow(
      'from 2 to 2880',
    );
  });
});

describeShared('on ETTh1', () => {
  it('the linear model reaches the published error of DLinear', async () => {
    const columns = readEtt(sharedPath('data/ETTh1-tab.csv'));
    const { data, holdout } = ettTraining(columns);
    const folder = scratchFolder();
    expect((await train(folder, data, { holdout })).trainingWindows).toBe(7 * (8640 - 336 - 96 + 1));
    expect((await ettTestError(await loadLinearModel(folder), columns)).mse).toBeLessThan(0.375);
  });
});
