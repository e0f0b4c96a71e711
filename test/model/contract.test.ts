// What the engine may count on, whether a formula, a trained map or a foundation model stands behind a task.
import { describe, expect, it } from 'vitest';
import { CATALOG, type CatalogEntry } from '../../src/catalog.js';
import { loadLinearModel } from '../../src/formats/linear/model.js';
import { UNWATCHED } from '../../src/model/context.js';
import type { ForecastModel } from '../../src/model/forecast.js';
import type { SeriesModel } from '../../src/model/model.js';
import { Parameters } from '../../src/model/parameters.js';
import { Random } from '../../src/numeric/random.js';
import { evenGrid } from '../../src/series/grid.js';
import type { Series } from '../../src/series/series.js';
import { largestDifference, loadRandom } from '../formats/checkpoint/support.js';
import type { Architecture } from '../support/checkpoints.js';
import { HOUR, runModel, START } from '../support/run-model.js';
import { scratchFolder } from '../support/scratch.js';
import { dataOf, train } from '../training/support.js';

const ROWS = 240;
const HORIZON = 12;

function load(seed: number, rows = ROWS) {
  const random = new Random(seed);
  return new Float64Array(rows).map(
    (_, row) => 50 + 9 * Math.sin((row * Math.PI) / 12 + seed) + random.normal(),
  );
}

const isAbsent = (row: number) => row % 37 === 11 || (row > 150 && row < 157) || row === ROWS - 3;
const withGaps = (values: Float64Array) => values.map((value, row) => (isAbsent(row) ? NaN : value));

const seriesOf = (...targets: Float64Array[]): Series => ({
  grid: evenGrid(ROWS, BigInt(START), BigInt(HOUR)),
  targets,
});

async function trainedLinear() {
  const folder = scratchFolder();
  await train(folder, dataOf([load(9, 600)]), { input_length: 48, predict_length: HORIZON });
  return loadLinearModel(folder);
}

const opener = (entry: CatalogEntry) => () =>
  'method' in entry ? entry.method() : loadRandom(entry.id as Architecture);

const MODELS: { id: string; task: string; open: () => Promise<SeriesModel> }[] = [
  ...CATALOG.filter((entry) => !('inactive' in entry)).map((entry) => ({
    id: entry.id,
    task: entry.task,
    open: opener(entry),
  })),
  { id: 'a trained linear model', task: 'forecast', open: trainedLinear },
];

const forecast = async (model: SeriesModel, series: Series) => {
  const request = { ...UNWATCHED, horizon: HORIZON, statistics: ['point' as const] };
  const forecasts = await (model as ForecastModel).configure(new Parameters())(series, request);
  return forecasts.map(({ curves }) => curves);
};

/** The main result of any task, as columns. */
async function run(model: SeriesModel, series: Series): Promise<ArrayLike<number>[]> {
  if (model.task === 'forecast') return (await forecast(model, series)).flat();
  if (model.task === 'impute') return model.configure(new Parameters())(series, UNWATCHED);
  return [model.configure(new Parameters())(series, UNWATCHED).labels];
}

describe.each(MODELS)('$id', ({ task, open }) => {
  it('answers a series with gaps in the shape of its task, twice the same, and leaves it alone', async () => {
    const model = await open();
    const series = seriesOf(withGaps(load(1)), withGaps(load(2)));
    const result = await run(model, series);
    expect(model.task).toBe(task);
    expect(result.map(({ length }) => length)).toEqual(
      { forecast: [HORIZON, HORIZON], impute: [ROWS, ROWS], detect: [ROWS] }[task],
    );
    expect(result.flatMap((column) => Array.from(column)).every(Number.isFinite)).toBe(true);
    expect(await run(model, series)).toEqual(result);
    expect(series.targets).toEqual([withGaps(load(1)), withGaps(load(2))]);
  });

  it('takes absent rows, rows marked by missing= and rows newest first for the same series', async () => {
    const model = await open();
    const values = [...load(3)];
    const kept = [...values.keys()].filter((row) => !isAbsent(row));
    const parameters = task === 'forecast' ? { predict_length: HORIZON } : {};
    const ofRows = async (rows: number[]) => {
      const times = rows.map((row) => START + row * HOUR);
      return (await runModel(model, [rows.map((row) => values[row])], parameters, { times })).columns[0];
    };
    const zeroed = values.map((value, row) => (isAbsent(row) ? 0 : value));
    const [marked] = (await runModel(model, [zeroed], { ...parameters, missing: 0 })).columns;
    const expected = task === 'forecast' ? marked : kept.map((row) => marked[row]);
    expect(await ofRows(kept)).toEqual(expected);
    expect(await ofRows(kept.toReversed())).toEqual(task === 'forecast' ? expected : expected.toReversed());
  });

  if (task !== 'forecast') return;

  it('gives the same point forecast beside quantiles, which are in order, or refuses them by name', async () => {
    const model = await open();
    const withOutputs = async (...outputs: Record<string, number>[]) =>
      (await runModel(model, [withGaps(load(4))], { predict_length: HORIZON }, { outputs })).columns;
    const [alone] = await withOutputs({});
    const together = await withOutputs({ quantile: 0.1 }, {}, { quantile: 0.9 }).catch(
      (error: Error) => error,
    );
    if (together instanceof Error) return expect(together.message).toMatch(/Timer-XL.*quantile/i);
    const [lower, point, upper] = together;
    expect(largestDifference(point, alone)).toBeLessThan(1e-4);
    expect(lower.every((value, step) => value <= upper[step])).toBe(true);
  });

  it('refuses a series without a value', async () => {
    const empty = seriesOf(new Float64Array(ROWS).fill(NaN));
    await expect(forecast(await open(), empty)).rejects.toMatchObject({ code: 'invalid_input' });
  });
});
