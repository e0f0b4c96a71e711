import { NORMAL_MEAN_ABSOLUTE, normalQuantile } from '../../numeric/normal.js';
import { mean } from '../../numeric/statistics.js';
import { clamp } from '../../signal/sample.js';
import { meanByStep } from './checks.js';
import type { Mix, Reach } from './ensemble.js';
import type { Checks, History, Queries } from './member.js';
import type { Ranked } from './members/ranks.js';

const DECILE = 0.9;
/** The ranks never have all the say, since they cannot leave the values that were seen. */
const MOST_SHARE = 0.9;
/** The ranks widen an interval at most so many times, so that the quantiles near the median close in on it. */
const MOST_WIDENING = 3;

/** The deviation of the errors in scores, by step. Phases that hardly vary, such as nights, have no say. */
function deviationByStep({ scale, forecast }: Ranked, { checks }: History): (step: number) => number {
  const { origins, steps } = checks;
  const ranges = new Float64Array(steps.length).map(
    (_, check) =>
      scale.valueOf(1.3, origins[check], steps[check]) - scale.valueOf(-1.3, origins[check], steps[check]),
  );
  const usual = mean(ranges) + 1e-12;
  const sizes = forecast(checks).map(
    (score, check) => (Math.abs(scale.scores[origins[check] + steps[check]] - score) * ranges[check]) / usual,
  );
  const sizeAt = meanByStep(sizes, checks);
  return (step) => sizeAt(step) / NORMAL_MEAN_ABSOLUTE;
}

/** The quantile loss of reaches on one side, where `errors` count towards that side. Far steps stand for more of their kind. */
function lossOf(
  reaches: Float64Array,
  errors: Float64Array,
  side: number,
  { weights, steps }: Checks,
): number {
  let loss = 0;
  for (let check = 0; check < errors.length; check++) {
    const beyond = side * errors[check] - reaches[check];
    loss += weights[check] * Math.sqrt(steps[check] + 1) * beyond * (beyond > 0 ? DECILE : DECILE - 1);
  }
  return loss;
}

/** Mixes `plain` with the quantiles that the ranks give, as far as the back-test favours those. */
export function withRanks(
  plain: Reach,
  ranked: Ranked,
  history: History,
  tested: Mix,
  errors: Float64Array,
): Reach {
  const deviationAt = deviationByStep(ranked, history);
  const byRanks = (
    queries: Queries,
    { forecast }: Mix,
    level: number,
    reaches: Float64Array,
  ): Float64Array => {
    const score = normalQuantile(level);
    return ranked.forecast(queries).map((middle, query) => {
      const step = queries.steps[query];
      const quantile = ranked.scale.valueOf(middle + score * deviationAt(step), queries.origins[query], step);
      return clamp(Math.sign(score) * (quantile - forecast[query]), 0, MOST_WIDENING * reaches[query]);
    });
  };
  const { checks } = history;
  let own = 0;
  let other = 0;
  for (const level of [1 - DECILE, DECILE]) {
    const reaches = plain(checks, tested, level);
    own += lossOf(byRanks(checks, tested, level, reaches), errors, Math.sign(level - 0.5), checks);
    other += lossOf(reaches, errors, Math.sign(level - 0.5), checks);
  }
  const share = MOST_SHARE / (1 + (own / other) ** 12) || 0;
  return (queries, mix, level) => {
    const reaches = plain(queries, mix, level);
    return byRanks(queries, mix, level, reaches).map(
      (reach, query) => reaches[query] + share * (reach - reaches[query]),
    );
  };
}
