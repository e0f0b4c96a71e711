import { AinodeError } from '../../base/errors.js';
import type { DetectModel } from '../../model/detect.js';
import { countObserved, requireRows } from '../../signal/values.js';
import type { Hmm } from './baum-welch.js';
import { fitHmm } from './fit.js';
import { observe, type Observations } from './observations.js';
import { readOptions, type HmmOptions } from './options.js';

const MAX_WORK = 2e11;
const MAX_CELLS = 1.5e8;
/** The first guesses cost about this many iterations. */
const STARTING_ITERATIONS = 10;

function requireAffordable({ rows, axes, groups }: Observations, options: HmmOptions): void {
  const { states, mixtures, covariance, iterations } = options;
  const width = axes.length;
  const matrix = covariance === 'full' || covariance === 'tied';
  const entries = states * mixtures * (matrix ? width * width : width);
  const iteration = rows * (states * states + entries) + groups.length * entries * (matrix ? width : 1);
  const cells = rows * states * (mixtures + 2) + 10 * (entries + states * states);
  if (iteration * (iterations + STARTING_ITERATIONS) <= MAX_WORK && cells <= MAX_CELLS) return;
  throw new AinodeError(
    'limit_exceeded',
    `An HMM with n_components=${states} and n_iter=${iterations} would take too much time or memory on ${rows} ` +
      `rows of ${width} columns. Lower those${mixtures > 1 ? ' or n_mix' : ''}, or select fewer rows or columns.`,
  );
}

/** The place of each state in the order of their means, compared column by column. */
function rankByMean({ start, gaussians }: Hmm): Int32Array {
  const mixtures = gaussians.length / start.length;
  const means = Array.from(start, (_, state) => {
    const own = gaussians.slice(state * mixtures, (state + 1) * mixtures);
    return own[0].mean.map((_, axis) => own.reduce((sum, { weight, mean }) => sum + weight * mean[axis], 0));
  });
  const compare = (a: number, b: number): number =>
    means[a]
      .map((value, axis) => value - means[b][axis])
      .find((difference) => Math.abs(difference) > 1e-14) ?? 0;
  const ranks = new Int32Array(start.length);
  [...ranks.keys()].sort(compare).forEach((state, rank) => (ranks[state] = rank));
  return ranks;
}

function labelStates(columns: readonly Float64Array[], options: HmmOptions): Int32Array {
  const fullest = columns.reduce((best, column) =>
    countObserved(column) > countObserved(best) ? column : best,
  );
  requireRows(fullest, options.states, `An HMM with n_components=${options.states}`);
  if (options.states === 1) return new Int32Array(fullest.length);
  const data = observe(columns, options.covariance === 'spherical');
  if (data.axes.length === 0) return new Int32Array(data.rows);
  requireAffordable(data, options);
  const { trainer, model } = fitHmm(data, options);
  const ranks = rankByMean(model);
  const labels = trainer.decode(model);
  for (let row = 0; row < labels.length; row++) labels[row] = ranks[labels[row]];
  return labels;
}

const hmm = (family: HmmOptions['family']): DetectModel => ({
  task: 'detect',
  configure(parameters) {
    const options = readOptions(parameters, family);
    return ({ targets }) => ({ labels: labelStates(targets, options) });
  },
});

export const gaussianHmm = hmm('gaussian');
export const gmmHmm = hmm('gmm');
