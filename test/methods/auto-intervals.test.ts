import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { planChecks } from '../../src/methods/auto/checks.js';
import { fitRanks } from '../../src/methods/auto/members/ranks.js';
import { Random } from '../../src/numeric/random.js';
import { mean } from '../../src/numeric/statistics.js';
import { runModel } from '../support/run-model.js';
import { wave } from './signals.js';

const SEEDS = [1, 2, 3, 4, 5, 6, 7, 8];
const NOON = 12;

/** Hourly power of 100 at a clear noon. `share` gives what the clouds leave of a day. */
function solar(seed: number, days: number, share: (random: Random, day: number) => number) {
  const random = new Random(seed);
  const shares = Array.from({ length: days }, (_, day) => share(random, day));
  return Float64Array.from(
    { length: 24 * days },
    (_, row) =>
      Math.max(0, 100 * wave(24, row - 6)) * shares[Math.floor(row / 24)] * (1 + 0.01 * random.normal()),
  );
}

async function atNoon(values: Float64Array, quantile: number) {
  return (await runModel('auto_forecaster', [values], { predict_length: 24, quantile })).columns[0][NOON];
}

describe("auto_forecaster's intervals", () => {
  it('are wider in a restless spell than in a calm one', async () => {
    const widthAfter = async (seed: number, lastSpell: number) => {
      const random = new Random(seed);
      let level = 0;
      const values = Array.from({ length: 1000 }, (_, row) => {
        const size = row >= 980 ? lastSpell : row % 100 < 50 ? 1 : 4;
        return (level = 0.5 * level + size * random.normal());
      });
      const outputs = [{ quantile: 0.1 }, { quantile: 0.9 }];
      const [[low], [high]] = (await runModel('auto_forecaster', [values], {}, { outputs })).columns;
      return high - low;
    };
    const ratios: number[] = [];
    for (const seed of SEEDS) ratios.push((await widthAfter(seed, 4)) / (await widthAfter(seed, 1)));
    expect(mean(ratios)).toBeGreaterThan(1.7);
  });

  it('leave a machine at full load more room to fall than to rise', async () => {
    const ratios: number[] = [];
    for (const seed of SEEDS) {
      const random = new Random(seed);
      let load = 100;
      const values = Array.from({ length: 2000 }, (_, row) => {
        if (random.uniform() < 0.02) load = 150 - load;
        return (row >= 1960 ? 100 : load) + random.normal();
      });
      const outputs = [{ quantile: 0.1 }, {}, { quantile: 0.9 }];
      const parameters = { predict_length: 20, lower: 'none', upper: 'none' };
      const { columns } = await runModel('auto_forecaster', [values], parameters, { outputs });
      const [low, point, high] = columns.map((column) => mean(column.slice(10)));
      ratios.push((point - low) / (high - point));
    }
    expect(mean(ratios)).toBeGreaterThan(15);
  });

  it('reach about as high as a clear day, and little higher', async () => {
    const misses: number[] = [];
    for (const seed of SEEDS) {
      const values = solar(seed, 40, (random) => (random.uniform() < 0.4 ? 1 : 0.1 + 0.8 * random.uniform()));
      misses.push(Math.abs((await atNoon(values, 0.9)) - 101));
    }
    expect(mean(misses)).toBeLessThan(4);
  });

  it('allow for clouds that recur, but not for a single one', async () => {
    const cloudedAtNoon = (days: number[]) =>
      solar(1, 60, () => 1).map((value, row) =>
        days.includes(Math.floor(row / 24)) && Math.abs((row % 24) - NOON) < 2 ? 0.3 * value : value,
      );
    expect(await atNoon(cloudedAtNoon([3, 11, 20, 26, 34, 40, 45, 51, 56]), 0.05)).toBeLessThan(85);
    expect(await atNoon(cloudedAtNoon([51]), 0.05)).toBeGreaterThan(95);
  });

  it('are finite and never cross, on any series with enough cycles to rank', () => {
    const levels = [0.001, 0.05, 0.3, 0.49, 0.5, 0.51, 0.7, 0.95, 0.999];
    const shapes = [(value) => value, Math.exp, Math.round, Math.sign, (value) => Math.max(0, value)];
    const property = fc.asyncProperty(
      fc.nat(1000),
      fc.constantFrom(...shapes),
      fc.constantFrom(2, 7, 24, 50),
      fc.integer({ min: 10, max: 60 }),
      fc.constantFrom(0, 0.02, 0.4),
      async (seed, shape, sp, cycles, lost) => {
        const random = new Random(seed);
        const values = Array.from({ length: 100 + sp * cycles }, (_, row) =>
          random.uniform() < lost ? NaN : shape(2 * wave(sp, row) + random.normal()),
        );
        const outputs = levels.map((quantile) => ({ quantile }));
        const { columns } = await runModel(
          'auto_forecaster',
          [values],
          { sp, predict_length: 300 },
          { outputs },
        );
        expect(columns.flat().every(Number.isFinite)).toBe(true);
        for (let at = 1; at < levels.length; at++)
          expect(columns[at].every((value, step) => value >= columns[at - 1][step])).toBe(true);
      },
    );
    return fc.assert(property, { seed: 1, numRuns: 60 });
  });
});

describe('the scale of ranks', () => {
  it.each([24, 96])('ranks no row by later ones, with %i rows to a cycle', (period) => {
    const random = new Random(1);
    const values = Float64Array.from({ length: 45 * period }, () => random.normal());
    const observed = new Uint8Array(values.length).fill(1);
    const checks = planChecks(observed, { short: period, long: 1 });
    const scaleOf = (values: Float64Array) => fitRanks({ values, observed, checks }, period)!.scale;
    const origin = 40 * period;
    const original = scaleOf(values);
    const changed = scaleOf(values.map((value, row) => (row < origin ? value : value + 5)));
    expect(changed.scores.subarray(0, origin)).toEqual(original.scores.subarray(0, origin));
    expect(changed.valueOf(1, origin, 5)).toBe(original.valueOf(1, origin, 5));
    expect(changed.scores[origin]).toBeGreaterThan(2);
    const middles = Array.from({ length: period }, (_, step) => original.valueOf(1, origin, step));
    expect(mean(middles)).toBeCloseTo(1, 0);
  });
});
