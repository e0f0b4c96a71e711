import { AinodeError } from '../base/errors.js';
import { cholesky, dot, solveCholesky, rowOf } from '../numeric/linear-algebra.js';
import type { Progress } from './progress.js';

/** As multiples of a feature's mean sum of squares, from the strongest to the weakest. */
const PENALTIES = [1e3, 1e2, 10, 3, 1, 0.3, 0.1, 0.03, 1e-2, 1e-3, 1e-4, 1e-6, 1e-8];
/** A penalty is scored on this many evenly deviation outputs. */
const SCORED_OUTPUTS = 16;

/** The sums XᵀX and YᵀX of a least-squares problem, whose size does not depend on its rows. */
export class NormalEquations {
  /** [features, features]. Only the lower triangle is kept. */
  readonly gram: Float64Array;
  /** [outputs, features]. */
  readonly cross: Float64Array;

  constructor(
    readonly features: number,
    readonly outputs: number,
  ) {
    this.gram = new Float64Array(features * features);
    this.cross = new Float64Array(outputs * features);
  }

  addRow(x: Float64Array, y: Float64Array): void {
    const { features, gram, cross } = this;
    for (let i = 0; i < features; i++) {
      for (let j = 0, factor = x[i], start = i * features; j <= i; j++) gram[start + j] += factor * x[j];
    }
    for (let i = 0; i < this.outputs; i++) {
      for (let j = 0, factor = y[i], start = i * features; j < features; j++)
        cross[start + j] += factor * x[j];
    }
  }

  /** Adds the sums of further rows. */
  add(other: NormalEquations): void {
    other.gram.forEach((value, index) => (this.gram[index] += value));
    other.cross.forEach((value, index) => (this.cross[index] += value));
  }

  /** The sum of squared errors of `weights` for one output, less the constant Σy². */
  excessError(weights: Float64Array, output: number): number {
    let sum = -2 * dot(weights, rowOf(this.cross, output, this.features));
    weights.forEach((weight, i) => {
      const row = rowOf(this.gram, i, this.features);
      sum += weight * (2 * dot(row.subarray(0, i), weights) + row[i] * weight);
    });
    return sum;
  }

  /** Gives one output's weights that minimise the squared error + `penalty` × their squared distance from a prior. */
  solver(penalty: number): ((prior: Prior, output: number) => Float64Array) | undefined {
    const { features } = this;
    const matrix = this.gram.slice();
    for (let i = 0; i < features; i++) matrix[i * features + i] += penalty;
    const lower = cholesky(matrix, features);
    if (!lower) return undefined;
    return (prior, output) => {
      const pull = prior(output);
      return solveCholesky(
        lower,
        rowOf(this.cross, output, features).map((sum, i) => sum + penalty * pull[i]),
      );
    };
  }
}

/** The weights that an output is pulled toward. */
export type Prior = (output: number) => ArrayLike<number>;

export type Parts = Record<'fit' | 'between' | 'validation', NormalEquations>;

export const TRAINING_ROLES = ['fit', 'between', 'validation'] as const;

export const emptyParts = (features: number, outputs: number): Parts => ({
  fit: new NormalEquations(features, outputs),
  between: new NormalEquations(features, outputs),
  validation: new NormalEquations(features, outputs),
});

/**
 * Chooses the penalty and the prior that do best on the validation part for the first `usedOutputs`, and
 * gives the weights, [outputs, features], that they yield on all parts. It uses up `parts.fit`.
 */
export async function fitRidge(
  parts: Parts,
  priors: Prior[],
  usedOutputs: number,
  progress: Progress,
): Promise<Float64Array> {
  const { fit, between, validation } = parts;
  const { features, outputs } = fit;
  const count = Math.min(SCORED_OUTPUTS, usedOutputs);
  const scored = Array.from({ length: count }, (_, i) => Math.floor(((i + 0.5) * usedOutputs) / count));
  let trace = 0;
  for (const role of TRAINING_ROLES)
    for (let i = 0; i < features; i++) trace += parts[role].gram[i * (features + 1)];
  const unit = trace / features || 1;

  const candidates: { penalty: number; prior: Prior; error: number }[] = [];
  for (const [index, multiple] of PENALTIES.entries()) {
    await progress.reached('fit', index / (PENALTIES.length + 2));
    const penalty = multiple * unit;
    const solve = fit.solver(penalty);
    if (!solve) break;
    for (const prior of priors) {
      const error = scored.reduce(
        (sum, output) => sum + validation.excessError(solve(prior, output), output),
        0,
      );
      candidates.push({ penalty, prior, error });
    }
  }

  fit.add(between);
  fit.add(validation);
  for (const { penalty, prior } of candidates.sort((a, b) => a.error - b.error)) {
    const solve = fit.solver(penalty);
    if (!solve) continue;
    const weights = new Float64Array(outputs * features);
    for (let output = 0; output < outputs; output++) {
      weights.set(solve(prior, output), output * features);
      await progress.reached('fit', (PENALTIES.length + 1 + output / outputs) / (PENALTIES.length + 2));
    }
    return weights;
  }
  throw new AinodeError('invalid_input', 'The fit overflowed. Scale down values near the limits of DOUBLE.');
}
