// What the time grid gains on sensor series as plants log them, and what it costs.
// --speed leaves out the errors. --beside FOLDER also times a call against the node that is built in that checkout.
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { loadMethod } from '../src/catalog.js';
import { UNWATCHED } from '../src/model/context.js';
import type { ForecastModel } from '../src/model/forecast.js';
import { Parameters } from '../src/model/parameters.js';
import { Random } from '../src/numeric/random.js';
import { mean, median } from '../src/numeric/statistics.js';
import { doubleColumn, type Frame } from '../src/series/frame.js';
import { evenGrid } from '../src/series/grid.js';
import { placeOnGrid } from '../src/series/placement.js';
import type { Series } from '../src/series/series.js';
import { blockOf } from '../test/support/client.js';
import { temporaryFolder, TestNode } from '../test/support/node.js';
import { Caller, inferenceRequest } from './support/caller.js';
import { medianMilliseconds, printTable } from './support/measure.js';
import { type SensorTask, sensorTasks, type SensorWindow, windowsOf } from './support/sensors.js';

/** How a logger treats a history: the rows that it keeps, how late it stamps them, and whether they hold. */
interface Logging {
  keep(history: Float64Array, random: Random): (value: number, row: number) => boolean;
  jitter?: number;
  holds?: true;
}

function onChange(share: number): Logging {
  const keep = (history: Float64Array): ((value: number) => boolean) => {
    const band = share * (Math.max(...history) - Math.min(...history));
    let logged = Infinity;
    return (value) => {
      const moved = Math.abs(value - logged) >= band;
      if (moved) logged = value;
      return moved;
    };
  };
  return { keep, holds: true };
}

const LOGGINGS: Record<string, Logging> = {
  'three outages': {
    keep({ length }, random) {
      const outages = [0.5, 0.8, 0.94].map((share) => ({
        start: length * (share + 0.02 * random.uniform()),
        rows: length * (0.005 + 0.025 * random.uniform()),
      }));
      return (_, row) => !outages.some(({ start, rows }) => row >= start && row < start + rows);
    },
  },
  '5% lost, jitter of 10%': { keep: (_, random) => () => random.uniform() > 0.05, jitter: 0.1 },
  '30% lost, jitter of 30%': { keep: (_, random) => () => random.uniform() > 0.3, jitter: 0.3 },
  'on a change of 1%': onChange(0.01),
  'on a change of 5%': onChange(0.05),
};

/** The last row is always kept, so that each forecast begins at the task's origin. */
function logged(task: SensorTask, { history, times }: SensorWindow, logging: Logging, seed: number) {
  const random = new Random(seed);
  const stepMs = task.step_s * 1000;
  const keep = logging.keep(history, random);
  const last = history.length - 1;
  const rows = [...history.keys()].filter((row) => keep(history[row], row) || row === 0 || row === last);
  const late = (): number => Math.round((2 * random.uniform() - 1) * (logging.jitter ?? 0) * stepMs);
  const frame: Frame = {
    times: BigInt64Array.from(rows, (row) => BigInt(times[row] + late())),
    columns: [doubleColumn(Float64Array.from(rows, (row) => history[row]))],
  };
  const values = new Float64Array(history.length).fill(NaN);
  rows.forEach((row, at) => values.fill(history[row], row, logging.holds ? rows[at + 1] : row + 1));
  const byHand: Series = {
    grid: evenGrid(values.length, BigInt(times[0]), BigInt(stepMs)),
    targets: [values],
  };
  return { frame, byHand };
}

const forecaster = ((await loadMethod('auto_forecaster')) as ForecastModel).configure(new Parameters());

async function errorOf(series: Series, { future }: SensorWindow): Promise<number> {
  const [{ curves }] = await forecaster(series, {
    ...UNWATCHED,
    horizon: future.length,
    statistics: ['point'],
  });
  return mean(future.map((value, step) => Math.abs(value - curves[0][step])).filter(Number.isFinite));
}

const isSame = ({ targets: [one] }: Series, { targets: [other] }: Series): boolean =>
  one.length === other.length && one.every((value, step) => Object.is(value, other[step]));

async function compare(task: SensorTask, logging: Logging) {
  const errors = { rows: 0, grid: 0, hand: 0 };
  const differing: string[] = [];
  for (const [seed, window] of windowsOf(task).entries()) {
    const { frame, byHand } = logged(task, window, logging, seed + task.name.length);
    const { series } = placeOnGrid(frame);
    if (!isSame(series, byHand)) differing.push(task.name);
    errors.rows += await errorOf(placeOnGrid(frame, { spacing: 'rows' }).series, window);
    errors.grid += await errorOf(series, window);
    errors.hand += await errorOf(byHand, window);
  }
  return { differing, rows: errors.rows / errors.hand, grid: errors.grid / errors.hand };
}

const geometricMean = (values: number[]): number => Math.exp(mean(Float64Array.from(values, Math.log)));

async function printErrors(part: string, tasks: SensorTask[]): Promise<void> {
  const table = [];
  for (const [name, logging] of Object.entries(LOGGINGS)) {
    const results = [];
    for (const task of tasks) results.push(await compare(task, logging));
    table.push({
      logging: name,
      'spacing=rows': geometricMean(results.map(({ rows }) => rows)),
      grid: geometricMean(results.map(({ grid }) => grid)),
      'worst series': Math.max(...results.map(({ grid }) => grid)),
      'windows gridded otherwise': results.flatMap(({ differing }) => differing).join(', ') || 'none',
    });
  }
  printTable(
    `Error of auto_forecaster over that of the rows gridded by hand: ${tasks.length} series ${part}`,
    table,
  );
}

async function printGriddingTimes(): Promise<void> {
  const table = [];
  for (const rows of [1e4, 1e5, 1e6]) {
    const random = new Random(1);
    let step = 0;
    const frame: Frame = {
      times: new BigInt64Array(rows).map(() => {
        step += random.uniform() < 0.05 ? 2 : 1;
        return BigInt(1.7e12 + 60_000 * step + random.index(6000));
      }),
      columns: [doubleColumn(new Float64Array(rows).map(() => random.normal()))],
    };
    const milliseconds = await medianMilliseconds(async () => placeOnGrid(frame), { calls: 7, warmUp: 3 });
    table.push({ rows, milliseconds, 'ns for a row': (1e6 * milliseconds) / rows });
  }
  printTable('Gridding rows with gaps and jitter', table);
}

/** The two nodes take turns, so that both meet the same noise of the machine. */
async function printRoundTrips(otherMain: string): Promise<void> {
  const random = new Random(1);
  const request = inferenceRequest(
    'naive_forecaster',
    blockOf([new Float64Array(96).map(() => random.normal())]),
    { predict_length: 24 },
  );
  const nodes = [await TestNode.start(), await TestNode.start({}, temporaryFolder(), otherMain)];
  const callers = await Promise.all(nodes.map(({ port }) => Caller.open(port)));
  const rounds: number[][] = [[], []];
  for (let round = 0; round < 40; round++) {
    for (const [at, caller] of callers.entries())
      rounds[at].push(await medianMilliseconds(() => caller.call(request), { calls: 200, warmUp: 20 }));
  }
  await Promise.all(nodes.map((node) => node.dispose()));
  const [ours, other] = rounds.map((times) => median(times.slice(10)));
  printTable('A naive forecast of 96 rows, in ms', [
    { 'this build': ours, 'the other': other, ratio: ours / other },
  ]);
}

const { values: flags } = parseArgs({ options: { speed: { type: 'boolean' }, beside: { type: 'string' } } });
if (!flags.speed) {
  await printErrors(
    'tuned on',
    sensorTasks().filter((_, index) => index % 2 === 0),
  );
  await printErrors(
    'held out',
    sensorTasks().filter((_, index) => index % 2 === 1),
  );
}
await printGriddingTimes();
if (flags.beside) await printRoundTrips(join(flags.beside, 'dist/cli/main.js'));
