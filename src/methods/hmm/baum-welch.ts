import type { Chain } from './chain.js';
import { backward, forward, likeliestStates, viterbi } from './passes.js';
import { decay } from './decay.js';
import { gatherMoments, writeLogDensities, type Gaussian, type Moments } from './gaussians.js';
import type { Observations } from './observations.js';
import { OneColumn } from './one-column.js';
import type { HmmOptions } from './options.js';
import { GaussianUpdater, updateProbabilities } from './update.js';

export interface Hmm extends Chain {
  /** The mixture of the first state, then that of the second, and so on. */
  gaussians: Gaussian[];
}

/** Replaces logs by their exponentials relative to each row's largest, and returns the sum of those logs. */
function exponentiate(table: Float64Array, stride: number): number {
  let sum = 0;
  for (let start = 0; start < table.length; start += stride) {
    let largest = table[start];
    for (let at = start + 1; at < start + stride; at++) if (table[at] > largest) largest = table[at];
    for (let at = start; at < start + stride; at++) table[at] = decay(largest - table[at]);
    sum += largest;
  }
  return sum;
}

function markOwners(owners: Int32Array, stride: number, shares: Float64Array): void {
  for (let row = 0; row < owners.length; row++) shares[row * stride + owners[row]] = 1;
}

/** The steps of Baum-Welch on one input, with the tables that they share. */
export class BaumWelch {
  readonly updater: GaussianUpdater;
  private readonly densities: Float64Array;
  private readonly emissions: Float64Array;
  private readonly beliefs: Float64Array;
  private readonly oneColumn?: OneColumn;

  constructor(
    readonly data: Observations,
    readonly options: HmmOptions,
  ) {
    const { states, mixtures } = options;
    const [{ values }, ...others] = data.groups;
    const short = mixtures === 1 && (states === 2 || states === 3);
    if (short && values.length === 1 && data.axes.length === 1 && others.length === 0)
      this.oneColumn = new OneColumn(values[0], states);
    this.updater = new GaussianUpdater(data.axes, options);
    this.emissions = new Float64Array(data.rows * states);
    this.beliefs = new Float64Array(data.rows * states);
    this.densities = mixtures === 1 ? this.emissions : new Float64Array(data.rows * states * mixtures);
  }

  /** Of the scaled observations. */
  logLikelihood(model: Hmm): number {
    return this.emit(model) + forward(model, this.emissions, this.beliefs);
  }

  /** One iteration: a better model, and the log-likelihood of the given one. */
  step(model: Hmm): { model: Hmm; logLikelihood: number } {
    const { emissions, beliefs, densities } = this;
    const { states, mixtures, learnt, startPrior, transitionPrior } = this.options;
    const logLikelihood = this.logLikelihood(model);
    const counts = backward(model, emissions, beliefs);
    for (let cell = 0; mixtures > 1 && cell < beliefs.length; cell++) {
      const share = emissions[cell] > 0 ? beliefs[cell] / emissions[cell] : 0;
      for (let at = cell * mixtures; at < (cell + 1) * mixtures; at++) densities[at] *= share;
    }
    const moments = this.moments(model.gaussians, mixtures > 1 ? densities : beliefs);
    const transitions = model.transitions.slice();
    for (let at = 0; learnt.includes('t') && at < counts.length; at += states) {
      const seen = counts.slice(at, at + states);
      transitions.set(updateProbabilities(transitions.slice(at, at + states), seen, transitionPrior), at);
    }
    const start = learnt.includes('s')
      ? updateProbabilities(model.start, beliefs.slice(0, states), startPrior)
      : model.start;
    const gaussians = this.updater.update(model.gaussians, moments, learnt);
    return { model: { start, transitions, gaussians }, logLikelihood };
  }

  /** The moments of the Gaussians if each row belonged wholly to the one that `owners` names. */
  ownedMoments(gaussians: readonly Gaussian[], owners: Int32Array): Moments[] {
    const shares = this.densities.fill(0);
    markOwners(owners, gaussians.length, shares);
    return this.moments(gaussians, shares);
  }

  decode(model: Hmm): Int32Array {
    if (this.options.algorithm === 'viterbi') {
      this.emit(model);
      return viterbi(model, this.emissions);
    }
    this.logLikelihood(model);
    backward(model, this.emissions, this.beliefs);
    return likeliestStates(this.beliefs, this.options.states);
  }

  private moments(gaussians: readonly Gaussian[], table: Float64Array): Moments[] {
    if (this.oneColumn) return this.oneColumn.moments(gaussians, table);
    const stride = gaussians.length;
    return gaussians.map((gaussian, offset) =>
      gatherMoments(gaussian, this.data.groups, { table, offset, stride }),
    );
  }

  /** Fills the emissions, and returns the log of the factor that they leave out. */
  private emit({ gaussians }: Hmm): number {
    if (this.oneColumn) return this.oneColumn.emit(gaussians, this.emissions);
    const { densities: table, emissions } = this;
    const { mixtures } = this.options;
    const stride = gaussians.length;
    gaussians.forEach((gaussian, offset) => {
      for (const group of this.data.groups) writeLogDensities(gaussian, group, { table, offset, stride });
    });
    const logFactor = exponentiate(table, stride);
    for (let cell = 0; mixtures > 1 && cell < emissions.length; cell++) {
      emissions[cell] = 0;
      for (let at = cell * mixtures; at < (cell + 1) * mixtures; at++) emissions[cell] += table[at];
    }
    return logFactor;
  }
}
