// Emissions and moments of the usual call: one column without gaps, and two or three states of one Gaussian.
// Each takes a single pass over the rows, where the general code takes one for every state.
import { inBlocks } from '../../numeric/blocks.js';
import { decay } from './decay.js';
import type { Gaussian, Moments } from './gaussians.js';
import { levelsOf, type Levels } from './levels.js';

interface Column {
  states: number;
  values: Float64Array;
  /** The mean, steepness and peak of each log-density. Of two states, the second also stands in for a third. */
  curves: Float64Array;
}

function columnOf(gaussians: readonly Gaussian[], values: Float64Array): Column {
  const states = gaussians.length;
  const curves = new Float64Array(9);
  for (let state = 0; state < 3; state++) {
    const { mean, covariance } = gaussians[Math.min(state, states - 1)];
    curves[3 * state] = mean[0];
    curves[3 * state + 1] = 0.5 / covariance[0];
    curves[3 * state + 2] = -0.5 * Math.log(2 * Math.PI * covariance[0]);
  }
  return { states, values, curves };
}

// prettier-ignore
function emitRows({ states, values, curves }: Column, counts: Int32Array | undefined, into: Float64Array, from: number, to: number): number {
  const meanA = curves[0], steepnessA = curves[1], peakA = curves[2];
  const meanB = curves[3], steepnessB = curves[4], peakB = curves[5];
  const meanC = curves[6], steepnessC = curves[7], peakC = curves[8];
  let sum = 0;
  for (let row = from, at = from * states; row < to; row++, at += states) {
    const value = values[row];
    const logA = peakA - steepnessA * (value - meanA) * (value - meanA);
    const logB = peakB - steepnessB * (value - meanB) * (value - meanB);
    const logC = peakC - steepnessC * (value - meanC) * (value - meanC);
    let largest = logA > logB ? logA : logB;
    if (logC > largest) largest = logC;
    into[at] = decay(largest - logA);
    into[at + 1] = decay(largest - logB);
    if (states === 3) into[at + 2] = decay(largest - logC);
    sum += counts ? counts[row] * largest : largest;
  }
  return sum;
}

function copyToRows(table: Float64Array, ofRow: Int32Array, states: number, into: Float64Array): void {
  for (let row = 0, at = 0; row < ofRow.length; row++, at += states) {
    const source = ofRow[row] * states;
    into[at] = table[source];
    into[at + 1] = table[source + 1];
    into[at + states - 1] = table[source + states - 1];
  }
}

// prettier-ignore
function addMoments(column: Column, shares: Float64Array, sums: Float64Array, from: number, to: number): void {
  const { states, values, curves } = column;
  const meanA = curves[0], meanB = curves[3], meanC = curves[6];
  let countA = 0, firstA = 0, secondA = 0, countB = 0, firstB = 0, secondB = 0, countC = 0, firstC = 0, secondC = 0;
  for (let row = from, at = from * states; row < to; row++, at += states) {
    const a = shares[at], b = shares[at + 1], c = shares[at + states - 1];
    const fromA = values[row] - meanA, fromB = values[row] - meanB, fromC = values[row] - meanC;
    countA += a; firstA += a * fromA; secondA += a * fromA * fromA;
    countB += b; firstB += b * fromB; secondB += b * fromB * fromB;
    countC += c; firstC += c * fromC; secondC += c * fromC * fromC;
  }
  sums[0] += countA; sums[1] += firstA; sums[2] += secondA;
  sums[3] += countB; sums[4] += firstB; sums[5] += secondB;
  sums[6] += countC; sums[7] += firstC; sums[8] += secondC;
}

export class OneColumn {
  private readonly levels: Levels | undefined;
  private readonly levelEmissions: Float64Array;

  constructor(
    private readonly values: Float64Array,
    private readonly states: number,
  ) {
    this.levels = levelsOf(values);
    this.levelEmissions = new Float64Array((this.levels?.values.length ?? 0) * states);
  }

  /** Fills the emissions, and returns the log of the factor that they leave out. */
  emit(gaussians: readonly Gaussian[], into: Float64Array): number {
    const { levels, levelEmissions } = this;
    const column = columnOf(gaussians, levels?.values ?? this.values);
    const table = levels ? levelEmissions : into;
    let sum = 0;
    inBlocks(column.values.length, (from, to) => (sum += emitRows(column, levels?.counts, table, from, to)));
    if (levels) copyToRows(table, levels.ofRow, this.states, into);
    return sum;
  }

  moments(gaussians: readonly Gaussian[], shares: Float64Array): Moments[] {
    const column = columnOf(gaussians, this.values);
    const sums = new Float64Array(9);
    inBlocks(this.values.length, (from, to) => addMoments(column, shares, sums, from, to));
    const moments = [];
    for (let at = 0; at < 3 * this.states; at += 3)
      moments.push({
        count: sums[at],
        first: sums.slice(at + 1, at + 2),
        second: sums.slice(at + 2, at + 3),
      });
    return moments;
  }
}
