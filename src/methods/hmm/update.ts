import { cholesky } from '../../numeric/linear-algebra.js';
import { robustDeviation } from '../../numeric/statistics.js';
import { LEAST_PROBABILITY } from './chain.js';
import { isDiagonal, type Gaussian, type Moments } from './gaussians.js';
import type { Axis } from './observations.js';
import type { HmmOptions } from './options.js';

/** Bounds on a scaled variance that keep every density finite. */
const LEAST_VARIANCE = 1e-28;
const MOST_VARIANCE = 1e100;

/** The probabilities that expected `counts` and a Dirichlet prior give, or `old` where there are none. */
export function updateProbabilities(old: Float64Array, counts: Float64Array, prior: number): Float64Array {
  const masses = counts.map((count) => Math.max(0, count + (prior - 1)));
  const total = masses.reduce((sum, mass) => sum + mass, 0);
  return total > 0 ? masses.map((mass) => Math.max(LEAST_PROBABILITY, mass / total)) : old;
}

/**
 * The size that a variance of `given` has between two scaled axes. A default is in the series' units too, as
 * in hmmlearn, but shrinks for a column whose deviation is below 10, so that it never drowns the data.
 */
function scaledVariance(one: Axis, other: Axis, given: number | undefined, standard: number): number {
  if (given !== undefined) return given / one.scale / other.scale;
  const unit = ({ scale, deviation }: Axis): number => Math.min(1 / scale, deviation / 10);
  return standard * unit(one) * unit(other);
}

/** Re-estimates Gaussians from their moments, by the formulas of hmmlearn's GaussianHMM or GMMHMM. */
export class GaussianUpdater {
  /** `min_covar` for each axis. */
  readonly minVariances: number[];
  private readonly floors: number[];
  private readonly priorMean: number[];

  constructor(
    private readonly axes: readonly Axis[],
    private readonly options: HmmOptions,
  ) {
    this.minVariances = axes.map((axis) => scaledVariance(axis, axis, options.minCovariance, 1e-3));
    // The default `min_covar` is nothing beside huge values, so there a share of their spread stands in.
    this.floors = axes.map(({ filled }, axis) => {
      if (options.family === 'gaussian') return 0;
      const share = options.minCovariance === undefined ? (1e-3 * robustDeviation(filled)) ** 2 : 0;
      return Math.max(share, this.minVariances[axis]);
    });
    this.priorMean = axes.map(
      ({ centre, scale }) => options.meansWeight && (options.meansPrior - centre) / scale,
    );
  }

  update(gaussians: readonly Gaussian[], moments: readonly Moments[], learnt: string): Gaussian[] {
    const { family, covariance, mixtures, weightsPrior } = this.options;
    const updated = Array.from(gaussians, (old, i) => ({
      weight: old.weight,
      mean: learnt.includes('m') ? this.mean(old, moments[i]) : old.mean,
      covariance: old.covariance,
    }));
    for (let first = 0; learnt.includes('w') && first < updated.length; first += mixtures) {
      const own = updated.slice(first, first + mixtures);
      const counts = Float64Array.from(own, (_, i) => moments[first + i].count);
      const weights = updateProbabilities(
        Float64Array.from(own, ({ weight }) => weight),
        counts,
        weightsPrior,
      );
      own.forEach((gaussian, i) => (gaussian.weight = weights[i]));
    }
    // GaussianHMM ties all states together, and GMMHMM the mixture of each state.
    const tied = covariance !== 'tied' ? 1 : family === 'gmm' ? mixtures : updated.length;
    for (let first = 0; learnt.includes('c') && first < updated.length; first += tied) {
      const scatter = new Float64Array(updated[first].covariance.length);
      let count = 0;
      for (let i = first; i < first + tied; i++) {
        this.addScatter(scatter, gaussians[i], updated[i].mean, moments[i]);
        count += moments[i].count;
      }
      const shared = this.covariance(scatter, count, updated[first]);
      for (let i = first; i < first + tied; i++) updated[i].covariance = shared;
    }
    return updated;
  }

  /** Keeps each variance within bounds, and a mixture's above `min_covar` so that it cannot collapse. */
  bound(covariance: Float64Array): Float64Array {
    const { floors } = this;
    const width = this.axes.length;
    const step = covariance.length === width ? 1 : width + 1;
    const aboveFloor = (value: number, at: number): number => value - (at % step ? 0 : floors[at / step]);
    const flat = step > 1 && !cholesky(covariance.map(aboveFloor), width);
    floors.forEach((floor, axis) => {
      const variance = Math.max(LEAST_VARIANCE, floor, covariance[axis * step] + (flat ? floor : 0));
      covariance[axis * step] = Math.min(MOST_VARIANCE, variance);
    });
    if (this.options.covariance === 'spherical')
      covariance.fill(covariance.reduce((sum, value) => sum + value) / covariance.length);
    return covariance;
  }

  private mean({ mean }: Gaussian, { count, first }: Moments): Float64Array {
    const weight = this.options.meansWeight;
    const moved = mean.map(
      (value, i) => value + (first[i] + weight * (this.priorMean[i] - value)) / (count + weight),
    );
    return moved.every((value) => Math.abs(value) < Math.sqrt(MOST_VARIANCE)) ? moved : mean;
  }

  /** The two axes of an entry of the covariance. */
  private axesOf(at: number, diagonal: boolean): [number, number] {
    return diagonal ? [at, at] : [Math.floor(at / this.axes.length), at % this.axes.length];
  }

  private addScatter(into: Float64Array, old: Gaussian, mean: Float64Array, moments: Moments): void {
    const { count, first, second } = moments;
    const { family, meansWeight } = this.options;
    // GMMHMM measures the scatter from the old mean.
    const shift = mean.map((value, i) => (family === 'gmm' ? 0 : value - old.mean[i]));
    for (let at = 0; at < into.length; at++) {
      const [i, j] = this.axesOf(at, isDiagonal(old));
      into[at] += second[at] - shift[i] * first[j] - first[i] * shift[j] + count * shift[i] * shift[j];
      into[at] += meansWeight * (mean[i] - this.priorMean[i]) * (mean[j] - this.priorMean[j]);
    }
  }

  /** What the prior adds to the scatter, unless that is a default, and the count to divide by. */
  private covariancePrior(count: number): { added: number | undefined; divisor: number } {
    const { family, covariance, mixtures, covariancePrior: prior, covarianceWeight: weight } = this.options;
    const width = this.axes.length;
    const matrix = covariance === 'full' || covariance === 'tied';
    if (family === 'gaussian') {
      return { added: prior, divisor: count + Math.max(0, (weight ?? 1) - (matrix ? width : 1)) };
    }
    if (matrix) {
      const neutral = width + 1 + (covariance === 'tied' ? mixtures : 1);
      return { added: prior ?? 0, divisor: count + (weight === undefined ? 0 : weight + neutral) };
    }
    if (covariance === 'diag')
      return { added: 2 * (weight ?? 0), divisor: count + (3 + 2 * (prior ?? -1.5)) };
    const shape = prior ?? -(mixtures + 2) / 2;
    return { added: (2 * (weight ?? 0)) / width, divisor: count + 1 + (2 * (shape + 1)) / width };
  }

  private covariance(scatter: Float64Array, count: number, old: Gaussian): Float64Array {
    const { added, divisor } = this.covariancePrior(count);
    const estimate = scatter.map((value, at) => {
      const [i, j] = this.axesOf(at, isDiagonal(old));
      return (value + scaledVariance(this.axes[i], this.axes[j], added, 1e-2)) / divisor;
    });
    return divisor > 1e-5 && estimate.every(Number.isFinite) ? this.bound(estimate) : old.covariance;
  }
}
