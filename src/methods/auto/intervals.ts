import { NORMAL_MEAN_ABSOLUTE, normalQuantile } from '../../numeric/normal.js';
import { mean, quantileOfSorted } from '../../numeric/statistics.js';
import { blurCycle } from '../../signal/mean-cycle.js';
import { meanByStep } from './checks.js';
import { actualsOf, type Mix, type Reach } from './ensemble.js';
import type { Checks, History } from './member.js';
import type { Ranked } from './members/ranks.js';
import { forThisMoment } from './moment-intervals.js';
import { withRanks } from './rank-intervals.js';

const TINY = 1e-12;
/** How many mean absolute errors a normal distribution's first decile lies from its middle. */
const DECILE_IN_ERRORS = 1.6;
/** What the scatter at a phase counts for. It gets more with few cycles, where the back-test has little to say. */
const scatterShare = (cycles: number, cyclesAhead: number): number =>
  0.15 + Math.min(0.5, 2 / cycles ** 2) * Math.min(1, 3 * cyclesAhead);

/** How the errors at each phase compare with those at all phases. */
function sizeByPhase(relative: Float64Array, { origins, steps, span }: Checks, period: number): Float64Array {
  const sums = new Float64Array(period);
  const counts = new Float64Array(period);
  for (let check = 0; check < steps.length; check++) {
    const phase = (origins[check] + steps[check]) % period;
    sums[phase] += relative[check];
    counts[phase]++;
  }
  const overall = mean(relative);
  const trust = span / (span + 2 * period);
  const reach = Math.round(period / 32);
  const [near, nearCounts] = [sums, counts].map((cycle) => blurCycle(cycle, reach));
  return near.map((sum, phase) =>
    nearCounts[phase] > TINY && overall ? 1 + trust * (sum / nearCounts[phase] / overall - 1) : 1,
  );
}

/** Close to the size of the quantile of Student's t that matches the normal quantile `score`. */
const studentScore = (score: number, degrees: number): number =>
  Math.sqrt(degrees * Math.expm1((score * score * (degrees - 1.5)) / (degrees - 1) ** 2));

interface Deciles {
  bottom: number;
  middle: number;
  top: number;
}

/** The scatter of the last cycles at and near the phase of a row. */
function usualValues(values: Float64Array, period: number): (row: number) => Deciles {
  const rows = values.length;
  const reach = Math.round(period / 48);
  const [stride, count] = period > 1 ? [period, 20] : [Math.ceil(rows / 64), 48];
  const byPhase: Deciles[] = [];
  const gather = (last: number): Deciles => {
    const seen: number[] = [];
    for (let row = last; row >= 0 && row > last - count * stride; row -= stride)
      for (let near = Math.max(0, row - reach); near <= row + reach && near < rows; near += reach || 1)
        seen.push(values[near]);
    const sorted = new Float64Array(seen).sort();
    const [bottom, middle, top] = [0.1, 0.5, 0.9].map((share) => quantileOfSorted(sorted, share));
    return { bottom, middle, top };
  };
  return (row) =>
    (byPhase[row % period] ??= gather(rows - period + ((row + period - (rows % period)) % period)));
}

/**
 * Learns the size and the shape of the errors from the ensemble's own back-test. Two things make an interval
 * lopsided: how the values at that phase have scattered, and how much room there is to fall.
 */
export function measureReach(
  history: History,
  tested: Mix,
  period: number,
  floor: number,
  ranked?: Ranked,
): Reach {
  const { checks, values } = history;
  const { origins, steps, span } = checks;
  const errors = actualsOf(history).map((actual, check) => actual - tested.forecast[check]);
  const sizeAt = meanByStep(errors.map(Math.abs), checks);
  const apartAt = meanByStep(tested.disagreement, checks);
  const relative = errors.map((error, check) => Math.abs(error) / sizeAt(steps[check]));
  const ofPhase = sizeByPhase(relative, checks, period);
  const byPhase = ofPhase.map((size) => size ** 0.65);
  const scaleOf = (origin: number, step: number, apart: number): number =>
    sizeAt(step) * byPhase[(origin + step) % period] * Math.cbrt(0.1 + (0.9 * apart) / apartAt(step));
  const shape = errors
    .map(
      (error, check) => Math.abs(error) / scaleOf(origins[check], steps[check], tested.disagreement[check]),
    )
    .sort();
  const trust = (0.7 * span) / (span + 30);
  const usualAt = usualValues(values, period);
  const height = mean(values.subarray(-Math.max(500, 14 * period))) - floor;
  // The mix errs a little less than its back-test, unless that was short. The ranks add some width of their own.
  const width = (ranked ? 0.8 : 0.84) + 32 / (span + 100);
  const plain: Reach = (queries, { forecast, disagreement }, level) => {
    const seen = quantileOfSorted(shape, Math.abs(2 * level - 1));
    const assumed = studentScore(normalQuantile(level), Math.min(3 + span / 4, 4)) / NORMAL_MEAN_ABSOLUTE;
    const score = width * (trust * seen + (1 - trust) * assumed);
    const side = Math.sign(level - 0.5);
    return disagreement.map((apart, query) => {
      const origin = queries.origins[query];
      const step = queries.steps[query];
      const caution = 1 + 0.45 * Math.sqrt(Math.min(1, (step + 1) / span));
      const above = Math.min(2, Math.max(0, forecast[query] - floor) / height);
      const room = side < 0 && height > 0 && height < Infinity ? 0.3 + 0.7 * above : 1;
      const byErrors = room * Math.max(caution * scaleOf(origin, step, apart), apart);
      const { bottom, middle, top } = usualAt(origin + step);
      const from = (middle + forecast[query]) / 2;
      const byScatter = Math.max(0, side < 0 ? from - bottom : top - from) / DECILE_IN_ERRORS;
      // Where the forecast knows little more than the phase, the scatter at that phase says most.
      const share =
        scatterShare(values.length / period, step / period) *
        Math.min(1, (3 * sizeAt(step)) / (top - bottom + TINY));
      return score * (byErrors + share * (byScatter - byErrors));
    });
  };
  const usual = ranked ? withRanks(plain, ranked, history, tested, errors) : plain;
  return forThisMoment(usual, history, { sizeAt, relative, byPhase: ofPhase });
}
