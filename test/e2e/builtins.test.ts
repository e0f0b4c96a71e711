import { beforeAll, describe, expect, it } from 'vitest';
import { LINE, VOLTAGE } from '../../scripts/demo/data.js';
import { columns, records, sql, useNode } from './support/cluster.js';
import { expectClose, fixture, meanError } from './support/numbers.js';

useNode();

const reference = fixture('statistical');
const infer = (model: string, select: string, parameters = '') =>
  columns(`call inference(${model}, "${select}"${parameters && `, ${parameters}`})`);

const POWER = 'select power from root.plant.line1';
const VIBRATION = 'select vibration from root.plant.line1';
const { power } = LINE.series;

beforeAll(async () => {
  await sql('create timeseries root.builtins.d.big INT64');
  await sql('create timeseries root.builtins.d.small INT32');
  await sql(
    'insert into root.builtins.d(time, big, small, z, a, m) values (1, 5000000000, -7, 1.5, 2.5, 3.5)',
  );
});

it('runs every model that IoTDB lists, with its defaults and in any letter case', async () => {
  const models = await records('show models');
  expect(models).toHaveLength(7);
  for (const { ModelId, ModelType } of models) {
    const { types, rows } = await sql(`call inference(${String(ModelId).toUpperCase()}, "${POWER}")`);
    const shape = ModelType === 'BUILT_IN_FORECAST' ? [['DOUBLE'], 1] : [['INT32'], power.length];
    expect([types, rows.length], String(ModelId)).toEqual(shape);
    expect(rows.flat().every(Number.isFinite), String(ModelId)).toBe(true);
  }
});

describe('forecasters', () => {
  it('start one step after the last row', async () => {
    expect(await infer('_NaiveForecaster', POWER, 'sp=24, predict_length=24')).toEqual([power.slice(-24)]);
  });

  it("ARIMA takes a quoted tuple and gives statsmodels' numbers", async () => {
    const forecast = await infer(
      '_Arima',
      VIBRATION,
      'order="(2,1,1)", with_intercept=false, predict_length=6',
    );
    expectClose(forecast, [reference.arima], 1e-3);
  });

  it("exponential smoothing gives statsmodels' numbers", async () => {
    expectClose(
      await infer('_ExponentialSmoothing', VIBRATION, 'predict_length=6'),
      [reference.smoothing],
      1e-3,
    );
  });

  it.each(['holtwinters, sp=24', 'auto_forecaster'])('run=%s predicts held-out days', async (model) => {
    const [forecast] = await infer('_Arima', POWER, `window=head(312), predict_length=48, run=${model}`);
    // The noise alone makes a mean error of 8.8.
    expect(meanError(forecast, power.slice(312))).toBeLessThan(12);
  });

  it('evaluate gives the error on the last rows', async () => {
    const error = meanError(power.slice(-48, -24), power.slice(-24));
    const parameters = 'sp=24, predict_length=24, evaluate=mae, folds=1';
    expectClose(await infer('_NaiveForecaster', POWER, parameters), [[error]], 1e-9);
  });
});

it.each(['_GaussianHMM', '_GMMHMM'])('%s numbers its states by rising mean', async (model) => {
  const [states] = await infer(model, `${VIBRATION} limit 250`, 'n_components=2');
  expect(states).toEqual([...Array(110).fill(0), ...Array(140).fill(1)]);
});

describe('the input', () => {
  it.each([
    ['s0', 's1', 's2'],
    ['s2', 's0', 's1'],
    ['s1', 's2', 's0'],
    ['s2', 's1', 's0'],
  ])('comes back in SELECT order: %s, %s, %s', async (...names) => {
    const last = names.map((name) => [Math.fround(VOLTAGE.series[name].at(-1)!)]);
    expect(await infer('_NaiveForecaster', `select ${names.join()} from root.eg.voltage`)).toEqual(last);
  });

  it('keeps SELECT order for series that are not aligned, aliases and expressions', async () => {
    const select = (list: string) => infer('_NaiveForecaster', `select ${list} from root.builtins.d`);
    expect(await select('z, a, m')).toEqual([[1.5], [2.5], [3.5]]);
    expect(await select('m as first, z as second, a')).toEqual([[3.5], [1.5], [2.5]]);
    expect(await select('z * 10, a, m + a')).toEqual([[15], [2.5], [6]]);
  });

  it('may be of any numeric type', async () => {
    expect(await infer('_NaiveForecaster', 'select big from root.builtins.d')).toEqual([[5e9]]);
    expect(await infer('_NaiveForecaster', 'select small from root.builtins.d')).toEqual([[-7]]);
  });

  it('is put in time order when it arrives newest first', async () => {
    const forecast = await infer(
      '_NaiveForecaster',
      `${POWER} order by time desc limit 48`,
      'sp=3, predict_length=3',
    );
    expect(forecast).toEqual([power.slice(-3)]);
  });

  it('is cut by head, tail and count windows', async () => {
    expect(await infer('_NaiveForecaster', POWER, 'window=head(10)')).toEqual([[power[9]]]);
    const [[mean]] = await infer('_NaiveForecaster', POWER, 'window=tail(2), strategy=mean');
    expect(mean).toBeCloseTo((power[358] + power[359]) / 2, 9);
    expect(await infer('_NaiveForecaster', POWER, 'window=count(50,150)')).toEqual([
      [49, 199, 349].map((row) => power[row]),
    ]);
  });
});

describe('a mistake reaches the SQL user with its remedy', () => {
  it.each([
    ['_NaiveForecaster', 'predict_lenght=3', /predict_lenght.*predict_length/],
    ['_NaiveForecaster', 'predict_length=0', /predict_length must be/],
    ['_NaiveForecaster', 'run=nothing_like_it', /nothing_like_it/],
    ['_NaiveForecaster', 'run=anomaly_detector', /stray/i],
    ['_Stray', 'run=auto_forecaster', /naive_?forecaster/i],
    ['_NaiveForecaster', 'window=count(400,1)', /400.*360|360.*400/],
    ['_NaiveForecaster', 'run=timer_xl', /weights/],
  ])('%s with %s', async (model, parameters, message) => {
    await expect(infer(model, POWER, parameters)).rejects.toThrow(message);
  });
});
