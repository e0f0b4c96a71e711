import type { Member, Seasons } from './member.js';
import { analogues } from './members/analogues.js';
import { driftingCycle, lastCycle } from './members/cycles.js';
import { direct, scaledByPhase } from './members/direct.js';
import { logarithms } from './members/logged.js';
import { adjusted, cycleProfile, likeDaysProfile } from './members/profiles.js';
import { regression } from './members/regression.js';
import { samePhase } from './members/same-phase.js';
import { smoothing } from './members/smoothing.js';
import { drift, flatMean, localTrend } from './members/trends.js';
import { yearly } from './members/yearly.js';

type Logged = ReturnType<typeof logarithms>;

/** The usual value at each phase, with a departure from it that fades. */
const returningTo = (usual: ReturnType<typeof cycleProfile>, period: number): Member =>
  adjusted(usual, scaledByPhase(period, direct({ towardsZero: true })));

/** Most members come in families that err alike, so one that is alone of its kind gets a family's seats. */
const seated = (member: Member): Member[] => [member, member, member];

function forAnySeries(rows: number): Member[] {
  const trends = [
    lastCycle(1),
    flatMean(Infinity),
    drift(0.5, 200),
    drift(1, 200),
    localTrend(0.92, 100),
    localTrend(1, 100),
  ];
  if (rows < 16) return trends;
  const recent = Array.from({ length: Math.min(12, rows >> 3) }, (_, index) => index + 1);
  return [
    ...trends,
    direct(),
    regression({ anchor: 0, lags: recent, constant: true }),
    // prettier-ignore
    regression({ anchor: 1, lags: [2, 3], blocks: [[1, 8], [1, Math.min(24, rows >> 1)]] }),
  ];
}

const forDriftingCycle = (length: number): Member[] => [
  analogues(length),
  analogues(length, { levelled: 0 }),
  analogues(Math.ceil(length / 2), { levelled: 0.5 }),
];

function forSeason(period: number, rows: number, logged: Logged): Member[] {
  const memory = Math.max(100, 8 * period);
  const shape = cycleProfile({ period, cycles: 7 });
  const line = adjusted(shape, drift(1, memory));
  const members = [
    lastCycle(period),
    driftingCycle(period, 1, 2 * Math.round(period / 12)),
    adjusted(cycleProfile({ period, cycles: 20 }), flatMean(4 * memory)),
    line,
    logged(line),
    adjusted(shape, localTrend(0.92, memory)),
    ...[3, 20].map((cycles) => logged(adjusted(cycleProfile({ period, cycles }), direct()))),
    ...[7, 21].map((cycles) =>
      returningTo(cycleProfile({ period, cycles, median: true, withLevel: true }), period),
    ),
  ];
  if (rows < 2 * period + 32) return members;
  const lags = [1, 2, 3, period - 1, period + 1, period + 2, 2 * period, 2 * period + 1];
  const profiler = cycleProfile({ period, cycles: 5, withLevel: true });
  return [
    ...members,
    logged(regression({ anchor: period, lags, profiles: [{ profiler, period, lags: [0, 1] }] })),
    regression({ anchor: period, lags, constant: true, memory: Math.max(50, 4 * period) }),
  ];
}

function forTwoSeasons(short: number, long: number, rows: number, logged: Logged): Member[] {
  const latest = { period: long, cycles: 1.3, withLevel: true };
  const nests = long % short === 0 && long / short <= 12;
  const members = [
    lastCycle(long),
    adjusted(cycleProfile({ period: long, cycles: 5 }), direct()),
    returningTo(nests ? likeDaysProfile(short, latest) : cycleProfile(latest), short),
    smoothing({ short, long }, { level: 0.2 / short, short: 0.1, long: 0.2, carry: 0.85 }),
    logged(smoothing({ short, long }, { level: 1 / short, short: 0.25, long: 0.3, carry: 0.92 })),
    logged(smoothing({ short, long }, { level: 0.1 / short, short: 0.4, long: 0.4, carry: 0.95 })),
  ];
  if (rows < long + short + 16) return members;
  const profiles = [
    { profiler: cycleProfile({ period: short, cycles: 5, withLevel: true }), period: short, lags: [0, 1] },
    {
      profiler: cycleProfile({ period: long, cycles: 4, withLevel: true }),
      period: long,
      lags: [0, 1, short],
    },
  ];
  return [
    ...members,
    logged(regression({ anchor: short, lags: [1, 2, short + 1, long, long + 1], profiles })),
  ];
}

function forYear(year: number, period: number): Member[] {
  const month = period * Math.ceil(year / 14 / period);
  return [
    yearly(year, month, adjusted(cycleProfile({ period, cycles: 10 }), direct())),
    yearly(
      year,
      month,
      returningTo(cycleProfile({ period, cycles: 21, median: true, withLevel: true }), period),
    ),
  ];
}

/** The members that these seasons call for, and that `rows` rows are enough for. */
export function choosePool(
  { short, long, drifting, year }: Seasons,
  rows: number,
  ranked?: Member,
): Member[] {
  const logged = logarithms(short);
  return [
    ...forAnySeries(rows),
    ...(drifting ? forDriftingCycle(drifting) : []),
    ...(short > 1 ? forSeason(short, rows, logged) : []),
    ...(long > 1 ? forTwoSeasons(short, long, rows, logged) : []),
    ...(year && rows >= year + 8 * short ? forYear(year, short) : []),
    ...(ranked ? seated(ranked) : []),
    ...(short >= 12 && rows >= 15 * short
      ? seated(adjusted(cycleProfile({ period: short, cycles: 30, withLevel: true }), samePhase(short)))
      : []),
  ];
}
