import { normalQuantile } from '../../numeric/normal.js';
import { mean, quantileOfSorted } from '../../numeric/statistics.js';
import { blurCycle } from '../../signal/mean-cycle.js';
import { betweenBands, meanByBand, type Checks } from './bands.js';

const NORMAL_MEAN_ABSOLUTE = Math.sqrt(2 / Math.PI);
/** A phase is taken to err as all do, with the weight of this many cycles. */
const PRIOR_CYCLES = 5;
/** Forecast errors have heavier tails than normal ones, however long the back-test. */
const MAX_DEGREES = 6;
/** Errors grow by this share at steps as far ahead as the back-test is long. */
const CAUTION = 0.5;

/** How far the quantile at `level` lies from the point forecast, at each step. */
export type Spread = (disagreement: Float64Array, level: number) => Float64Array;

/** The mean absolute error at any step. It never falls, and keeps its rate of growth past the trials. */
function sizeByStep(errors: Float64Array, checks: Checks): (step: number) => number {
  const sizes = meanByBand(errors, errors, checks);
  const last = sizes.length - 1;
  for (let band = 0; band <= last; band++) sizes[band] = Math.max(sizes[band], sizes[band - 1] ?? 1e-100);
  const back = Math.min(last, 3);
  // With too few bands to tell, errors grow as those of a random walk.
  const growth = back < 2 ? 0.5 : Math.min(1, Math.log2(sizes[last] / sizes[last - back]) / back);
  return (step) => betweenBands(sizes, step) * Math.max(1, (step + 1.5) / (1.5 * 2 ** last)) ** growth;
}

/** How the errors at each phase compare with those at all phases. */
function sizeByPhase(relative: Float64Array, { rows, span }: Checks, period: number): Float64Array {
  const sums = new Float64Array(period);
  const counts = new Float64Array(period);
  for (let check = 0; check < rows.length; check++) {
    sums[rows[check] % period] += relative[check];
    counts[rows[check] % period]++;
  }
  const overall = mean(relative);
  const trust = span / (span + PRIOR_CYCLES * period);
  const ratios = sums.map((sum, phase) => (counts[phase] && overall ? sum / counts[phase] / overall : 1));
  return blurCycle(ratios, Math.round(period / 24)).map((ratio) => 1 + trust * (ratio - 1));
}

/** Close to the size of the quantile of Student's t that matches the normal quantile `score`. */
const studentScore = (score: number, degrees: number): number =>
  Math.sqrt(degrees * Math.expm1((score * score * (degrees - 1.5)) / (degrees - 1) ** 2));

/** Learns the size and the shape of the errors from the ensemble's own back-test. */
export function measureSpread(errors: Float64Array, checks: Checks, period: number): Spread {
  const { rows, steps, span } = checks;
  const end = rows[rows.length - 1] + 1;
  const sizeAt = sizeByStep(errors, checks);
  const relative = errors.map((error, check) => Math.abs(error) / sizeAt(steps[check]));
  const byPhase = sizeByPhase(relative, checks, period);
  const shape = relative.map((size, check) => size / byPhase[rows[check] % period]).sort();
  const trust = (0.5 * span) / (span + 30);
  return (disagreement, level) => {
    const seen = quantileOfSorted(shape, Math.abs(2 * level - 1));
    const assumed =
      studentScore(normalQuantile(level), Math.min(3 + span / 4, MAX_DEGREES)) / NORMAL_MEAN_ABSOLUTE;
    const score = Math.sign(level - 0.5) * (trust * seen + (1 - trust) * assumed);
    return disagreement.map((apart, step) => {
      // The weights were chosen on these same errors, and a few overlapping trials miss the rarer ones.
      const caution = 1 + CAUTION * Math.sqrt(Math.min(1, (step + 1) / span));
      // Members that differ by more than they used to err face something new.
      return score * Math.max(caution * sizeAt(step) * byPhase[(end + step) % period], apart);
    });
  };
}
