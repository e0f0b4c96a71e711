// Accuracy and time of auto_forecaster and imputer, called in process with their defaults.
// --peers adds statsforecast's AutoETS and AutoTheta, which take some minutes.
import { autoForecaster } from '../src/methods/auto/index.js';
import { imputer } from '../src/methods/imputer/index.js';
import { fitNaive } from '../src/methods/naive/index.js';
import { interpolateMissing } from '../src/signal/values.js';
import type { Fitted } from '../src/model/univariate.js';
import { UNWATCHED } from '../src/model/context.js';
import { untimedGrid } from '../src/series/grid.js';
import { untimedSeries } from '../src/series/series.js';
import { Parameters } from '../src/model/parameters.js';
import { Random } from '../src/numeric/random.js';
import { mean } from '../src/numeric/statistics.js';
import {
  coverage,
  m4Hourly,
  mase,
  smape,
  squaredError,
  transformerColumns,
  withoutDays,
  withoutScatteredRows,
  type Task,
} from './support/accuracy.js';
import { printTable } from './support/measure.js';
import { askPeer } from './support/peer.js';
import { sensorTasks } from './support/sensors.js';
import { readColumns } from './support/tables.js';

interface Answer {
  forecast: ArrayLike<number>;
  lower: ArrayLike<number>;
  upper: ArrayLike<number>;
  milliseconds: number;
}

const fitAuto = autoForecaster.configureFit(new Parameters());
const automatic = (history: Float64Array): Fitted => fitAuto(history, untimedGrid(history.length));
const fill = imputer.configure(new Parameters());
const impute = (columns: Float64Array[]): Float64Array[] => fill(untimedSeries(...columns), UNWATCHED);
const random = new Random(1);

function timed<T>(work: () => T): [T, number] {
  const start = process.cpuUsage();
  const result = work();
  const { user, system } = process.cpuUsage(start);
  return [result, (user + system) / 1000];
}

const answerWith =
  (fit: (task: Task) => Fitted) =>
  (task: Task): Answer => {
    const [[forecast, lower, upper], milliseconds] = timed(() => {
      const fitted = fit(task);
      const horizon = task.future.length;
      return [fitted.predict(horizon), fitted.quantile(horizon, 0.025), fitted.quantile(horizon, 0.975)];
    });
    return { forecast, lower, upper, milliseconds };
  };

async function answerAll(tasks: Task[]): Promise<Map<string, Answer[]>> {
  const methods = new Map([
    ['auto_forecaster', tasks.map(answerWith(({ history }) => automatic(history)))],
    [
      'seasonal naive',
      tasks.map(answerWith(({ history, period }) => fitNaive(history, { strategy: 'last', sp: period }))),
    ],
  ]);
  for (const model of process.argv.includes('--peers') ? ['AutoETS', 'AutoTheta'] : []) {
    const { version, answers } = await askPeer<{ version: string; answers: Answer[] }>('automatic.py', {
      model,
      tasks: tasks.map(({ history, future, period }) => ({
        history: [...history],
        horizon: future.length,
        period,
      })),
    });
    methods.set(`${model} ${version}`, answers);
  }
  return methods;
}

function score(tasks: Task[], answers: Answer[], counts: (index: number) => boolean = () => true) {
  const average = (of: (task: Task, answer: Answer) => number): number =>
    mean(tasks.map((task, index) => of(task, answers[index])).filter((_, index) => counts(index)));
  return {
    MASE: average((task, { forecast }) => mase(task, forecast)),
    sMAPE: average((task, { forecast }) => smape(task, forecast)),
    '95% coverage': average((task, { lower, upper }) => coverage(task, lower, upper)),
    'CPU ms a series': average((_, { milliseconds }) => milliseconds),
  };
}

/** `count` evenly spread windows of each series. */
const windows = (all: Float64Array[], rows: number, horizon: number, period: number, count: number): Task[] =>
  all.flatMap((series) =>
    Array.from({ length: count }, (_, index) => {
      const end = rows + Math.floor((index * (series.length - rows - horizon)) / (count - 1));
      return {
        history: series.subarray(end - rows, end),
        future: series.subarray(end, end + horizon),
        period,
      };
    }),
  );

const blockMeans =
  (block: number) =>
  (series: Float64Array): Float64Array =>
    new Float64Array(Math.floor(series.length / block)).map((_, index) =>
      mean(series.subarray(index * block, (index + 1) * block)),
    );

function otherTasks(): Record<string, Task[]> {
  const [ett, airline, taxi, machine] = [
    'ETTh1-tab',
    'airline',
    'nab/nyc_taxi',
    'nab/machine_temperature_system_failure',
  ].map((name) => Object.values(readColumns(`${name}.csv`)));
  const noise = new Float64Array(20_000).map(() => 100 + random.normal());
  let level = 1000;
  const walk = noise.map((value) => (level += value - 100));
  return {
    'ETT, hours: 1,000 → 48': windows(ett, 1000, 48, 24, 5),
    'ETT, hours: 96 → 24': windows(ett, 96, 24, 24, 10),
    'ETT, days: 300 → 14': windows(ett.map(blockMeans(24)), 300, 14, 1, 10),
    'taxis, half hours: 2,000 → 96': windows(taxi, 2000, 96, 48, 10),
    'taxis, days: 90 → 14': windows(taxi.map(blockMeans(48)), 90, 14, 7, 20),
    'machine temperature: 1,500 → 48': windows(machine, 1500, 48, 1, 30),
    'airline, months: 96 → 12': windows(airline, 96, 12, 12, 19),
    'white noise: 200 → 20': windows([noise], 200, 20, 1, 80),
    'random walk: 200 → 20': windows([walk], 200, 20, 1, 80),
    'random walk: 15 → 5': windows([walk], 15, 5, 1, 200),
  };
}

async function benchForecasts(): Promise<void> {
  const m4 = m4Hourly();
  const methods = await answerAll(m4);
  const ours = methods.get('auto_forecaster')!;
  printTable(`M4 hourly, ${m4.length} series. Only auto_forecaster is not told the period.`, [
    ...[...methods].map(([method, answers]) => ({ method, ...score(m4, answers) })),
    { method: 'auto_forecaster, H1, H5, ... (tuned on)', ...score(m4, ours, (index) => index % 2 === 0) },
    { method: 'auto_forecaster, H3, H7, ... (held out)', ...score(m4, ours, (index) => index % 2 === 1) },
  ]);
  const rows = [];
  for (const [series, tasks] of Object.entries(otherTasks())) {
    const scores = [...(await answerAll(tasks))].map(
      ([method, answers]) => [method, score(tasks, answers)] as const,
    );
    const errors = Object.fromEntries(scores.map(([method, { MASE }]) => [method, MASE]));
    rows.push({ series, windows: tasks.length, ...errors, 'our 95% coverage': scores[0][1]['95% coverage'] });
  }
  printTable('MASE on other series (rows → steps)', rows);
}

function benchGaps(): void {
  const tenDays = (hours: number[]): number[] =>
    hours.flatMap((hour) => [1, 2, 3, 4, 5, 6, 7, 8, 9, 10].map((day) => 24 * day + hour));
  const layouts: Record<string, (truth: Float64Array[]) => Float64Array[][]> = {
    'whole calendar days, all columns': (truth) => tenDays([0]).map((first) => withoutDays(truth, first)),
    '24 hours from 06:00, 12:00 or 18:00, all columns': (truth) =>
      tenDays([6, 12, 18]).map((first) => withoutDays(truth, first)),
    'whole days, one column at a time': (truth) => [
      truth.map((column, index) => withoutDays([column], 24 * (index + 1))[0]),
    ],
    '10% of the rows, all columns': (truth) => [withoutScatteredRows(truth, 0.1)],
    '50% of the rows, all columns': (truth) => [withoutScatteredRows(truth, 0.5)],
  };
  const first = transformerColumns();
  const later = transformerColumns(9000);
  const ratio = (truth: Float64Array[], inputs: Float64Array[][]): number =>
    mean(inputs.map((gappy) => squaredError(truth, impute(gappy)))) /
    mean(inputs.map((gappy) => squaredError(truth, gappy.map(interpolateMissing))));
  printTable(
    "imputer on 2,880 rows of ETT: squared error as a share of linear interpolation's",
    Object.entries(layouts).map(([gaps, cut]) => ({
      gaps,
      'first rows': ratio(first, cut(first)),
      'from row 9,000 (held out)': ratio(later, cut(later)),
    })),
  );
}

function benchShortGaps(): void {
  const rows = sensorTasks().map(({ name, file, column }) => {
    const truth = interpolateMissing(readColumns(`sensors/${file}`)[column].subarray(0, 2880));
    const gappy = truth.map((value, row) => (row % 53 > 49 ? NaN : value));
    const error = (filled: Float64Array): number =>
      mean(truth.map((value, row) => Math.abs(value - filled[row])));
    return { series: name, ratio: error(impute([gappy])[0]) / error(interpolateMissing(gappy)) };
  });
  printTable("imputer on gaps of three rows: absolute error as a share of a straight line's", rows);
}

function benchGrowth(): void {
  const rows = [1e4, 1e5, 1e6].map((count) => {
    const series = new Float64Array(count).map(
      (_, row) => Math.sin((2 * Math.PI * row) / 288) + 0.3 * random.normal(),
    );
    const gappy = withoutScatteredRows([series], 0.05);
    return {
      rows: count,
      auto_forecaster: timed(() => automatic(series).predict(48))[1],
      'imputer, 5% missing': timed(() => impute(gappy))[1],
    };
  });
  printTable('CPU milliseconds by length, for a noisy wave of period 288', rows);
}

await benchForecasts();
benchGaps();
benchShortGaps();
benchGrowth();
