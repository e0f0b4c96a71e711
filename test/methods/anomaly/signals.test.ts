import fc from 'fast-check';
import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import {
  alarmsOf,
  averagePrecision,
  flagScores,
  nabFiles,
  pumps,
  servers,
} from '../../../bench/support/faults.js';
import { describeReason, readReason } from '../../../src/model/reasons.js';
import { Random } from '../../../src/numeric/random.js';
import { mean, median } from '../../../src/numeric/statistics.js';
import { MORE_FAULTY, MORE_HEALTHY } from '../../support/more-signals.js';
import {
  daily,
  drawFault,
  FAULTY,
  HEALTHY,
  isFound,
  isNearFault,
  sensors,
  walk,
  white,
} from '../../support/plant-signals.js';
import { HOUR, START } from '../../support/run-model.js';
import { describeShared, sharedPath } from '../../support/shared.js';
import { detect } from './detect.js';

const SEEDS = [1, 2, 3, 4];

describe.each([{}, { normal_rows: 2016 }])('anomaly_detector with %o', (parameters) => {
  it.each(Object.entries({ ...HEALTHY, turbine: MORE_HEALTHY.turbine }))(
    'leaves %s alone',
    async (_, signal) => {
      let quiet = 0;
      for (const seed of SEEDS)
        quiet += Number((await detect(signal(new Random(seed)), parameters)).flagged.length === 0);
      expect(quiet).toBeGreaterThanOrEqual(3);
    },
  );

  it.each(Object.entries(FAULTY))('finds %s, scores it highest and names it', async (name, fault) => {
    let right = 0;
    for (const seed of SEEDS) {
      const drawn = drawFault(fault, seed);
      const { labels, scores, reasons } = await detect(drawn.columns, parameters);
      // In hindsight the middle of a slow drift is hard to tell from a step.
      const kinds = name === 'drift' ? ['drift', 'level'] : [drawn.kind];
      const isNamed = reasons.some((reason) => kinds.includes(readReason(reason)?.kind ?? ''));
      right += Number(
        isNamed &&
          isFound(drawn, Int32Array.from(labels)) &&
          isNearFault(drawn, scores.indexOf(Math.max(...scores))),
      );
    }
    expect(right).toBeGreaterThanOrEqual(3);
  });
});

describe('anomaly_detector', () => {
  it('names the column at fault, and not those that it no longer follows', async () => {
    const columns = sensors(new Random(1));
    columns[5][3000] += 8;
    const { reasons, flagged } = await detect(columns, { normal_rows: 2016 });
    expect(flagged).toContain(3000);
    expect(describeReason(reasons[3000])).toBe('spike in column 6');
  });

  it('calls a slow rise a drift', async () => {
    const { reasons, flagged } = await detect(drawFault(FAULTY.drift, 2).columns, { normal_rows: 2016 });
    expect(describeReason(reasons[flagged[flagged.length >> 1]])).toBe('drift in column 1');
  });

  it('finds a pump that delivers less while it runs', async () => {
    for (const seed of SEEDS) {
      const drawn = drawFault(MORE_FAULTY.weak_duty, seed);
      expect(isFound(drawn, Int32Array.from((await detect(drawn.columns)).labels))).toBe(true);
    }
  });

  describe('among 30 columns', () => {
    const withFirst = (values: Float64Array) => [
      values,
      ...Array.from({ length: 29 }, (_, column) => white(new Random(100 + column))),
    ];
    const normal = { normal_rows: 2016 };

    it('passes over one that is barely beyond its limit', async () => {
      const values = white(new Random(1)).map((value, row) => value + (row >= 3000 && row < 3400 ? 0.7 : 0));
      expect((await detect([values], normal)).flagged.length).toBeGreaterThan(100);
      expect((await detect(withFirst(values), normal)).flagged.length).toBeLessThan(20);
    });

    it('still finds a value that freezes briefly, in the middle of its range', async () => {
      const { flagged } = await detect(withFirst(white(new Random(1)).fill(0, 3000, 3016)), normal);
      expect(flagged).toContain(3015);
    });

    it.each(['spike', 'shift', 'stuck', 'rough'])('still finds %s in one', async (name) => {
      const drawn = drawFault(FAULTY[name], 1);
      const { labels } = await detect(withFirst(drawn.columns[0]), normal);
      expect(isFound(drawn, Int32Array.from(labels))).toBe(true);
    });
  });

  it('sees no fault in a gap, and keeps the season across it', async () => {
    const values = daily(new Random(1));
    values[3048] += 10;
    const rows = [...values.keys()].filter((row) => (row < 2500 || row > 2630) && row % 97 > 0);
    const { flagged } = await detect(
      [rows.map((row) => values[row])],
      {},
      rows.map((row) => START + (row * HOUR) / 4),
    );
    expect(flagged.map((at) => rows[at])).toEqual([3048]);
  });

  it.each([{}, { normal_rows: 1000 }])(
    'sees no jump across a gap of many whole weeks, with %o',
    async (parameters) => {
      const stepOf = (row: number) => row + (row < 1500 ? 0 : 10 * 672);
      const values = walk(new Random(1))
        .slice(0, 2000)
        .map((value, row) => value + (row < 1500 ? 0 : 25));
      const times = Array.from(values, (_, row) => START + (stepOf(row) * HOUR) / 4);
      expect((await detect([values], parameters)).flagged).toContain(1500);
      expect((await detect([values], parameters, times)).flagged).toEqual([]);
    },
  );

  it('flags more with a higher sensitivity, and takes sp', async () => {
    const values = white(new Random(1)).with(2000, 5.5);
    expect((await detect([values])).flagged).toEqual([]);
    expect((await detect([values], { sensitivity: 2 })).flagged).toContain(2000);
    const { columns, faults } = drawFault(FAULTY.missed_cycle, 1);
    expect((await detect(columns, { sp: 672 }, Array.from(columns[0].keys()))).flagged).toContain(
      faults[0].start + 48,
    );
  });

  it('gives finite scores that agree with labels and reasons, and never revises a row', () => {
    const kinds = Object.values({ ...FAULTY });
    const property = fc.asyncProperty(
      fc.nat(kinds.length - 1),
      fc.nat(1000),
      fc.integer({ min: 20, max: 2400 }),
      fc.integer({ min: 1, max: 1200 }),
      async (kind, seed, normal, more) => {
        const random = new Random(seed);
        const odd = () => [NaN, 1e300, 0][random.index(3)];
        const columns = drawFault(kinds[kind], seed).columns.map((values) =>
          values.slice(2400 - normal).map((value) => (random.uniform() < 0.002 ? odd() : value)),
        );
        const whole = await detect(columns, { normal_rows: normal });
        expect(whole.scores.every(Number.isFinite)).toBe(true);
        expect(whole.scores.map((score) => Number(score > 1))).toEqual(whole.labels);
        expect(whole.reasons.map(Math.sign)).toEqual(whole.labels);
        const cut = await detect(
          columns.map((values) => values.slice(0, normal + more)),
          { normal_rows: normal },
        );
        expect(cut.scores).toEqual(whole.scores.slice(0, normal + more));
        expect(cut.reasons).toEqual(whole.reasons.slice(0, normal + more));
      },
    );
    return fc.assert(property, { seed: 1, numRuns: 60, endOnFailure: true });
  });
});

describeShared('anomaly_detector on public data', () => {
  it.each(['pump-stays-off', 'zero-at-night'])('meets the report %s', async (name) => {
    const cases = JSON.parse(readFileSync(sharedPath('cases', 'reports.json'), 'utf8'));
    const { series, options, expect: wanted } = cases.find((one) => one.name === name);
    const { labels, flagged } = await detect(
      [series],
      options,
      series.map((_, row) => 1000 * row),
    );
    expect(2 * wanted.anomalous.filter((row) => labels[row]).length).toBeGreaterThanOrEqual(
      wanted.anomalous.length,
    );
    expect(flagged.filter((row) => row < wanted.free[0] || row > wanted.free[1]).length).toBeLessThanOrEqual(
      wanted.false_rows,
    );
  });

  it("beats SKAB's leaderboard", async () => {
    const labels: number[] = [];
    const scores: number[] = [];
    for (const pump of pumps()) {
      labels.push(...pump.labels);
      scores.push(...(await detect(pump.columns, { normal_rows: 400 }, pump.times)).scores.slice(400));
    }
    expect(flagScores(labels, scores).F1).toBeGreaterThan(0.82);
    expect(flagScores(labels, scores).flagged).toBeLessThan(14);
  });

  it("ranks the faults of ASD's servers, and flags few healthy rows of most", async () => {
    const precisions: number[] = [];
    const shares: number[] = [];
    for (const { columns, normalRows, times, labels } of servers('asd')) {
      const scores = (await detect(columns, { normal_rows: normalRows }, times)).scores.slice(normalRows);
      precisions.push(averagePrecision(labels, scores));
      shares.push(flagScores(labels, scores).flagged);
    }
    expect(mean(precisions)).toBeGreaterThan(0.42);
    expect(median(shares)).toBeLessThan(5);
  });

  it("hits 9 of NAB's windows with at most 10 false alarms", async () => {
    const total = { hit: 0, falseAlarms: 0 };
    for (const { values, times, windowOf } of nabFiles()) {
      const { hit, falseAlarms } = alarmsOf(windowOf, (await detect([values], {}, times)).labels);
      total.hit += hit;
      total.falseAlarms += falseAlarms;
    }
    expect(total.hit).toBeGreaterThanOrEqual(9);
    expect(total.falseAlarms).toBeLessThanOrEqual(10);
  });
});
