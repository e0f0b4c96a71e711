import { describe, expect, it } from 'vitest';
import { expectClose, range } from '../node/support.js';
import { HOUR, runModel, START } from '../support/run-model.js';

const DAY = 24 * HOUR;
const sine = (hour: number) => 500 + 300 * Math.sin((hour * Math.PI) / 12);

/** Runs a model on the sine at these hours. */
const atHours = (model: string, hours: number[], parameters = {}) =>
  runModel(model, [hours.map(sine)], parameters, { times: hours.map((hour) => START + hour * HOUR) });

const SEASONAL: [string, object][] = [
  ['holtwinters', { sp: 24 }],
  ['naive_forecaster', { sp: 24 }],
  ['stl_forecaster', { sp: 24 }],
  ['arima', { order: '0 0 0', seasonal_order: '0 1 0 24' }],
  ['auto_forecaster', {}],
];

const LOGS: Record<string, number[]> = {
  'six absent rows': range(336).filter((hour) => hour < 320 || hour > 325),
  'every eleventh row lost': range(336).filter((hour) => hour % 11 !== 7),
  'an outage of three days': range(336).filter((hour) => hour < 200 || hour > 270),
  'a stray row from 1970': [-START / HOUR, ...range(336)],
  'a gap of years': [...range(300, (row) => row - 40_003), ...range(36, (row) => row + 300)],
  'a rate that was four times as fast': [...range(960, (row) => row / 4), ...range(96, (row) => row + 240)],
  'a rate that was three times as slow': [...range(80, (row) => 3 * row), ...range(96, (row) => row + 240)],
};

describe.each(SEASONAL)('%s', (model, parameters) => {
  it.each(Object.keys(LOGS))('continues a daily cycle with %s', async (name) => {
    const { times, columns } = await atHours(model, LOGS[name], { ...parameters, predict_length: 24 });
    expect(times).toEqual(range(24, (step) => START + (336 + step) * HOUR));
    expectClose(
      columns[0],
      range(24, (step) => sine(336 + step)),
      3,
    );
  });
});

describe('parameters of the grid', () => {
  it('spacing=rows takes each row as one step', async () => {
    const { columns } = await atHours('naive_forecaster', [0, 1, 2, 3, 5, 6], { sp: 3, spacing: 'rows' });
    expect(columns).toEqual([[sine(3)]]);
  });

  it('step= averages finer rows, and the forecast goes on in those steps', async () => {
    const times = range(12, (row) => START + row * 5 * 60_000);
    const options = { step: '15m', strategy: 'drift', predict_length: 2 };
    const result = await runModel('naive_forecaster', [range(12)], options, { times });
    expectClose(result.columns[0], [13, 16], 1e-9);
    expect(result.times).toEqual([START + HOUR, START + 1.25 * HOUR]);
  });

  it('sp=5 on working days is a week', async () => {
    const days = range(40).filter((day) => day % 7 < 5 && day !== 16);
    const { columns, times } = await runModel(
      'holtwinters',
      [days.map((day) => 10 * (1 + (day % 7)))],
      { sp: 5, predict_length: 6 },
      { times: days.map((day) => START + day * DAY) },
    );
    expectClose(columns[0], [10, 20, 30, 40, 50, 10], 0.01);
    expect(times).toEqual([42, 43, 44, 45, 46, 49].map((day) => START + day * DAY));
  });

  it('says what it found', async () => {
    const { found } = await atHours('naive_forecaster', LOGS['six absent rows']);
    expect([found('step'), found('spacing')]).toEqual(['1h', expect.stringMatching(/^gaps/)]);
  });

  it.each([
    [{ spacing: 'even' }, /spacing must be one of auto, gaps, hold, rows/],
    [{ step: '15' }, /step must be a duration such as/],
    [{ step: '1h', spacing: 'rows' }, /takes no step/],
    [{ time_zone: 'Mars/Olympus' }, /time_zone must be a zone such as Europe\/Berlin/],
  ])('%o is refused with its remedy', (parameters, message) =>
    expect(atHours('naive_forecaster', range(9), parameters)).rejects.toThrow(message),
  );
});

describe('the imputer', () => {
  const hours = LOGS['six absent rows'];

  it('gives one row for each input row, in their order', async () => {
    const { columns } = await atHours('imputer', hours.toReversed());
    expect(columns).toEqual([hours.toReversed().map(sine)]);
  });

  it('gives the absent rows too with absent_rows=true', async () => {
    const { columns, times } = await atHours('imputer', hours, { absent_rows: 'true' });
    expect(times).toEqual(range(336, (hour) => START + hour * HOUR));
    expectClose(columns[0], range(336, sine), 3);
  });

  it('does not make up fifty years of them', () =>
    expect(atHours('imputer', LOGS['a stray row from 1970'], { absent_rows: 'true' })).rejects.toThrow(
      /Select the rows on one side of the gap/,
    ));
});
