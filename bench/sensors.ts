// auto_forecaster on the sensor tasks, as a worker runs it: accuracy, covariates, the calendar, and time beside MSTL.
// --no-peer leaves out the time.
import { fitNaive } from '../src/methods/naive/index.js';
import { mean, median } from '../src/numeric/statistics.js';
import { runModel } from '../test/support/run-model.js';
import { printTable } from './support/measure.js';
import { askPeer } from './support/peer.js';
import {
  type Answer,
  geometricMean,
  isHeldOut,
  LEVELS,
  scoresOf,
  type SensorTask,
  sensorTasks,
  type SensorWindow,
  summaryOf,
  windowsOf,
} from './support/sensors.js';
import { readRows } from './support/tables.js';

const tasks = sensorTasks();
const named = (name: string): SensorTask => tasks.find((task) => task.name === name)!;

async function answer(
  { times, history, future, covariates }: SensorWindow,
  parameters = {},
  driven = false,
): Promise<Answer> {
  const columns = driven ? [[...history, ...future.map(() => 0)], ...covariates] : [history];
  const drivers = driven ? { covariates: covariates.length, future_rows: future.length } : {};
  const result = await runModel(
    'auto_forecaster',
    columns,
    { predict_length: future.length, ...drivers, ...parameters },
    { times, outputs: [{}, ...LEVELS.map((quantile) => ({ quantile }))] },
  );
  return { point: result.columns[0], quantiles: result.columns.slice(1, 4) };
}

async function score(task: SensorTask, parameters = {}, driven = false) {
  const windows = windowsOf(task);
  const answers = [];
  for (const window of windows) answers.push(await answer(window, parameters, driven));
  return scoresOf(windows, answers, task.season);
}

const results: Parameters<typeof summaryOf>[0] = [];
for (const task of tasks) results.push({ task, scores: await score(task) });
const parts = { all: () => true, 'tuned on': (index: number) => !isHeldOut(index), 'held out': isHeldOut };
printTable(
  'No parameters. Errors are shares of the seasonal naive forecast’s.',
  Object.entries(parts).flatMap(([tasks, counts]) => {
    const part = results.filter((_, index) => counts(index));
    const recorded = (peer: string) =>
      summaryOf(part.map(({ task }) => ({ task, scores: task.scores[peer] })));
    return [
      { tasks, model: 'auto_forecaster', ...summaryOf(part) },
      ...['auto_forecaster', 'chronos2', 'mstl'].map((peer) => ({
        tasks,
        model: `${peer}, as recorded`,
        ...recorded(peer),
      })),
    ];
  }),
);

/** The task with other origins: the rows for which `starts` holds. */
function from(
  task: SensorTask,
  starts: (rows: string[][], row: number, time: number) => boolean,
): SensorTask {
  const rows = readRows(`sensors/${task.file}`).slice(1);
  const fits = (row: number): boolean => row >= task.context && row + task.horizon <= rows.length;
  const origins = rows.filter(
    ([time], row) => fits(row) && starts(rows, row, Date.parse(`${time.replace(' ', 'T')}Z`)),
  );
  return { ...task, origins: origins.map(([time]) => time) };
}

/** Six origins are a matter of luck, and say little of a driver, which counts on few days. */
function spreadOut(task: SensorTask): SensorTask {
  const { origins } = from(task, () => true);
  return {
    ...task,
    origins: Array.from({ length: 60 }, (_, at) => origins[Math.floor(((at + 0.8) / 60) * origins.length)]),
  };
}

function naiveError(task: SensorTask): number {
  const windows = windowsOf(task);
  const answers = windows.map(({ history, future }) => {
    const point = fitNaive(history, { strategy: 'last', sp: task.season }).predict(future.length);
    return { point, quantiles: LEVELS.map(() => point) };
  });
  return scoresOf(windows, answers, task.season).mase;
}

const elsewhere: { MASE: number; coverage: number }[] = [];
for (const task of tasks.map(spreadOut)) {
  const { mase, coverage } = await score(task);
  elsewhere.push({ MASE: mase / naiveError(task), coverage });
}
printTable(
  'The same from 60 other origins of each series',
  Object.entries(parts).map(([tasks, counts]) => {
    const part = elsewhere.filter((_, index) => counts(index));
    return {
      tasks,
      MASE: geometricMean(part.map(({ MASE }) => MASE)),
      '80% coverage': 100 * mean(part.map(({ coverage }) => coverage)),
    };
  }),
);

const gainOf = async (task: SensorTask): Promise<number> =>
  (await score(task, {}, true)).mase / (await score(task)).mase;
const ratios = [];
for (const task of tasks.filter(({ covariates }) => covariates))
  ratios.push({
    series: task.name,
    'its 6 origins': await gainOf(task),
    '60 others': await gainOf(spreadOut(task)),
  });
printTable('MASE with covariates, as a share of that without', [
  ...ratios,
  {
    series: 'geometric mean',
    'its 6 origins': geometricMean(ratios.map((ratio) => ratio['its 6 origins'])),
    '60 others': geometricMean(ratios.map((ratio) => ratio['60 others'])),
  },
]);

const partOf = (timeZone: string, options: Intl.DateTimeFormatOptions) =>
  new Intl.DateTimeFormat('en-GB', { timeZone, ...options }).format;
const weekdayHolidays = (task: SensorTask, zone: string): SensorTask => {
  const column = readRows(`sensors/${task.file}`)[0].indexOf('holiday');
  const hour = partOf(zone, { timeStyle: 'short' });
  const weekday = partOf(zone, { weekday: 'short' });
  return from(
    { ...task, horizon: 86_400 / task.step_s },
    (rows, row, time) =>
      Number(rows[row][column]) === 1 && hour(time) === '00:00' && !weekday(time).startsWith('S'),
  );
};
const afterClockChanges = (task: SensorTask, zone: string): SensorTask => {
  const offset = partOf(zone, { timeZoneName: 'longOffset', hour: 'numeric' });
  return from(
    task,
    (_, __, time) =>
      time % 43_200_000 === 0 && offset(time).slice(2) !== offset(time - 3 * 86_400_000).slice(2),
  );
};
const melbourne = { time_zone: 'Australia/Melbourne' };
const calendarCases: [string, SensorTask, object][] = [
  [
    'weekday holidays',
    weekdayHolidays(named('victoria_load'), melbourne.time_zone),
    { ...melbourne, holidays: 'AU-VIC' },
  ],
  [
    'weekday holidays',
    weekdayHolidays(named('bike_rentals'), 'UTC'),
    { time_zone: 'UTC', holidays: 'US-DC' },
  ],
  ['3 days after a clock change', afterClockChanges(named('victoria_load'), melbourne.time_zone), melbourne],
  ...['water_hospital', 'water_countryside', 'water_city'].map((name): [string, SensorTask, object] => [
    '3 days after a clock change',
    afterClockChanges(named(name), 'Europe/Rome'),
    { time_zone: 'Europe/Rome' },
  ]),
];
const calendar = [];
for (const [when, task, parameters] of calendarCases) {
  const ratio = (await score(task, parameters)).mase / (await score(task)).mase;
  calendar.push({
    series: task.name,
    when,
    origins: task.origins.length,
    with: Object.values(parameters).join(' '),
    ratio,
  });
}
printTable('MASE with the calendar, as a share of that without', calendar);

if (!process.argv.includes('--no-peer')) {
  const speeds = [];
  for (const rows of [720, 2880]) {
    const hourly = tasks.filter((task) => task.step_s === 3600 && task.season === 24);
    const windows = hourly.flatMap((task) => {
      const all = from({ ...task, context: rows }, (_, row) => row % 500 === 0);
      return windowsOf({ ...all, origins: all.origins.slice(0, 5) });
    });
    // A shared machine has slow spells, so both sides take turns, and each window counts with its best time.
    const ourTimes: number[][] = [];
    const peerTimes: number[][] = [];
    let version = '';
    for (let round = 0; round < 4; round++) {
      const reply = await askPeer<{ version: string; answers: { milliseconds: number }[] }>('automatic.py', {
        model: 'MSTL',
        tasks: windows.map(({ history, future }) => ({
          history: [...history],
          horizon: future.length,
          period: [24, 168],
        })),
      });
      version = reply.version;
      peerTimes.push(reply.answers.map(({ milliseconds }) => milliseconds));
      // A fleet keeps the node busy, so the time is that after a warm-up, as the peer's is.
      for (const window of windows) await answer(window);
      const times = [];
      for (const window of windows) {
        const start = performance.now();
        await answer(window);
        times.push(performance.now() - start);
      }
      ourTimes.push(times);
    }
    const [ours, peer] = [ourTimes, peerTimes].map((rounds) =>
      median(windows.map((_, window) => Math.min(...rounds.map((times) => times[window])))),
    );
    speeds.push({
      rows,
      'ours, ms': ours,
      [`MSTL ${version}, ms`]: peer,
      'MSTL / ours': peer / ours,
    });
  }
  printTable('Median time for hourly rows, with an interval', speeds);
}
