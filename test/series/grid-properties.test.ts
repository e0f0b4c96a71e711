import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { Random } from '../../src/numeric/random.js';
import { TICKS_PER_MS, TIME_UNITS, timesOf } from '../../src/series/grid.js';
import { SPARE_CELLS, STEPS_PER_ROW } from '../../src/series/gridding/long-gaps.js';
import { TimeZone } from '../../src/series/time/zone.js';
import { DAY, HOUR, MINUTE, MONDAY, place, steps } from './support.js';

const RUNS = { seed: 12, numRuns: 200 };

/** A random walk of which a logger has lost some rows and stamped the rest early or late. */
const lossyLog = fc
  .record({
    seed: fc.nat(),
    length: fc.integer({ min: 100, max: 600 }),
    stepMs: fc.constantFrom(20, 1000, 5000, MINUTE, 15 * MINUTE, HOUR, DAY),
    lost: fc.constantFrom(0, 0.02, 0.1, 0.25),
    jitter: fc.constantFrom(0, 0.02, 0.1, 0.25),
  })
  .map(({ seed, length, stepMs, lost, jitter }) => {
    const random = new Random(seed);
    let level = 0;
    const walk = steps(length).map(() => (level += random.normal()));
    const kept = steps(length).filter((step) => step % (length - 1) === 0 || random.uniform() >= lost);
    return {
      stepMs,
      kept,
      times: kept.map((step) => MONDAY + Math.round(stepMs * (step + jitter * (2 * random.uniform() - 1)))),
      values: kept.map((step) => walk[step]),
      byHand: walk.map((value, step) => (kept.includes(step) ? value : NaN)),
    };
  });

/** Times with no plan at all: bursts, repeats, and leaps of any size. */
const anyTimes = fc
  .tuple(
    fc.oneof(fc.constant(BigInt(MONDAY)), fc.bigInt({ min: -(2n ** 62n), max: 2n ** 61n })),
    fc.array(
      fc.oneof(
        fc.constantFrom(0, 1, 1000, HOUR, HOUR, DAY, 31 * DAY),
        fc.nat(100),
        fc.integer({ min: 0, max: 52 }).map((power) => 2 ** power),
      ),
      { minLength: 1, maxLength: 80 },
    ),
  )
  .map(([time, distances]) => distances.map((distance) => (time += BigInt(distance))));

const anyOptions = fc.record(
  {
    spacing: fc.constantFrom('auto' as const, 'gaps' as const, 'hold' as const, 'rows' as const),
    everyRow: fc.boolean(),
    season: fc.integer({ min: 2, max: 200 }),
    zone: fc.constantFrom(TimeZone.named('Europe/Berlin'), TimeZone.named('UTC+8')),
  },
  { requiredKeys: [] },
);

describe('the time grid', () => {
  it('finds the step, marks the lost rows and snaps the rest', () =>
    fc.assert(
      fc.property(lossyLog, ({ times, values, byHand, stepMs, kept }) => {
        const placed = place(times, values);
        expect(placed.grid.stepMs).toBe(stepMs);
        expect(placed.values).toEqual(byHand);
        expect(placed.stepOfRow).toEqual(kept);
        expect(Math.abs(placed.next(1)[0] - MONDAY - byHand.length * stepMs)).toBeLessThanOrEqual(
          0.2 * stepMs,
        );
      }),
      RUNS,
    ));

  it('is the same in any unit and in any order of the rows', () =>
    fc.assert(
      fc.property(lossyLog, fc.constantFrom(...TIME_UNITS), fc.nat(), (log, unit, seed) => {
        const random = new Random(seed);
        const keys = log.times.map(() => random.uniform());
        const order = steps(keys.length).sort((one, other) => keys[one] - keys[other]);
        const placed = place(
          order.map((row) => BigInt(log.times[row]) * BigInt(TICKS_PER_MS[unit])),
          order.map((row) => log.values[row]),
        );
        expect(placed.grid.unit).toBe(unit);
        expect(placed.values).toEqual(log.byHand);
        expect(placed.stepOfRow).toEqual(order.map((row) => log.kept[row]));
      }),
      RUNS,
    ));

  it('leaves evenly spaced rows as they are, whatever their values', () =>
    fc.assert(
      fc.property(
        fc.array(fc.oneof(fc.integer({ min: 0, max: 3 }), fc.double({ noDefaultInfinity: true })), {
          minLength: 2,
        }),
        fc.constantFrom(0, MONDAY, MONDAY + 12_345),
        fc.oneof(fc.integer({ min: 1, max: 1e9 }), fc.constantFrom(DAY, 7 * DAY, 30 * DAY, 365 * DAY)),
        (values, start, step) => {
          const placed = place(
            values.map((_, row) => start + row * step),
            values,
          );
          expect(placed.values).toEqual(values);
          if (step < 28 * DAY) expect(placed.next(1)).toEqual([start + values.length * step]);
        },
      ),
      RUNS,
    ));

  it('stays small, keeps the last row and goes forward, whatever the times', () =>
    fc.assert(
      fc.property(anyTimes, anyOptions, (times, options) => {
        const values = times.map((_, row) => Math.sin(row * row));
        const { grid, stepOfRow, values: placed } = place(times, values, options);
        expect(grid.length).toBeLessThanOrEqual((STEPS_PER_ROW + 1) * times.length + SPARE_CELLS);
        expect(placed.length).toBe(grid.length);
        expect(placed.at(-1)).not.toBeNaN();
        expect(placed.some((value) => Math.abs(value) > 1)).toBe(false);
        expect(stepOfRow).toEqual(stepOfRow.toSorted((one, other) => one - other));
        if (options.everyRow) expect(stepOfRow[0]).toBe(0);
        const [first, second] = timesOf(grid, grid.length, 2);
        expect([first > times.at(-1)!, second > first]).toEqual([true, true]);
      }),
      { ...RUNS, numRuns: 500 },
    ));

  it('lets no later row change an earlier step, once the deciding rows are named', () =>
    fc.assert(
      fc.property(
        fc.oneof(
          lossyLog.map(({ times }) => times.map(BigInt)),
          anyTimes,
        ),
        anyOptions,
        fc.tuple(fc.nat(), fc.nat()),
        (times, options, [one, other]) => {
          const decidingRows = 1 + (one % times.length);
          const rows = decidingRows + 1 + (other % (times.length - decidingRows + 1));
          const values = times.map((_, row) => Math.sin(row * row));
          const causal = { ...options, everyRow: true, decidingRows };
          const earlier = place(times.slice(0, rows), values.slice(0, rows), causal);
          const later = place(times, values, causal);
          expect(later.stepOfRow.slice(0, rows)).toEqual(earlier.stepOfRow);
          expect(later.values.slice(0, earlier.values.length)).toEqual(earlier.values);
          expect([later.decidingSteps, later.grid.stepMs]).toEqual([
            earlier.decidingSteps,
            earlier.grid.stepMs,
          ]);
        },
      ),
      { ...RUNS, numRuns: 400 },
    ));
});
