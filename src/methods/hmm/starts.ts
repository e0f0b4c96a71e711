import type { Random } from '../../numeric/random.js';
import { inBlocks } from '../../numeric/blocks.js';
import { kMeans, moveCentres } from '../../numeric/k-means.js';
import { dot } from '../../numeric/linear-algebra.js';
import { mean } from '../../numeric/statistics.js';
import type { BaumWelch, Hmm } from './baum-welch.js';
import type { Gaussian } from './gaussians.js';
import { scaleBy, type Axis } from './observations.js';
import type { HmmOptions } from './options.js';
import { updateProbabilities } from './update.js';

/** A row's surroundings reach this far to either side. */
const REACH = 4;
const MAX_CORRELATED_AXES = 8;

function cluster(
  features: readonly Float64Array[],
  clusters: number,
  random: Random,
): ReturnType<typeof kMeans> {
  const width = features.length;
  if (width === 1) return kMeans(features[0], 1, clusters, () => random.uniform());
  const points = new Float64Array(features[0].length * width);
  features.forEach((feature, axis) => {
    for (let row = 0; row < feature.length; row++) points[row * width + axis] = feature[row];
  });
  return kMeans(points, width, clusters, () => random.uniform());
}

function localMeans(values: Float64Array): Float64Array {
  const rows = values.length;
  const means = new Float64Array(rows);
  inBlocks(rows, (from, to) => {
    let sum = 0;
    for (let row = Math.max(0, from - REACH - 1); row < Math.min(rows, from + REACH); row++)
      sum += values[row];
    for (let row = from; row < to; row++) {
      if (row + REACH < rows) sum += values[row + REACH];
      if (row > REACH) sum -= values[row - REACH - 1];
      means[row] = sum / (Math.min(rows - 1, row + REACH) - Math.max(0, row - REACH) + 1);
    }
  });
  return means;
}

/** The signed root of the product of two columns around each row: a local deviation or co-deviation. */
function localSpread(one: Float64Array, other: Float64Array): Float64Array {
  const roots = new Float64Array(one.length);
  inBlocks(roots.length, (from, to) => {
    for (let row = from; row < to; row++) {
      const product = one[row] * other[row];
      roots[row] = Math.sign(product) * Math.sqrt(Math.abs(product));
    }
  });
  return localMeans(roots);
}

/**
 * Ways to sort the rows into states: by their values, by the level around them and by the spread around them.
 * There are fewer states than asked for where too few rows differ.
 */
export function guessStates(
  axes: readonly Axis[],
  options: HmmOptions,
  random: Random,
): { states: number; guesses: Int32Array[] } {
  const widest = axes.reduce((most, { scale }) => Math.max(most, scale), 0);
  const asMeasured = axes.map(({ filled, scale }) =>
    scale === widest ? filled : scaleBy(filled, scale / widest),
  );
  const { labels, clusters: states } = cluster(asMeasured, options.states, random);
  // Means that are not learnt stay those of k-means, as in hmmlearn.
  if (states === 1 || !options.learnt.includes('m')) return { states, guesses: [labels] };
  const scores = axes.map(({ centred, deviation }) => scaleBy(centred, 1 / deviation));
  const correlated = options.covariance === 'full' && axes.length <= MAX_CORRELATED_AXES;
  const spreads = scores.flatMap((one, i) =>
    scores.slice(correlated ? 0 : i, i + 1).map((other) => localSpread(one, other)),
  );
  const levels = scores.map(localMeans);
  const views = axes.length > 1 ? [levels, spreads, scores] : [levels, spreads];
  return { states, guesses: [labels, ...views.map((view) => cluster(view, states, random).labels)] };
}

/** Splits the rows of each state among the Gaussians of its mixture. */
function guessOwners(guess: Int32Array, { data, options }: BaumWelch, random: Random): Int32Array {
  const { states, mixtures } = options;
  if (mixtures === 1) return guess;
  const members = Array.from({ length: states }, (): number[] => []);
  guess.forEach((state, row) => members[state].push(row));
  const owners = new Int32Array(guess.length);
  members.forEach((rows, state) => {
    if (rows.length === 0) return;
    const features = data.axes.map(({ filled, deviation }) =>
      Float64Array.from(rows, (row) => filled[row] / deviation),
    );
    cluster(features, mixtures, random).labels.forEach(
      (part, at) => (owners[rows[at]] = state * mixtures + part),
    );
  });
  return owners;
}

/** The Gaussian of all rows, with `min_covar` added. */
export function pooledGaussian({ data, options, updater }: BaumWelch): Gaussian {
  const { axes, rows } = data;
  const width = axes.length;
  const means = Float64Array.from(axes, ({ filled }) => mean(filled));
  const between = (i: number, j: number): number =>
    dot(axes[i].centred, axes[j].centred) / (rows - 1) + (i === j ? updater.minVariances[i] : 0);
  const covariance = ['full', 'tied'].includes(options.covariance)
    ? new Float64Array(width * width).map((_, at) => between(Math.floor(at / width), at % width))
    : means.map((_, axis) => between(axis, axis));
  return { weight: 1 / options.mixtures, mean: means, covariance: updater.bound(covariance) };
}

/** Copies of the pooled Gaussian, each moved to the mean of the rows that it owns. */
function centreOn(owners: Int32Array, count: number, pooled: Gaussian, axes: readonly Axis[]): Gaussian[] {
  const means = axes.map(({ filled }, axis) => {
    const own = new Float64Array(count).fill(pooled.mean[axis]);
    moveCentres({ values: filled, width: 1 }, owners, own);
    return own;
  });
  return Array.from(means[0], (_, owner) => ({
    weight: pooled.weight,
    mean: pooled.mean.map((_, axis) => means[axis][owner]),
    covariance: pooled.covariance,
  }));
}

function countSteps(guess: Int32Array, states: number, counts: Float64Array): void {
  for (let row = 1; row < guess.length; row++) counts[guess[row - 1] * states + guess[row]]++;
}

/** The model that fits a guess at the states. */
export function startFrom(guess: Int32Array, pooled: Gaussian, trainer: BaumWelch, random: Random): Hmm {
  const { states, mixtures, learnt } = trainer.options;
  const owners = guessOwners(guess, trainer, random);
  const centred = centreOn(owners, states * mixtures, pooled, trainer.data.axes);
  const gaussians = trainer.updater.update(centred, trainer.ownedMoments(centred, owners), learnt);
  // One made-up step to each state keeps every transition open.
  const transitions = new Float64Array(states * states).fill(1);
  countSteps(guess, states, transitions);
  for (let at = 0; at < transitions.length; at += states) {
    const counts = transitions.slice(at, at + states);
    transitions.set(updateProbabilities(counts, counts, 1), at);
  }
  return { start: new Float64Array(states).fill(1 / states), transitions, gaussians };
}
