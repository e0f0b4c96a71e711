import { normalQuantile } from '../../numeric/normal.js';
import { quantileOfSorted } from '../../numeric/statistics.js';
import { blurCycle } from '../mean-cycle.js';
import { betweenBands, errorsByBand } from './bands.js';
import type { Ensemble } from './ensemble.js';
import { eachStep, type Trials } from './member.js';

const NORMAL_MEAN_ABSOLUTE = Math.sqrt(2 / Math.PI);

/** How far the quantile at `level` lies from the point forecast, at each step. */
export type Spread = (horizon: number, level: number) => Float64Array;

/** The mean absolute error at any step. It never falls, and keeps its rate of growth past the trials. */
function sizeByStep({ errors, bands }: Ensemble, { weights }: Trials): (step: number) => number {
  const sizes = errorsByBand(errors, weights, bands);
  for (let band = 0; band < bands; band++) sizes[band] = Math.max(sizes[band], sizes[band - 1] ?? 1e-300);
  const back = Math.min(bands - 1, 3);
  const growth = back < 2 ? 0.5 : Math.min(1, Math.log2(sizes[bands - 1] / sizes[bands - 1 - back]) / back);
  const lastMiddle = 1.5 * 2 ** (bands - 1);
  return (step) => betweenBands(sizes, step) * Math.max(1, (step + 1.5) / lastMiddle) ** growth;
}

/** How the errors at each phase compare with those at all phases, drawn towards 1. */
function sizeByPhase(relative: Float64Array[], origins: number[], period: number): Float64Array {
  const sums = new Float64Array(period);
  const counts = new Float64Array(period);
  relative.forEach((sizes, trial) =>
    sizes.forEach((size, step) => {
      if (Number.isNaN(size)) return;
      sums[(origins[trial] + step) % period] += size;
      counts[(origins[trial] + step) % period]++;
    }),
  );
  const overall = sums.reduce((a, b) => a + b) / counts.reduce((a, b) => a + b);
  const cycles = (origins[origins.length - 1] - origins[0]) / period;
  const trust = cycles / (cycles + 5);
  const ratios = sums.map((sum, phase) => (counts[phase] && overall ? sum / counts[phase] / overall : 1));
  return blurCycle(ratios, Math.round(period / 24)).map((ratio) => 1 + trust * (ratio - 1));
}

/** Close to the quantile of Student's t that matches the normal quantile `score`. */
const studentScore = (score: number, degrees: number): number =>
  Math.sqrt(degrees * Math.expm1((score * score * (degrees - 1.5)) / (degrees - 1) ** 2));

/** Learns the size and the shape of the errors from the ensemble's own trials. */
export function measureSpread(ensemble: Ensemble, trials: Trials, period: number): Spread {
  const { origins } = trials;
  const rows = origins[origins.length - 1] + 1;
  const testedRows = rows - origins[0];
  const sizeAt = sizeByStep(ensemble, trials);
  const sizes = eachStep(trials.horizon, sizeAt);
  const relative = ensemble.errors.map((ahead) => ahead.map((error, step) => Math.abs(error) / sizes[step]));
  const byPhase = sizeByPhase(relative, origins, period);
  const shape = Float64Array.from(
    relative.flatMap((ahead, trial) =>
      Array.from(ahead, (size, step) => size / byPhase[(origins[trial] + step) % period]),
    ),
  )
    .filter(Number.isFinite)
    .sort();
  return (horizon, level) => {
    const seen = quantileOfSorted(shape, Math.abs(2 * level - 1)) - shape[0];
    const assumed =
      studentScore(normalQuantile(level), 4 + Math.min(testedRows / 4, 6)) / NORMAL_MEAN_ABSOLUTE;
    const trust = (0.5 * testedRows) / (testedRows + 30);
    const score = Math.sign(level - 0.5) * (trust * seen + (1 - trust) * assumed);
    return eachStep(horizon, (step) => {
      // The weights were chosen on these same errors, and a few overlapping trials miss the rarer ones.
      const caution = 1 + 0.5 * Math.sqrt(Math.min(1, (step + 1) / testedRows));
      return score * caution * sizeAt(step) * byPhase[(rows + step) % period];
    });
  };
}
