import { AinodeError } from '../../base/errors.js';
import type { Parameters } from '../../model/parameters.js';

/** The range that the official node allows. */
const WIDE = { min: -1e10, max: 1e10 };
const COUNT = { min: 1, max: 5000 };

/** hmmlearn's parameters. Its two classes read the covariance priors differently. */
export interface HmmOptions {
  family: 'gaussian' | 'gmm';
  states: number;
  mixtures: number;
  covariance: 'spherical' | 'diag' | 'full' | 'tied';
  algorithm: 'viterbi' | 'map';
  iterations: number;
  tolerance: number;
  /** The letters of what is learnt: start, transitions, means, covariances, weights. */
  learnt: string;
  seed: number;
  startPrior: number;
  transitionPrior: number;
  weightsPrior: number;
  meansPrior: number;
  meansWeight: number;
  /** The defaults of these three depend on the data or on the covariance type. */
  minCovariance?: number;
  covariancePrior?: number;
  covarianceWeight?: number;
}

function readLetters(parameters: Parameters, name: string, all: string): string {
  const letters = parameters.text(name)?.toLowerCase() ?? all;
  if ([...letters].every((letter) => all.includes(letter))) return letters;
  throw new AinodeError(
    'invalid_parameter',
    `Parameter ${name} must consist of letters from "${all}", but is "${letters.slice(0, 80)}".`,
  );
}

function readCovariance(parameters: Parameters): HmmOptions['covariance'] {
  // The official node's GMM HMM takes only this spelling.
  if (parameters.text('covariance_type')?.toLowerCase() === 'sperical') return 'spherical';
  return parameters.choice('covariance_type', ['spherical', 'diag', 'full', 'tied']) ?? 'diag';
}

export function readOptions(parameters: Parameters, family: HmmOptions['family']): HmmOptions {
  const mixed = family === 'gmm';
  const letters = mixed ? 'stmcw' : 'stmc';
  // SQL cannot supply starting values, and hmmlearn then makes its own whatever `init_params` says.
  readLetters(parameters, 'init_params', letters);
  parameters.choice('implementation', ['log', 'scaling']);
  return {
    family,
    states: parameters.integer('n_components', COUNT) ?? 1,
    mixtures: mixed ? (parameters.integer('n_mix', COUNT) ?? 1) : 1,
    covariance: readCovariance(parameters),
    algorithm: parameters.choice('algorithm', ['viterbi', 'map']) ?? 'viterbi',
    iterations: parameters.integer('n_iter', COUNT) ?? 10,
    tolerance: parameters.number('tol', WIDE) ?? 1e-2,
    learnt: readLetters(parameters, 'params', letters),
    seed: parameters.integer('seed') ?? 0,
    startPrior: parameters.number('startprob_prior', WIDE) ?? 1,
    transitionPrior: parameters.number('transmat_prior', WIDE) ?? 1,
    weightsPrior: mixed ? (parameters.number('weights_prior', WIDE) ?? 1) : 1,
    meansPrior: parameters.number('means_prior', WIDE) ?? 0,
    meansWeight: parameters.number('means_weight', WIDE) ?? 0,
    minCovariance: parameters.number('min_covar', WIDE),
    covariancePrior: parameters.number('covars_prior', WIDE),
    covarianceWeight: parameters.number('covars_weight', WIDE),
  };
}
