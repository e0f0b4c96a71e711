import { beforeAll, describe, expect, it } from 'vitest';
import { LINE, TEMPERATURE_FAULTS, VOLTAGE } from '../../scripts/demo/data.js';
import { columns, protocol, records, sql, useNode } from './support/cluster.js';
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
  const ids = models
    .filter(({ State }) => /^active$/i.test(String(State)))
    .map(({ ModelId }) => String(ModelId));
  // 2.0.5 lists the automatic models too, but lets them through only by `run`.
  const callable = ids.filter((id) => protocol === '2.0.8' || !/auto_|detector|imputer/.test(id));
  expect(callable.length).toBeGreaterThanOrEqual({ '2.0.1': 7, '2.0.5': 8, '2.0.8': 12 }[protocol]);
  for (const id of callable) {
    const { types, rows } = await sql(`call inference(${id.toUpperCase()}, "${POWER}")`);
    const labels = /hmm|stray|detector/i.test(id);
    const horizon = protocol === '2.0.8' ? 96 : 1;
    expect(types, id).toEqual([labels && protocol !== '2.0.8' ? 'INT32' : 'DOUBLE']);
    expect(rows, id).toHaveLength(labels || id === 'imputer' ? power.length : horizon);
    expect(rows.flat().every(Number.isFinite), id).toBe(true);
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
  // From 2.0.8 call inference takes one column, and no window.
  const older = it.skipIf(protocol === '2.0.8');

  older.each([
    ['s0', 's1', 's2'],
    ['s2', 's0', 's1'],
    ['s1', 's2', 's0'],
    ['s2', 's1', 's0'],
  ])('comes back in SELECT order: %s, %s, %s', async (...names) => {
    const last = names.map((name) => [Math.fround(VOLTAGE.series[name].at(-1)!)]);
    expect(await infer('_NaiveForecaster', `select ${names.join()} from root.eg.voltage`)).toEqual(last);
  });

  older('keeps SELECT order for series that are not aligned, aliases and expressions', async () => {
    const select = (list: string) => infer('_NaiveForecaster', `select ${list} from root.builtins.d`);
    expect(await select('z, a, m')).toEqual([[1.5], [2.5], [3.5]]);
    expect(await select('m as first, z as second, a')).toEqual([[3.5], [1.5], [2.5]]);
    expect(await select('z * 10, a, m + a')).toEqual([[15], [2.5], [6]]);
  });

  it('may be of any numeric type', async () => {
    expect(await infer('_NaiveForecaster', 'select big from root.builtins.d', 'predict_length=1')).toEqual([
      [5e9],
    ]);
    expect(await infer('_NaiveForecaster', 'select small from root.builtins.d', 'predict_length=1')).toEqual([
      [-7],
    ]);
  });

  it('is put in time order when it arrives newest first', async () => {
    const forecast = await infer(
      '_NaiveForecaster',
      `${POWER} order by time desc limit 48`,
      'sp=3, predict_length=3',
    );
    expect(forecast).toEqual([power.slice(-3)]);
  });

  older('is cut by head, tail and count windows', async () => {
    expect(await infer('_NaiveForecaster', POWER, 'window=head(10)')).toEqual([[power[9]]]);
    const [[mean]] = await infer('_NaiveForecaster', POWER, 'window=tail(2), strategy=mean');
    expect(mean).toBeCloseTo((power[358] + power[359]) / 2, 9);
    expect(await infer('_NaiveForecaster', POWER, 'window=count(50,150)')).toEqual([
      [49, 199, 349].map((row) => power[row]),
    ]);
  });
});

describe("a detector's other outputs", () => {
  const TEMPERATURE = 'select temperature from root.plant.line1';
  const faults = [...TEMPERATURE_FAULTS.keys()];
  const SCORES = 'run=anomaly_detector, output=score';

  it('are scores, which are highest at the faults, through a forecaster', async () => {
    const [scores] = await infer('_NaiveForecaster', TEMPERATURE, SCORES);
    const others = scores.filter((_, row) => !faults.includes(row));
    expect(Math.min(...faults.map((row) => scores[row]))).toBeGreaterThan(Math.max(...others));
  });

  it.skipIf(protocol === '2.0.8')(
    'repeat the one score in each column, and are never cut to labels',
    async () => {
      const [first, second] = await infer(
        '_NaiveForecaster',
        'select temperature, power from root.plant.line1',
        SCORES,
      );
      expect(first).toHaveLength(power.length);
      expect(second).toEqual(first);
      await expect(infer('_Stray', TEMPERATURE, SCORES)).rejects.toThrow(/naive_?forecaster/i);
    },
  );

  it('are reasons, at the flagged rows only', async () => {
    const [reasons] = await infer('_Stray', TEMPERATURE, 'run=anomaly_detector, output=reason');
    expect(reasons.flatMap((reason, row) => (reason ? [row] : []))).toEqual(faults);
  });
});

describe('a mistake reaches the SQL user with its remedy', () => {
  it.each([
    ['_NaiveForecaster', 'predict_lenght=3', /predict_lenght.*predict_length/],
    ['_NaiveForecaster', 'predict_length=0', /predict_length must be/],
    ['_NaiveForecaster', 'run=nothing_like_it', /nothing_like_it/],
    ['_NaiveForecaster', 'run=anomaly_detector', /stray/i],
    ['_Stray', 'run=auto_forecaster', /naive_?forecaster/i],
    ['_NaiveForecaster', 'sp=400', /400/],
    ['_NaiveForecaster', 'run=timer_xl', /weights/],
  ])('%s with %s', async (model, parameters, message) => {
    await expect(infer(model, POWER, parameters)).rejects.toThrow(message);
  });
});
