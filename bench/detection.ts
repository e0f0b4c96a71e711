// How well anomaly_detector and change_detector do with their defaults, and how their time grows. In process.
import { anomalyDetector } from '../src/methods/anomaly/index.js';
import { changeDetector } from '../src/methods/change/index.js';
import { stray } from '../src/methods/stray/index.js';
import { UNWATCHED } from '../src/model/context.js';
import type { DetectModel } from '../src/model/detect.js';
import { untimedSeries } from '../src/series/series.js';
import { Parameters } from '../src/model/parameters.js';
import { mean, variance } from '../src/numeric/statistics.js';
import { difference } from '../src/numeric/vectors.js';
import { scoreNab, totalOf } from '../test/support/nab.js';
import {
  BACKGROUNDS,
  CHANGES,
  FAULTS,
  changeErrors,
  draw,
  plant,
  plantChanges,
  scoreFlags,
  segmentStarts,
  type Fault,
} from '../test/support/planted.js';
import { printTable } from './support/measure.js';
import { dataPath, readColumns } from './support/tables.js';

const ROWS = 2000;
/** Neither the tests nor any tuning used these. */
const SEEDS = Array.from({ length: 8 }, (_, index) => 1001 + index);
const NEAR_ROWS = 5;

function withDefaults(model: DetectModel): (series: Float64Array) => Int32Array {
  const label = model.configure(new Parameters());
  return (series) => label(untimedSeries(series), UNWATCHED).labels;
}

const [flag, split] = [anomalyDetector, changeDetector].map(withDefaults);
const count = (flags: Int32Array): number => flags.reduce((sum, value) => sum + value, 0);
const percent = (shares: number[]): string => `${Math.round(100 * mean(shares))}%`;
const column = <T>(kinds: Record<string, T>, cell: (kind: T) => string): Record<string, string> =>
  Object.fromEntries(Object.entries(kinds).map(([name, kind]) => [name, cell(kind)]));

function nab(name: string, detect: typeof flag): void {
  const scores = scoreNab(dataPath('nab'), detect);
  const lines = [
    ...scores.map((score) => ({ file: score.file, part: [score] })),
    { file: 'all', part: scores },
  ];
  printTable(
    `${name} on NAB`,
    lines.map(({ file, part }) => ({
      file,
      'windows hit': `${totalOf(part, 'hit')} of ${totalOf(part, 'windows')}`,
      'false rows': String(totalOf(part, 'falseRows')),
      '% of rows outside': (100 * totalOf(part, 'falseRows')) / totalOf(part, 'outside'),
      'false runs': totalOf(part, 'falseRuns'),
    })),
  );
}

function plantedFaults(
  series: string,
  make: (seed: number) => { values: Float64Array; unit: number },
): Record<string, string | number> {
  const score = (fault: Fault): string => {
    const faults = fault.rows === 1 ? 10 : 3;
    const scores = SEEDS.map((seed) => {
      const { values, unit } = make(seed);
      const starts = plant(values, fault, faults, unit, seed);
      return scoreFlags(flag(values), starts, fault);
    });
    const covered = scores.map((found) => found.covered / faults / fault.rows);
    return `${percent(scores.map(({ hit }) => hit / faults))} (${percent(covered)})`;
  };
  return {
    series,
    'rows flagged without faults': mean(SEEDS.map((seed) => count(flag(make(seed).values)))),
    ...column(FAULTS, score),
  };
}

nab('anomaly_detector', flag);
nab('stray', withDefaults(stray));
const airline = flag(Object.values(readColumns('airline.csv'))[0]);
console.log(
  `\nRows flagged in airline.csv, from 1: ${[...airline.keys()]
    .filter((row) => airline[row])
    .map((row) => row + 1)
    .join(', ')}`,
);

printTable(`anomaly_detector on ${ROWS} rows: planted faults found (and the share of their rows)`, [
  ...Object.entries(BACKGROUNDS).map(([name, background]) =>
    plantedFaults(name, (seed) => ({ values: draw(background, ROWS, seed), unit: 1 })),
  ),
  ...Object.entries(readColumns('ETTh1-tab.csv')).map(([name, whole]) =>
    plantedFaults(`ETT ${name}`, (seed) => {
      const values = whole.slice(SEEDS.indexOf(seed) * ROWS).slice(0, ROWS);
      return { values, unit: Math.sqrt(variance(difference(values.subarray(1), values))) };
    }),
  ),
]);

const STATIONARY = [
  'noise',
  'AR(1) 0.5',
  'AR(1) 0.9',
  "Student's t, 3",
  'skewed',
  'rounded',
  'season of 24',
] as const;
printTable(
  `change_detector on ${ROWS} rows: planted changes found within ${NEAR_ROWS} rows (and surplus changes per series)`,
  STATIONARY.map((series) => ({
    series,
    'changes found without any': mean(
      SEEDS.map((seed) => segmentStarts(split(draw(BACKGROUNDS[series], ROWS, seed))).length),
    ),
    ...column(CHANGES, (change) => {
      const runs = SEEDS.map((seed) => {
        const values = draw(BACKGROUNDS[series], ROWS, seed);
        const planted = plantChanges(values, change, 4, seed);
        const found = segmentStarts(split(values));
        const near = changeErrors(found, planted).map((error) => Number(error <= NEAR_ROWS));
        return { near: mean(near), surplus: Math.max(0, found.length - planted.length) };
      });
      return `${percent(runs.map(({ near }) => near))} (${mean(runs.map(({ surplus }) => surplus)).toFixed(1)})`;
    }),
  })),
);

function cpuMilliseconds(work: () => unknown): number {
  const before = process.cpuUsage();
  work();
  const { user, system } = process.cpuUsage(before);
  return (user + system) / 1000;
}

printTable(
  'CPU milliseconds of one call',
  [1e4, 1e5, 1e6].map((rows) => {
    const seasonal = draw(BACKGROUNDS['season of 24'], rows, 1);
    const stepped = draw(BACKGROUNDS.noise, rows, 1);
    plant(seasonal, FAULTS.spike, rows / 1000, 1, 1);
    plantChanges(stepped, CHANGES.step, 9, 1);
    return {
      rows,
      anomaly_detector: cpuMilliseconds(() => flag(seasonal)),
      change_detector: cpuMilliseconds(() => split(stepped)),
    };
  }),
);
