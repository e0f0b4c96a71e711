import { describe, expect, it } from 'vitest';
import type { Inference } from '../../../src/engine/inference.js';
import { prepareDetection } from '../../../src/engine/worker/detect.js';
import { anomalyDetector } from '../../../src/methods/anomaly/index.js';
import { UNWATCHED } from '../../../src/model/context.js';
import { Parameters } from '../../../src/model/parameters.js';
import { Random } from '../../../src/numeric/random.js';
import { drawFault, FAULTY, white } from '../../support/plant-signals.js';
import { runModel, START } from '../../support/run-model.js';
import { detect } from './detect.js';

describe('anomaly_detector refuses', () => {
  const values = white(new Random(1)).slice(0, 50);

  it.each([
    [51, values, /only 50 rows/],
    [4, values, /normal_rows must be/],
    [10, values.slice().fill(NaN, 0, 8), /Raise normal_rows/],
  ])('normal_rows=%d where it leaves nothing to judge or to learn from', (rows, column, message) =>
    expect(detect([column], { normal_rows: rows })).rejects.toThrow(message),
  );

  it.each([
    ['score', 'INT32'],
    ['reason', 'BOOLEAN'],
  ])('to cut a %s to %s', (output, type) => {
    const inference = { name: 'alarm', parameters: { output }, outputs: [{}], resultTypes: [type] };
    expect(() =>
      prepareDetection(anomalyDetector, [new Parameters({ output })], inference as Inference, UNWATCHED),
    ).toThrow(/does not fit/);
  });
});

describe('anomaly_detector with normal_rows', () => {
  const SPACINGS: Record<string, (random: Random, row: number) => number> = {
    jitter: (random) => 55_000 + random.index(10_000),
    outages: (random) => 60_000 * (random.uniform() < 0.01 ? 2 + random.index(5000) : 1),
    chance: (random) => Math.ceil(-60_000 * Math.log(random.uniform())),
    'a quicker step later': (_, row) => (row < 700 ? 60_000 : 5000),
    'a slower step later': (_, row) => (row < 700 ? 60_000 : 3_600_000),
  };

  it.each(Object.entries(SPACINGS))('revises no row where the times have %s', async (_, spacing) => {
    for (const fault of [FAULTY.spike_in_cycle, FAULTY.broken_relation, FAULTY.stays_on]) {
      const random = new Random(1);
      const columns = drawFault(fault, 1).columns.map((values) => values.slice(1800, 3600));
      let time = START;
      const times = Array.from(columns[0], (_, row) => (time += spacing(random, row)));
      const whole = await detect(columns, { normal_rows: 600 }, times);
      for (const rows of [601, 777, 1400]) {
        const cut = await detect(
          columns.map((values) => values.slice(0, rows)),
          { normal_rows: 600 },
          times.slice(0, rows),
        );
        expect(cut.scores).toEqual(whole.scores.slice(0, rows));
        expect(cut.reasons).toEqual(whole.reasons.slice(0, rows));
      }
    }
  });
});

describe('anomaly_detector', () => {
  it('keeps the season where some readings come twice', async () => {
    const { columns, faults } = drawFault(FAULTY.missed_cycle, 1);
    const rows = [...columns[0].keys()].flatMap((row) => (row % 150 === 7 ? [row, row + 0.01] : [row]));
    const times = rows.map((row) => START + Math.round(row * 900_000));
    const { flagged } = await detect([rows.map((row) => columns[0][Math.floor(row)])], {}, times);
    expect(flagged.length).toBeGreaterThan(48);
    expect(flagged.filter((at) => Math.abs(rows[at] - faults[0].start - 48) > 100)).toEqual([]);
  });

  it('takes the season that sp names, and none with sp=1', async () => {
    const seasonOf = async (values: Float64Array, parameters = {}) =>
      (await runModel('anomaly_detector', [values], parameters)).found('season');
    const pattern = white(new Random(2));
    const values = white(new Random(1)).map((noise, row) => noise + 5 * pattern[row % 50]);
    expect(await seasonOf(values)).toBe('50 steps');
    expect(await seasonOf(values, { sp: 1 })).toBeUndefined();
    expect(await seasonOf(values.slice(0, 110))).toBeUndefined();
    expect(await seasonOf(values.slice(0, 110), { sp: 50 })).toBe('50 steps');
  });
});
