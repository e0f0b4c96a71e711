import { beforeAll, expect, it } from 'vitest';
import { columns, inThisVersion, sql, useNode } from './support/cluster.js';
import { expectClose } from './support/numbers.js';

useNode();

const HOUR = 3_600_000;
const START = Date.UTC(2024, 0, 1);
const range = (length: number, first = 0) => Array.from({ length }, (_, row) => first + row);
const load = (hour: number) => 500 + 300 * Math.sin((hour * Math.PI) / 12);

/** Two weeks with an outage of six hours and a few lost rows, each stamped up to a minute late. */
const LOGGED = range(336).filter((hour) => (hour < 320 || hour > 325) && hour % 41 !== 9);
const NEXT_DAY = [range(24, 336).map(load)];

const infer = (model: string, select: string, parameters: string) =>
  columns(inThisVersion(`call inference(${model}, "${select}", ${parameters})`));

beforeAll(async () => {
  const rows = LOGGED.map((hour) => `(${START + hour * HOUR + ((hour * 7919) % 60_000)}, ${load(hour)})`);
  await sql('create timeseries root.gaps.meter.power DOUBLE');
  await sql(`insert into root.gaps.meter(time, power) values ${rows.join()}`);
});

const POWER = 'select power from root.gaps.meter';

it.each(['holtwinters, sp=24', 'auto_forecaster'])('%s forecasts a series with gaps', async (model) => {
  for (const select of [POWER, `${POWER} order by time desc`])
    expectClose(await infer('_NaiveForecaster', select, `predict_length=24, run=${model}`), NEXT_DAY, 0.01);
});

it('spacing=rows shows what the gaps would have done', async () => {
  const parameters = "predict_length=24, run=holtwinters, sp=24, spacing='rows'";
  const [forecast] = await infer('_NaiveForecaster', POWER, parameters);
  expect(Math.max(...forecast.map((value, step) => Math.abs(value - NEXT_DAY[0][step])))).toBeGreaterThan(
    100,
  );
});

it('missing=0 reads the nulls of a GROUP BY as gaps', async () => {
  const select = `select avg(power) from root.gaps.meter group by ([${START}, ${START + 336 * HOUR}), 1h)`;
  const parameters = 'predict_length=24, run=holtwinters, sp=24, missing=0';
  expectClose(await infer('_NaiveForecaster', select, parameters), NEXT_DAY, 0.01);
});

it('the imputer gives the absent rows too', async () => {
  const filled = await infer('_NaiveForecaster', POWER, 'run=imputer, absent_rows=true');
  expectClose(filled, [range(336).map(load)], 0.01);
});
