import { driftingCycle, lastCycle, typicalCycle } from './cycles.js';
import { logged } from './logged.js';
import { eachStep, type Member } from './member.js';
import type { Seasons } from './plan.js';
import { regression, type Term } from './regression.js';
import { smoothing } from './smoothing.js';
import { adjusted, drift, flatMean, localTrend } from './trends.js';

const DAMPING = 0.92;
const MIN_LEARNING_ROWS = 16;

const lags = (...list: number[]): Term[] => [...new Set(list)].map((lag) => ({ lag, stride: 1, count: 1 }));

/** The mean of the last `count` cycles, `offset` rows before the phase in question. */
const profile = (period: number, count: number, offset = 0): Term => ({
  lag: period + offset,
  stride: period,
  count,
});

function unseasonalMembers(firstOrigin: number): Member[] {
  const members = [
    lastCycle(1),
    driftingCycle(1, 50, 0),
    adjusted(flatMean, [], Infinity),
    adjusted(drift(0.5), [], 200),
    adjusted(drift(1), [], 200),
    adjusted(localTrend(DAMPING), [], 100),
    adjusted(localTrend(1), [], 100),
  ];
  if (firstOrigin < MIN_LEARNING_ROWS) return members;
  const order = Math.min(12, firstOrigin >> 3);
  return [
    ...members,
    smoothing({ short: 1, long: 1 }, { trended: false }),
    typicalCycle(1, 25),
    regression({ anchor: 1, terms: [...lags(2, 3), profile(1, 8), profile(1, 24)] }),
    regression({ anchor: 0, terms: lags(...eachStep(order, (step) => step + 1)), constant: true }),
  ];
}

function seasonalMembers(period: number, firstOrigin: number): Member[] {
  const rows = Math.max(100, 8 * period);
  const seasons = { short: period, long: 1 };
  const twelfth = Math.round(period / 12);
  const theta = adjusted(drift(0.5), [period], rows);
  const linear = adjusted(drift(1), [period], rows);
  const members = [
    lastCycle(period),
    typicalCycle(period, 7),
    driftingCycle(period, 1, 2 * twelfth),
    driftingCycle(period, 3, twelfth),
    driftingCycle(period, 14, (period - 1) >> 1),
    adjusted(flatMean, [period], 4 * rows),
    theta,
    logged(theta),
    linear,
    logged(linear, period),
    adjusted(localTrend(DAMPING), [period], rows),
    smoothing(seasons, { trended: true }),
    logged(smoothing(seasons, { trended: false })),
  ];
  if (firstOrigin < 2 * period + 2 * MIN_LEARNING_ROWS) return members;
  // The lags beside the period follow a season that is not a whole number of rows, or whose phase slips.
  const near = lags(1, 2, 3, period - 1, period + 1, period + 2, 2 * period, 2 * period + 1);
  const steady = regression({ anchor: period, terms: [...near, profile(period, 7), profile(period, 7, 1)] });
  const nimble = regression({
    anchor: period,
    terms: near,
    constant: true,
    memory: Math.max(50, 4 * period),
  });
  return [...members, steady, logged(steady), nimble];
}

function twoSeasonMembers({ short, long }: Seasons, firstOrigin: number): Member[] {
  const learners = [typicalCycle(long, 5), smoothing({ short, long }, { trended: false })];
  if (firstOrigin >= long + short + MIN_LEARNING_ROWS) {
    const profiles = [
      profile(short, 7),
      profile(short, 7, 1),
      ...[0, 1, short].map((offset) => profile(long, 4, offset)),
    ];
    learners.push(
      regression({ anchor: short, terms: [...lags(1, 2, short + 1, long, long + 1), ...profiles] }),
    );
  }
  return [
    lastCycle(long),
    adjusted(drift(0.5), [short, long], 8 * long),
    ...learners,
    ...learners.map((learner) => logged(learner)),
  ];
}

/** Every method that has enough rows before the first trial to learn from. */
export function choosePool(seasons: Seasons, firstOrigin: number): Member[] {
  return [
    ...unseasonalMembers(firstOrigin),
    ...(seasons.short > 1 ? seasonalMembers(seasons.short, firstOrigin) : []),
    ...(seasons.long > 1 ? twoSeasonMembers(seasons, firstOrigin) : []),
  ];
}
