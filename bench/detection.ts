// anomaly_detector and change_detector with their defaults, as a worker runs them: made-up plant signals, labelled
// data sets and time. The argument is the number of seeds. The peers' figures are those recorded with the data.
import { changeDetector } from '../src/methods/change/index.js';
import { readReason } from '../src/model/reasons.js';
import { Random } from '../src/numeric/random.js';
import { mean } from '../src/numeric/statistics.js';
import { label } from '../test/methods/labelling.js';
import { CHANGING, drawChanging, isRight, MORE_CHANGING } from '../test/support/changing-signals.js';
import { MORE_FAULTY, MORE_HEALTHY } from '../test/support/more-signals.js';
import { segmentStarts } from '../test/support/planted.js';
import {
  drawFault,
  type Fault,
  FAULTY,
  HEALTHY,
  isFound,
  isNearFault,
  ROWS,
  type Signal,
  wave,
} from '../test/support/plant-signals.js';
import { runModel, START } from '../test/support/run-model.js';
import { scoreChanges } from './support/changes.js';
import {
  alarmsOf,
  averagePrecision,
  flagScores,
  type Labelled,
  nabFiles,
  pumps,
  servers,
} from './support/faults.js';
import { machine, medianMilliseconds, printTable } from './support/measure.js';

/** Neither the tests nor any tuning used these. */
const SEEDS = Array.from({ length: Number(process.argv[2] ?? 40) }, (_, index) => 1001 + index);

async function detect(
  columns: Float64Array[],
  parameters = {},
  times = Array.from(columns[0], (_, row) => START + row * 900_000),
) {
  const outputs = [{ output: 'score' }, { output: 'reason' }];
  const [scores, reasons] = (await runModel('anomaly_detector', columns, parameters, { times, outputs }))
    .columns;
  return { scores, reasons, labels: Int32Array.from(scores, (score) => Number(score > 1)) };
}

async function percent(isMet: (seed: number) => Promise<boolean> | boolean): Promise<number> {
  let met = 0;
  for (const seed of SEEDS) met += Number(await isMet(seed));
  return (100 * met) / SEEDS.length;
}

function worst(shares: Map<string, number>): string {
  const [name, share] = [...shares].sort((a, b) => a[1] - b[1])[0];
  return `${name}, ${Math.round(share)}`;
}

async function onSignals(healthy: Record<string, Signal>, faulty: Record<string, Fault>, parameters: object) {
  const right = new Map<string, number>();
  for (const [name, signal] of Object.entries(healthy))
    right.set(
      name,
      await percent(async (seed) => !(await detect(signal(new Random(seed)), parameters)).labels.includes(1)),
    );
  const quiet = mean([...right.values()]);
  const found = [];
  const highest: number[] = [];
  const named: number[] = [];
  for (const [name, fault] of Object.entries(faulty)) {
    const share = await percent(async (seed) => {
      const drawn = drawFault(fault, seed);
      const { scores, reasons, labels } = await detect(drawn.columns, parameters);
      highest.push(Number(isNearFault(drawn, scores.indexOf(Math.max(...scores)))));
      const kinds = reasons.flatMap((reason) => readReason(reason)?.kind ?? []);
      if (kinds.length)
        named.push(Number(kinds.filter((kind) => kind === drawn.kind).length >= kinds.length / 2));
      return isFound(drawn, labels);
    });
    right.set(name, share);
    found.push(share);
  }
  return {
    quiet,
    found: mean(found),
    'highest score at it': 100 * mean(highest),
    'kind right': 100 * mean(named),
    'worst kind': worst(right),
  };
}

const signals = [];
for (const [set, healthy, faulty] of [
  ['plant', HEALTHY, FAULTY],
  ['further', MORE_HEALTHY, MORE_FAULTY],
] as const)
  for (const parameters of [{}, { normal_rows: 2016 }])
    signals.push({
      set,
      parameters: Object.keys(parameters)[0] ?? 'none',
      ...(await onSignals(healthy, faulty, parameters)),
    });
printTable('anomaly_detector on made-up signals, in percent of the series', signals);

async function scored(files: Labelled[]) {
  const results = [];
  for (const { columns, normalRows, times, labels } of files)
    results.push({
      labels,
      scores: (await detect(columns, { normal_rows: normalRows }, times)).scores.slice(normalRows),
    });
  return results;
}

const skab = await scored(pumps());
const smd = await scored(servers('smd'));
const asd = await scored(servers('asd'));
const pump = flagScores(
  skab.flatMap(({ labels }) => labels),
  skab.flatMap(({ scores }) => scores),
);
const PARTS = {
  all: () => true,
  'tuned on': (_: unknown, index: number) => index % 2 === 0,
  'held out': (_: unknown, index: number) => index % 2 === 1,
};
const recorded = (files: string, ...figures: number[]) => ({
  files,
  'SKAB F1': figures[0],
  'SKAB % flagged': figures[1],
  SMD: figures[2],
  'SMD % flagged': '',
  ASD: figures[3],
  'ASD % flagged': '',
});
printTable('With normal_rows. SMD and ASD are average precisions, and the shares are of the healthy rows.', [
  ...Object.entries(PARTS).map(([files, counts]) => {
    const precision = (set: typeof smd): number =>
      mean(set.filter(counts).map(({ labels, scores }) => averagePrecision(labels, scores)));
    const flagged = (set: typeof smd): string =>
      set
        .filter(counts)
        .map(({ labels, scores }) => flagScores(labels, scores).flagged.toFixed(0))
        .join(' ');
    return {
      files,
      // No SKAB file was held out.
      'SKAB F1': files === 'all' ? pump.F1 : '',
      'SKAB % flagged': files === 'all' ? pump.flagged : '',
      SMD: precision(smd),
      'SMD % flagged': flagged(smd),
      ASD: precision(asd),
      'ASD % flagged': flagged(asd),
    };
  }),
  recorded('PCA, as recorded', 0.76, 61, 0.54, 0.15),
  recorded('isolation forest, as recorded', 0.73, 27, 0.37, 0.24),
  recorded('nearest rows, as recorded', 0.75, 44, 0.57, 0.32),
]);

const alarms = [];
for (const { name, values, times, windows, windowOf } of nabFiles())
  alarms.push({ name, windows, ...alarmsOf(windowOf, (await detect([values], {}, times)).labels) });
const total = (key: 'windows' | 'hit' | 'falseAlarms'): number =>
  alarms.reduce((sum, file) => sum + file[key], 0);
printTable('NAB, with no parameters', [
  ...alarms,
  { name: 'all', windows: total('windows'), hit: total('hit'), falseAlarms: total('falseAlarms') },
]);

const changesOf = (columns: Float64Array[]): number[] => segmentStarts(label(changeDetector, columns));
const changing = [];
for (const [set, kinds] of Object.entries({ plant: CHANGING, further: MORE_CHANGING })) {
  const right = new Map<string, number>();
  for (const [name, make] of Object.entries(kinds))
    right.set(
      name,
      await percent((seed) => isRight(drawChanging(make, seed), changesOf(drawChanging(make, seed).columns))),
    );
  changing.push({ set, right: mean([...right.values()]), 'worst kind': worst(right) });
}
printTable('change_detector on made-up signals, in percent of the series', changing);
printTable('change_detector on the Turing Change Point Dataset', [
  { method: 'change_detector', ...scoreChanges((values) => changesOf([values])) },
  { method: 'binary segmentation, as published', F1: 0.731, cover: 0.679 },
]);

const speeds = [];
for (const [rows, width, fresh] of [
  [2880, 1],
  [28_800, 1],
  [288_000, 1],
  [2880, 10],
  [2880, 100],
  [10_080, 1, 5],
  [10_080, 3, 5],
]) {
  const random = new Random(1);
  const columns = Array.from({ length: width }, () =>
    new Float64Array(rows).map((_, row) => 10 * wave(row) + random.normal()),
  );
  const times = Array.from(columns[0], (_, row) => START + row * 900_000);
  const calls = Math.ceil(200_000 / rows / width);
  const milliseconds = await medianMilliseconds(
    () => detect(columns, fresh ? { normal_rows: rows - fresh } : {}, times),
    { calls, warmUp: calls },
  );
  speeds.push({ rows: String(rows), columns: width, 'new rows': fresh ?? 'all', milliseconds });
}
printTable(`The time of anomaly_detector on ${machine()}`, speeds);

const kinds = Object.values<Signal>({ ...HEALTHY, ...MORE_HEALTHY });
let busy = 0;
for (let series = 0; series < 1000; series++) {
  const [values] = kinds[series % kinds.length](new Random(series));
  const start = performance.now();
  await detect([values], { normal_rows: values.length - 5 });
  busy += performance.now() - start;
}
printTable('Five new rows in each of a thousand series of all healthy kinds, on one core', [
  { rows: String(ROWS), seconds: busy / 1000 },
]);
