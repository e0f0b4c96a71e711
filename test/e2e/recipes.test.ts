import { afterAll, beforeAll, expect, it } from 'vitest';
import {
  isFlowMissing,
  LINE,
  METERS,
  TEMPERATURE_FAULTS,
  TRUE_FLOW,
  VIBRATION_CHANGES,
} from '../../scripts/demo/data.js';
import { numericColumns } from '../../scripts/demo/tour.js';
import { sqlBlocksOf } from '../support/sql-blocks.js';
import { forThisCluster, removeWhatPagesMake, runBlock } from './support/blocks.js';
import { useNode } from './support/cluster.js';
import { average, flaggedRows, meanError } from './support/numbers.js';

useNode();
beforeAll(removeWhatPagesMake);
afterAll(removeWhatPagesMake);

const blocks = sqlBlocksOf('docs/recipes.md');

const { power } = LINE.series;
const faults = [...TEMPERATURE_FAULTS.keys()];

/** The mean of the last three days, hour by hour, which the next day should resemble. */
const usualDay = (series: number[]) =>
  Array.from({ length: 24 }, (_, hour) => average([24, 48, 72].map((ago) => series.at(hour - ago)!)));

/** What each recipe promises, given the columns of each result of one of its blocks. */
const checks: Record<string, (...results: number[][][]) => void> = {
  'Forecast the next day': ([forecast]) => expect(meanError(forecast, usualDay(power))).toBeLessThan(12),
  'Forecast every device': ([forecasts]) =>
    expect(meanError(forecasts, [...usualDay(power), ...usualDay(METERS.line2.power)])).toBeLessThan(12),
  'Forecast at a coarser step': ([forecast]) => {
    const quarters = [0, 6, 12, 18].map((hour) => average(usualDay(power).slice(hour, hour + 6)));
    expect(meanError(forecast, [...quarters, ...quarters])).toBeLessThan(12);
  },
  'Plan for the worst case': ([bound]) => {
    // The noise has a deviation of 11, so its 95% quantile lies 18 above the mean.
    expect(average(bound) - average(usualDay(power))).toBeGreaterThan(10);
    expect(meanError(bound, usualDay(power))).toBeLessThan(45);
  },
  'Get a forecast with its interval': ([forecast, lower, upper]) => {
    expect(meanError(forecast, usualDay(power))).toBeLessThan(12);
    expect(forecast.every((value, row) => lower[row] < value && value < upper[row])).toBe(true);
    expect(meanError(upper, lower)).toBeGreaterThan(30);
    expect(meanError(upper, lower)).toBeLessThan(90);
  },
  'Store a forecast': (...results) => expect(meanError(results.at(-1)![0], usualDay(power))).toBeLessThan(12),
  // functions.test.ts waits for one to run.
  'Renew it every hour': (...results) => expect(results).toEqual([]),
  'Choose between models': ([naive], [holtWinters], [automatic]) => {
    expect([naive, holtWinters, automatic].map((errors) => errors.length)).toEqual([1, 1, 1]);
    expect(naive[0]).toBeGreaterThan(50);
    expect(holtWinters[0]).toBeLessThan(13);
    expect(automatic[0]).toBeLessThan(13);
  },
  'Find when something was wrong': ([flags]) => expect(flaggedRows(flags)).toEqual(faults),
  'Fill gaps': ([filled]) => {
    const where = (values: number[], missing: boolean) =>
      values.filter((_, row) => isFlowMissing(row) === missing);
    expect(where(filled, false)).toEqual(where(TRUE_FLOW, false));
    expect(meanError(where(filled, true), where(TRUE_FLOW, true))).toBeLessThan(1.2);
  },
  'Find when the behaviour changed': ([segments]) => {
    const starts = segments.flatMap((segment, row) =>
      row > 0 && segment !== segments[row - 1] ? [row] : [],
    );
    expect(meanError(starts, VIBRATION_CHANGES)).toBeLessThanOrEqual(2);
  },
  'Label operating states': ([states]) => {
    const meanIn = (state: number) => average(power.filter((_, row) => states[row] === state));
    expect(meanIn(1) - meanIn(0)).toBeGreaterThan(80);
  },
};

it('has a check for every recipe', () => {
  expect([...new Set(blocks.map(({ heading }) => heading))]).toEqual(Object.keys(checks));
});

it.for(blocks.flatMap((block) => forThisCluster(block, true)))('$heading, at $place', async (block) => {
  checks[block.heading](...(await runBlock(block)).map(numericColumns));
});
