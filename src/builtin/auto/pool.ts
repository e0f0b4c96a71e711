import { extentOf } from '../extent.js';
import { driftingCycle, lastCycle, typicalCycle } from './cycles.js';
import { eachStep, type Member } from './member.js';
import type { Seasons } from './plan.js';
import { regression, type Term } from './regression.js';
import { smoothing } from './smoothing.js';
import { adjusted, drift, flatMean, localTrend } from './trends.js';

const NO_SEASONS = { short: 1, long: 1 };
const MIN_LEARNING_ROWS = 16;

const lags = (...list: number[]): Term[] => [...new Set(list)].map((lag) => ({ lag, stride: 1, count: 1 }));

/** The mean of the last `count` cycles, `offset` rows before the phase in question. */
const profile = (period: number, count: number, offset = 0): Term => ({
  lag: period + offset,
  stride: period,
  count,
});

/** Runs a member on logarithms of the height above a floor that moves with the series, as its scale does. */
const logged =
  (member: Member): Member =>
  (values, trials) => {
    const { low, high } = extentOf(values);
    const floor = low - 0.05 * (high - low || 1);
    const forecast = member(
      values.map((value) => Math.log(value - floor)),
      trials,
    );
    return (origin, horizon) => {
      const logs = forecast(origin, horizon);
      return eachStep(horizon, (step) => floor + Math.exp(logs[step]));
    };
  };

function unseasonalMembers(firstOrigin: number): Record<string, Member> {
  const members = {
    naive: lastCycle(1),
    mean: adjusted(flatMean, 1, Infinity),
    theta: adjusted(drift(0.5), 1, 200),
    drift: adjusted(drift(1), 1, 200),
    damped: adjusted(localTrend(0.92), 1, 100),
    holt: adjusted(localTrend(1), 1, 100),
  };
  if (firstOrigin < MIN_LEARNING_ROWS) return members;
  const order = Math.min(12, firstOrigin >> 3);
  return {
    ...members,
    ses: smoothing(NO_SEASONS, false),
    med: typicalCycle(1, 25),
    ar: regression({ anchor: 1, terms: [...lags(2, 3), profile(1, 8), profile(1, 24)] }),
    arc: regression({ anchor: 0, terms: lags(...eachStep(order, (step) => step + 1)), constant: true }),
  };
}

function seasonalMembers(period: number, firstOrigin: number): Record<string, Member> {
  const rows = Math.max(100, 8 * period);
  const single = { short: period, long: 1 };
  const twelfth = Math.round(period / 12);
  const members = {
    snaive: lastCycle(period),
    typ: typicalCycle(period, 7),
    smean: adjusted(flatMean, period, 4 * rows),
    stheta: adjusted(drift(0.5), period, rows),
    Lstheta: logged(adjusted(drift(0.5), period, rows)),
    sdrift: adjusted(drift(1), period, rows),
    sdamped: adjusted(localTrend(0.92), period, rows),
    hwt: smoothing(single, true),
    Lhw: logged(smoothing(single, false)),
    dc1: driftingCycle(period, 1, 2 * twelfth),
    dc3: driftingCycle(period, 3, twelfth),
    dc14: driftingCycle(period, 14, (period - 1) >> 1),
  };
  if (firstOrigin < 2 * period + 2 * MIN_LEARNING_ROWS) return members;
  const near = lags(1, 2, 3, period - 1, period + 1, period + 2, 2 * period, 2 * period + 1);
  const steady = regression({ anchor: period, terms: [...near, profile(period, 7), profile(period, 7, 1)] });
  const nimble = regression({
    anchor: period,
    terms: near,
    constant: true,
    memory: Math.max(50, 4 * period),
  });
  return { ...members, sar: steady, Lsar: logged(steady), nimble };
}

function twoSeasonMembers({ short, long }: Seasons, firstOrigin: number): Record<string, Member> {
  const both = smoothing({ short, long }, false);
  const members = {
    wnaive: lastCycle(long),
    wtyp: typicalCycle(long, 5),
    Lwtyp: logged(typicalCycle(long, 5)),
    dhw: both,
    Ldhw: logged(both),
  };
  if (firstOrigin < long + short + MIN_LEARNING_ROWS) return members;
  const profiles = [
    profile(short, 7),
    profile(short, 7, 1),
    ...[0, 1, short].map((offset) => profile(long, 4, offset)),
  ];
  const lagged = regression({
    anchor: short,
    terms: [...lags(1, 2, short + 1, long, long + 1), ...profiles],
  });
  return { ...members, war: lagged, Lwar: logged(lagged) };
}

/** Every method that has enough rows before the first trial to learn from. */
export function choosePool(seasons: Seasons, firstOrigin: number): Member[] {
  return Object.entries({
    ...unseasonalMembers(firstOrigin),
    ...(seasons.short > 1 ? seasonalMembers(seasons.short, firstOrigin) : []),
    ...(seasons.long > 1 ? twoSeasonMembers(seasons, firstOrigin) : []),
  }).map((e) => e[1]);
}
