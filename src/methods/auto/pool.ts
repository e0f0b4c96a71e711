import { type History, type Member, type Seasons, shared } from './member.js';
import { analogues } from './members/analogues.js';
import { annualCourse } from './members/annual.js';
import { bentStretches, curve } from './members/curve.js';
import { driftingCycle, lastCycle } from './members/cycles.js';
import { direct, scaledByPhase } from './members/direct.js';
import { logarithms } from './members/logged.js';
import {
  adjusted,
  allAdjusted,
  type CycleOptions,
  cycleProfile,
  likeDaysProfile,
  type Profile,
  type Profiler,
} from './members/profiles.js';
import { regression } from './members/regression.js';
import { samePhase } from './members/same-phase.js';
import { smoothing } from './members/smoothing.js';
import { drift, fading, flatMean, localTrend } from './members/trends.js';
import type { Waves } from './members/waves.js';
import { yearly } from './members/yearly.js';
import { backToYesterday, movingAsYesterday } from './members/yesterday.js';
import { periodsOf } from './seasons.js';

const FEW_CYCLES = 10;

type Logged = ReturnType<typeof logarithms>;

/** The usual value at each phase, with a departure from it that fades. */
const returningTo = (usual: Profiler, period: number): Member =>
  adjusted(usual, scaledByPhase(period, direct({ towardsZero: true })));

/** Members that come in a family err alike, so one that is alone of its kind gets further seats. */
const seated = (seats: number, member: Member): Member[] => new Array<Member>(seats).fill(member);

/** Whether there are cycles enough to learn from each phase by itself. */
const hasManyCycles = (period: number, rows: number): boolean => period >= 12 && rows >= 15 * period;

function forAnySeries(rows: number): Member[] {
  const trends = [
    lastCycle(1),
    flatMean,
    drift(0.5, 200),
    drift(1, 200),
    localTrend(0.92, 100),
    localTrend(1, 100),
  ];
  if (rows < 16) return trends;
  return [
    ...trends,
    direct(),
    // prettier-ignore
    regression({ anchor: 1, lags: [2, 3], blocks: [[1, 8], [1, Math.min(24, rows >> 1)]] }),
  ];
}

function forNoSeason(rows: number): Member[] {
  if (rows < 16) return [];
  const recent = Array.from({ length: Math.min(12, rows >> 3) }, (_, index) => index + 1);
  return [
    regression({ anchor: 0, lags: recent, constant: true }),
    ...(rows > 300 ? seated(3, analogues(24, { count: 15 })) : []),
  ];
}

const forDriftingCycle = (length: number): Member[] => [
  analogues(length),
  analogues(length, { levelled: 0 }),
  analogues(Math.ceil(length / 2), { levelled: 0.5 }),
];

function forYesterday(day: number, short: number, rows: number): Member[] {
  const withCycle = adjusted(cycleProfile({ period: short, cycles: 30 }), direct());
  const near = shared(rows < 16 ? lastCycle(1) : short > 1 && short < day ? withCycle : direct());
  return [
    ...seated(2, backToYesterday(day, lastCycle(1), 0.3)),
    ...seated(3, backToYesterday(day, near, 0.05)),
    ...seated(3, movingAsYesterday(day, near)),
  ];
}

function forSeason(period: number, rows: number, logged: Logged): Member[] {
  const memory = Math.max(100, 8 * period);
  const shape = cycleProfile({ period, cycles: 7 });
  const line = adjusted(shape, drift(1, memory));
  const members = [
    ...seated(2, lastCycle(period)),
    driftingCycle(period, 1, 2 * Math.round(period / 12)),
    line,
    logged(line),
    adjusted(shape, localTrend(0.92, memory)),
    logged(adjusted(cycleProfile({ period, cycles: 20 }), direct())),
    returningTo(cycleProfile({ period, cycles: 21, median: true, withLevel: true }), period),
  ];
  if (rows < 2 * period + 32) return members;
  const lags = [1, 2, 3, period - 1, period + 1, period + 2, 2 * period, 2 * period + 1];
  members.push(
    regression({ anchor: period, lags, constant: true, memory: Math.max(50, 4 * period) }),
    ...seated(2, logged(analogues(Math.ceil(period / 2), { period, levelled: 0.5, count: 9 }))),
    ...seated(2, analogues(2 * period, { period, levelled: 0.8, count: 11 })),
  );
  if (!hasManyCycles(period, rows)) return members;
  return [
    ...members,
    ...seated(3, adjusted(cycleProfile({ period, cycles: 30, withLevel: true }), samePhase(period))),
  ];
}

function forFewCycles(period: number, rows: number): Member[] {
  if (period < 2 || rows >= FEW_CYCLES * period) return [];
  const usual = cycleProfile({ period, cycles: FEW_CYCLES, withLevel: true });
  return seated(4, adjusted(usual, fading(0.6 * period)));
}

function forTwoSeasons(short: number, long: number, rows: number, logged: Logged): Member[] {
  const nests = long % short === 0 && long / short <= 12;
  const alike = (options: CycleOptions): Profiler =>
    nests ? likeDaysProfile(short, options) : cycleProfile(options);
  // Medians, since a holiday or a storm says nothing about the same day of the next week.
  const usual = cycleProfile({ period: long, cycles: 12, median: true, withLevel: true });
  const shape = cycleProfile({ period: long, cycles: 12, median: true });
  const members = [
    adjusted(cycleProfile({ period: long, cycles: 5 }), direct()),
    returningTo(alike({ period: long, cycles: 1.3, withLevel: true }), short),
    returningTo(alike({ period: long, cycles: 5, median: true, withLevel: true }), short),
    ...seated(2, adjusted(shape, adjusted(cycleProfile({ period: short, cycles: 7 }), direct()))),
    logged(smoothing({ short, long }, { level: 0.1 / short, short: 0.4, long: 0.4, carry: 0.95 })),
    // Output that is ramped up grows in the working hours alone.
    ...seated(2, driftingCycle(long, 4, Math.round(short / 24))),
    ...(hasManyCycles(short, rows) ? seated(2, logged(adjusted(usual, samePhase(short)))) : []),
  ];
  if (long % short) {
    // Each of two cycles that do not nest is noise to the other, so the one seen more often is taken out first.
    const [first, second] = [short, long].map((period) => cycleProfile({ period, cycles: 30 }));
    members.push(...seated(4, adjusted(first, adjusted(second, direct()))));
  }
  return members;
}

/** The year's smooth course needs one year to show. The very weeks of earlier years need a second to be tested on. */
function forYear(year: number, { short, long }: Seasons, { values, checks }: History): Member[] {
  const members = [
    adjusted(cycleProfile({ period: short, cycles: 15 }), direct()),
    returningTo(cycleProfile({ period: short, cycles: 21, median: true, withLevel: true }), short),
  ];
  const course = annualCourse(values, year, Math.max(short, long));
  const month = short * Math.ceil(year / 14 / short);
  return members.flatMap((member) => [
    ...(course
      ? seated(
          4,
          adjusted(() => course, member),
        )
      : []),
    ...(checks.origins[0] >= year + 8 * short ? [yearly(year, month, member)] : []),
  ]);
}

function forCurves({ values }: History, periods: number[]): Member[] {
  const shapes = periods.map((period) => cycleProfile({ period, cycles: 30 }));
  return bentStretches(values, periods).flatMap((rows) => {
    const plain = curve(rows, periods);
    // A season may be merely assumed, and its profile then holds only the bend.
    return [
      ...seated(2, plain),
      ...seated(
        2,
        shapes.reduceRight((member, shape) => adjusted(shape, member), plain),
      ),
    ];
  });
}

function forWaves(waves: Waves, period: number): Member[] {
  const rests = [direct(), ...(period > 1 ? [adjusted(cycleProfile({ period, cycles: 20 }), direct())] : [])];
  return rests.flatMap((member) => seated(4, waves.under(member)));
}

/** The members that these seasons call for, and that the rows before the first trial are enough for. */
export function choosePool(
  seasons: Seasons,
  history: History,
  { ranked, weekend, waves }: { ranked?: Member; weekend?: Profile; waves?: Waves },
): Member[] {
  const { short, long, drifting, yesterday, year } = seasons;
  const rows = history.checks.origins[0];
  const logged = logarithms(short);
  const withoutWeek = [
    ...forAnySeries(rows),
    ...(short > 1 ? forSeason(short, rows, logged) : forNoSeason(rows)),
  ];
  return [
    ...(weekend ? allAdjusted(weekend, withoutWeek) : withoutWeek),
    ...forCurves(history, periodsOf(seasons)),
    ...(waves ? forWaves(waves, short) : []),
    ...(drifting ? forDriftingCycle(drifting) : []),
    ...(yesterday ? forYesterday(yesterday, short, rows) : []),
    ...(long > 1 ? forTwoSeasons(short, long, rows, logged) : []),
    ...forFewCycles(short, history.values.length),
    ...(year ? forYear(year, seasons, history) : []),
    ...(ranked ? seated(3, ranked) : []),
  ];
}
