import { describe, expect, it, onTestFinished } from 'vitest';
import { LINE, TEMPERATURE_FAULTS } from '../../scripts/demo/data.js';
import { columns, node, protocol, records, sql, tableRecords, useNode } from './support/cluster.js';

useNode();

const HOUR = 3_600_000;
const POWER = 'select power from root.plant.line1';
const END = LINE.times.at(-1)!;
const hoursAfter = (time: number, count: number) =>
  Array.from({ length: count }, (_, row) => time + (row + 1) * HOUR);
const timesIn = (rows: Record<string, unknown>[]) => rows.map((row) => Number(row.time ?? row.Time));

/** The first line's power, with every fifth hour left out. */
const GAPPY = `(select time, power from plant.meter where device = 'line1' and cast(time as int64) % ${5 * HOUR} <> ${END % (5 * HOUR) === 0 ? HOUR : 0} order by time)`;
const forecast = (model: string, more = '') =>
  tableRecords(
    `select * from forecast(model_id => '${model}', ${protocol === '2.0.8' ? 'targets' : 'input'} => ${GAPPY}, output_length => 24${more})`,
  );
const classify = (model: string) =>
  tableRecords(
    `select * from classify(model_id => '${model}', input => (select time, temperature from plant.meter where device = 'line1' order by time))`,
  );

describe.skipIf(protocol === '2.0.1')('the times that IoTDB puts on a result', () => {
  it('are right across gaps with output_interval, and stretched without it', async () => {
    expect(timesIn(await forecast('naive_forecaster', ', output_interval => 1h'))).toEqual(
      hoursAfter(END, 24),
    );
    expect(timesIn(await forecast('naive_forecaster'))[0] - END).toBeGreaterThan(1.2 * HOUR);
  });

  it('begin a step early with generateTime, and fall short of the step', async () => {
    const [first, second] = timesIn(
      await records(`call inference(naive_forecaster, "${POWER}", generateTime=true, predict_length=2)`),
    );
    expect([first, second - first]).toEqual([END, 3_590_000]);
  });

  it('cannot be those of labels, so forecast() refuses a detector', async () => {
    await expect(forecast('stray')).rejects.toThrow(/future dates. Use .*call inference/);
  });
});

describe.runIf(protocol === '2.0.8')('from 2.0.8', () => {
  it("classify() puts labels on the input's own times, and refuses a forecaster", async () => {
    const flagged = (await classify('anomaly_detector')).filter(({ category }) => category === 1);
    expect(timesIn(flagged)).toEqual([...TEMPERATURE_FAULTS.keys()].map((row) => LINE.times[row]));
    await expect(classify('auto_forecaster')).rejects.toThrow('Use forecast()');
  });

  it('an interval is refused whole, and comes part by part', async () => {
    await sql("create model bounds using uri 'file://./models/forecast_interval'");
    await expect(sql(`call inference(bounds, "${POWER}")`)).rejects.toThrow('result_column=3');
    await expect(forecast('bounds')).rejects.toThrow('result_column=3 in model_options');
    expect(await columns(`call inference(bounds, "${POWER}", result_column=3)`)).toEqual(
      await columns(`call inference(auto_forecaster, "${POWER}", predict_length=24, quantile=0.975)`),
    );
  });

  it('create model says what cannot call a network of several columns', async () => {
    await sql("create model wide using uri 'file://./models/dlinear_example'");
    expect(node.daemon.output).toMatch(/Model wide.*cannot run it through call inference.*job/);
  });

  it('a continuous query stores a forecast', async () => {
    const select =
      "select forecast(power, 'MODEL_ID'='auto_forecaster', 'OUTPUT_LENGTH'='24', 'OUTPUT_INTERVAL'='3600000')";
    const days = Math.ceil((Date.now() - LINE.times[0]) / (24 * HOUR)) + 1;
    await sql(
      `create continuous query stored resample every 1s range ${days}d begin ${select} into root.functions.line1(power) from root.plant.line1 end`,
    );
    onTestFinished(async () => void (await sql('drop continuous query stored')));
    await expect
      .poll(async () => timesIn(await records('select power from root.functions.line1')))
      .toEqual(hoursAfter(END, 24));
  });
});
