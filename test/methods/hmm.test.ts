import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { BaumWelch, type Hmm } from '../../src/methods/hmm/baum-welch.js';
import { backward, forward, viterbi } from '../../src/methods/hmm/passes.js';
import { decay } from '../../src/methods/hmm/decay.js';
import { fitHmm } from '../../src/methods/hmm/fit.js';
import { gaussianHmm, gmmHmm } from '../../src/methods/hmm/index.js';
import { levelsOf } from '../../src/methods/hmm/levels.js';
import { observe } from '../../src/methods/hmm/observations.js';
import { readOptions } from '../../src/methods/hmm/options.js';
import { Random } from '../../src/numeric/random.js';
import { generate, label, parametersOf } from './labelling.js';

const reference = JSON.parse(readFileSync(new URL('fixtures/hmm.json', import.meta.url), 'utf8'));
const TYPES = ['spherical', 'diag', 'full', 'tied'];

function inSeriesUnits(trainer: BaumWelch, model: Hmm) {
  const { rows, axes } = trainer.data;
  return trainer.logLikelihood(model) - rows * axes.reduce((sum, { scale }) => sum + Math.log(scale), 0);
}

const agreement = (labels: number[], truth: (row: number) => number) =>
  labels.filter((state, row) => state === truth(row)).length / labels.length;
const eitherWay = (share: number) => Math.max(share, 1 - share);

describe(`Baum-Welch beside ${reference.source}`, () => {
  for (const expected of reference.cases) {
    const options = readOptions(parametersOf(expected.options), expected.family);
    const columns = reference.columns.map((column: number[]) => Float64Array.from(column));
    const data = observe(columns, options.covariance === 'spherical');
    const name = `${expected.family} ${JSON.stringify(expected.options)}`;

    it(`takes the same steps from the same start: ${name}`, () => {
      const [first, second] = data.axes.map(({ scale }) => 900 / scale ** 2);
      const matrix = ['full', 'tied'].includes(options.covariance);
      let model: Hmm = {
        start: generate(3, () => 1 / 3),
        transitions: generate(9, (at) => (at % 4 ? 0.1 : 0.8)),
        gaussians: expected.means.map((mean: number[]) => ({
          weight: 1 / options.mixtures,
          mean: Float64Array.from(data.axes, ({ centre, scale }, axis) => (mean[axis] - centre) / scale),
          covariance: Float64Array.from(matrix ? [first, 0, 0, second] : [first, second]),
        })),
      };
      const trainer = new BaumWelch(data, options);
      for (let iteration = 0; iteration < 4; iteration++) model = trainer.step(model).model;
      expect(inSeriesUnits(trainer, model)).toBeCloseTo(expected.logLikelihood, 6);
      expect(trainer.decode(model).join('')).toBe(expected.viterbi);
      expect(new BaumWelch(data, { ...options, algorithm: 'map' }).decode(model).join('')).toBe(expected.map);
    });

    if (!expected.fitted) continue;
    it(`fits as well as the median of five seeds: ${name}`, () => {
      const { trainer, model } = fitHmm(data, options);
      const median = expected.fitted.toSorted((a: number, b: number) => a - b)[2];
      expect(inSeriesUnits(trainer, model)).toBeGreaterThan(median - options.tolerance);
    });
  }
});

it.each([
  [2, 'exact'],
  [3, 'exact'],
  [2, 'rounded'],
  [3, 'rounded'],
])('takes the same step through the shortcuts for one column and %i states, on %s values', (states, kind) => {
  const values = Float64Array.from(reference.columns[0], (value: number) =>
    kind === 'rounded' ? Math.round(value / 4) : value,
  );
  const data = observe([values], false);
  expect(levelsOf(data.axes[0].filled) !== undefined).toBe(kind === 'rounded');
  const { trainer, model } = fitHmm(
    data,
    readOptions(parametersOf({ n_components: states, n_iter: 1 }), 'gaussian'),
  );
  // A second group, though empty, rules the shortcuts out.
  const groups = [...data.groups, { rows: new Int32Array(), axes: [], values: [] }];
  const [short, general] = [trainer, new BaumWelch({ ...data, groups }, trainer.options)].map((one) =>
    one.step(model),
  );
  expect(short.logLikelihood).toBeCloseTo(general.logLikelihood, 9);
  expect(trainer.logLikelihood(short.model)).toBeCloseTo(trainer.logLikelihood(general.model), 9);
});

it('computes exp(−x) to twelve digits', () => {
  const property = fc.property(fc.integer({ min: 0, max: 299_999_999 }), (millionths) => {
    expect(decay(millionths / 1e6) * Math.exp(millionths / 1e6)).toBeCloseTo(1, 12);
  });
  fc.assert(property, { seed: 1, numRuns: 1000 });
});

it('gives each row its own value among the levels, also where levels share a slot', () => {
  const random = new Random(1);
  const pool = generate(600, () => 2 * random.uniform() - 1);
  const values = generate(5000, () => pool[random.index(pool.length)]);
  const levels = levelsOf(values)!;
  expect(Float64Array.from(levels.ofRow, (level) => levels.values[level])).toEqual(values);
  expect(levels.counts.reduce((sum, count) => sum + count)).toBe(values.length);
});

describe('a chain of any length', () => {
  it.each([2, 3])('gets the same for %i states as with further ones that nothing leads to', (states) => {
    const random = new Random(states);
    const rows = 700;
    const start = generate(states, () => random.uniform());
    const transitions = generate(states ** 2, () => 10 ** (-100 * random.uniform() ** 4));
    const emissions = generate(rows * states, () => 10 ** (-30 * random.uniform() ** 4));
    const widen = (table, count) =>
      generate(4 * count, (at) => (at % 4 < states ? (table[(at >> 2) * states + (at % 4)] ?? 0) : 0));
    const wide = { start: widen(start, 1), transitions: widen(transitions, 4) };
    const beliefs = new Float64Array(rows * states);
    const wideBeliefs = new Float64Array(rows * 4);
    const wideEmissions = widen(emissions, rows);
    expect(forward({ start, transitions }, emissions, beliefs)).toBeCloseTo(
      forward(wide, wideEmissions, wideBeliefs),
      8,
    );
    const counts = widen(backward({ start, transitions }, emissions, beliefs), 4);
    backward(wide, wideEmissions, wideBeliefs).forEach((count, at) =>
      expect(counts[at]).toBeCloseTo(count, 9),
    );
    widen(beliefs, rows).forEach((belief, at) => expect(belief).toBeCloseTo(wideBeliefs[at], 10));
    expect(viterbi({ start, transitions }, emissions)).toEqual(viterbi(wide, wideEmissions));
  });

  it.each([2, 3, 4, 5])('agrees with a sum over all paths through %i states', (states) => {
    const random = new Random(states);
    const rows = 4;
    const chain = {
      start: generate(states, () => random.uniform()),
      transitions: generate(states ** 2, () => random.uniform()),
    };
    const emissions = generate(rows * states, () => random.uniform());
    const paths = Array.from({ length: states ** rows }, (_, code) => {
      const path = [...code.toString(states).padStart(rows, '0')].map(Number);
      const steps = path.map((to, row) =>
        row ? chain.transitions[path[row - 1] * states + to] : chain.start[to],
      );
      return {
        path,
        chance: path.reduce((product, to, row) => product * steps[row] * emissions[row * states + to], 1),
      };
    });
    const total = (counted: (path: number[]) => number) =>
      paths.reduce((sum, { path, chance }) => sum + chance * counted(path), 0);
    const beliefs = new Float64Array(rows * states);
    const all = total(() => 1);
    expect(forward(chain, emissions, beliefs)).toBeCloseTo(Math.log(all), 12);
    backward(chain, emissions, beliefs).forEach((count, at) => {
      const taken = total(
        (path) => path.filter((to, row) => row > 0 && path[row - 1] * states + to === at).length,
      );
      expect(count).toBeCloseTo(taken / all, 12);
    });
    beliefs.forEach((belief, at) => {
      expect(belief).toBeCloseTo(total((path) => +(path[Math.floor(at / states)] === at % states)) / all, 12);
    });
    expect([...viterbi(chain, emissions)]).toEqual(
      paths.reduce((a, b) => (b.chance > a.chance ? b : a)).path,
    );
  });
});

describe.each([
  ['the Gaussian HMM', gaussianHmm, {}],
  ['the GMM HMM', gmmHmm, { n_mix: 2 }],
])('%s', (_, model, mixture) => {
  const state = (row: number) => [2, 0, 1, 0, 2, 1][Math.floor(row / 40) % 6];
  const levels = (seed: number, step: number, rows = 480) => {
    const random = new Random(seed);
    return generate(rows, (row) => step * state(row) + random.normal());
  };

  it.each(TYPES)('numbers the states by rising mean, at any scale, with %s covariance', (covariance_type) => {
    for (const [scale, shift] of [
      [1, 0],
      [1e-9, 0],
      [1e-300, 0],
      [1e300, 0],
      [1, 1e12],
    ]) {
      const columns = [levels(1, 12), levels(2, -9)].map((column) =>
        column.map((value) => value * scale + shift),
      );
      expect(agreement(label(model, columns, { ...mixture, n_components: 3, covariance_type }), state)).toBe(
        1,
      );
    }
  });

  it.each(TYPES)('uses what is left of rows with missing values, with %s covariance', (covariance_type) => {
    const columns = [levels(1, 8), levels(2, 6)].map((column, axis) =>
      column.map((value, row) => (row % 3 === axis || row % 40 === 20 ? NaN : value)),
    );
    const labels = label(model, columns, { ...mixture, n_components: 3, covariance_type });
    expect(agreement(labels, state)).toBeGreaterThan(0.99);
  });

  it('finds states that overlap, or differ only in spread or in correlation', () => {
    expect(
      agreement(label(model, [levels(3, 1.5, 3000)], { ...mixture, n_components: 3 }), state),
    ).toBeGreaterThan(0.93);
    const random = new Random(4);
    const half = (row: number) => Math.floor(row / 100) % 2;
    const spread = generate(3000, (row) => (1 + 3 * half(row)) * random.normal());
    expect(
      eitherWay(agreement(label(model, [spread], { ...mixture, n_components: 2 }), half)),
    ).toBeGreaterThan(0.95);
    const one = generate(3000, () => random.normal());
    const other = one.map((value, row) => (half(row) ? value : -value) + 0.5 * random.normal());
    const labels = label(model, [one, other], { ...mixture, n_components: 2, covariance_type: 'full' });
    expect(eitherWay(agreement(labels, half))).toBeGreaterThan(0.95);
  });

  it('copes with constant, two-valued and repeated columns', () => {
    const options = { ...mixture, n_components: 3, covariance_type: 'full' };
    expect(label(model, [[5, 5, 5, 5]], options)).toEqual([0, 0, 0, 0]);
    expect(
      label(
        model,
        [
          [9, 9, 0, 0, 9, 0],
          [1, 1, 1, 1, 1, 1],
        ],
        options,
      ),
    ).toEqual([1, 1, 0, 0, 1, 0]);
    expect(agreement(label(model, [levels(1, 8), levels(1, 8)], options), state)).toBe(1);
  });

  it('gives every row a state, whatever the values and priors', () => {
    const value = fc.oneof(fc.double({ noDefaultInfinity: true }), fc.constantFrom(0, 1, 2.5, NaN));
    const prior = fc.constantFrom(-1e10, -1, 0, 0.5, 3, 1e10);
    const names = [
      'min_covar',
      'transmat_prior',
      'means_prior',
      'means_weight',
      'covars_prior',
      'covars_weight',
    ];
    const priors = fc.record(Object.fromEntries(names.map((name) => [name, prior])), { requiredKeys: [] });
    const rows = fc.array(fc.tuple(value, value), { minLength: 6, maxLength: 30 });
    fc.assert(
      fc.property(rows, priors, fc.constantFrom(...TYPES), (pairs, chosen, covariance_type) => {
        const columns = [0, 1].map((axis) => Float64Array.from(pairs, (pair) => pair[axis]));
        const data = observe(columns, covariance_type === 'spherical');
        fc.pre(data.axes.length > 0 && columns[0].filter(Number.isFinite).length >= 3);
        const options = { ...mixture, ...chosen, n_components: 3, covariance_type };
        const fitted = fitHmm(
          data,
          readOptions(parametersOf(options), model === gmmHmm ? 'gmm' : 'gaussian'),
        );
        expect(fitted.trainer.logLikelihood(fitted.model)).not.toBeNaN();
        expect(label(model, columns, options).filter((found) => found >= 0 && found < 3)).toHaveLength(
          pairs.length,
        );
      }),
      { seed: 1, numRuns: 200 },
    );
  });

  it('takes the spellings of the official node, and refuses what it cannot do', () => {
    const official = {
      covariance_type: 'sperical',
      init_params: 'stm',
      implementation: 'scaling',
      startprob_prior: 1,
    };
    expect(label(model, [[1, 2]], official)).toEqual([0, 0]);
    expect(() => label(model, [[1, 2]], { n_components: 3 })).toThrow(/needs at least 3 rows/);
    expect(() => label(model, [[1, 2]], { params: 'stx' })).toThrow(/params must consist of letters/);
    expect(() => label(model, [levels(1, 1, 9000)], { n_components: 5000 })).toThrow(
      /too much time or memory/,
    );
  });
});
