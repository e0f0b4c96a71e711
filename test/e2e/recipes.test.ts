import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import {
  ETTH,
  isFlowMissing,
  LINE,
  TEMPERATURE_FAULTS,
  TRUE_FLOW,
  VIBRATION_CHANGES,
} from '../../scripts/demo/data.js';
import { projectPath } from '../../scripts/iotdb/paths.js';
import { splitStatements } from '../../scripts/iotdb/statements.js';
import { columns, useNode } from './support/cluster.js';
import { average, flaggedRows, meanError } from './support/numbers.js';

useNode();

const recipes = readFileSync(projectPath('docs', 'recipes.md'), 'utf8')
  .split(/^## /m)
  .map((section) => ({
    title: section.split('\n')[0].trim(),
    script: [...section.matchAll(/^```sql\s([^]*?)^```/gm)].map(([, block]) => `${block};`).join(''),
  }))
  .filter(({ script }) => script);

const { power, temperature } = LINE.series;
const faults = [...TEMPERATURE_FAULTS.keys()];

/** The mean of the last three days, hour by hour, which the next day should resemble. */
const usualDay = (series: number[]) =>
  Array.from({ length: 24 }, (_, hour) => average([24, 48, 72].map((ago) => series.at(hour - ago)!)));

/** What each recipe promises, given the columns of each of its results. */
const checks: Record<string, (...results: number[][][]) => void> = {
  'Forecast the next day': ([forecast]) => expect(meanError(forecast, usualDay(power))).toBeLessThan(12),
  'Forecast several series at once': ([first, second]) => {
    expect(meanError(first, usualDay(power).slice(0, 12))).toBeLessThan(15);
    expect(meanError(second, usualDay(temperature).slice(0, 12))).toBeLessThan(1);
  },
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
  'Choose between models': ([naive], [holtWinters], [automatic]) => {
    expect([naive, holtWinters, automatic].map((errors) => errors.length)).toEqual([1, 1, 1]);
    expect(naive[0]).toBeGreaterThan(50);
    expect(holtWinters[0]).toBeLessThan(13);
    expect(automatic[0]).toBeLessThan(13);
  },
  "Keep a model's parameters under a name": ([forecast]) =>
    expect(meanError(forecast, usualDay(power))).toBeLessThan(12),
  'Find spikes and dips': ([flags]) => expect(flaggedRows(flags)).toEqual(faults),
  'Check each week on its own': ([flags]) => {
    expect(flags).toHaveLength(336);
    expect(flaggedRows(flags)).toEqual(faults);
  },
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
  'Run your own model': (forecasts) =>
    Object.values(ETTH.series).forEach((series, at) =>
      expect(meanError(forecasts[at], series.slice(-48))).toBeLessThan(0.8),
    ),
};

it('has a check for every recipe', () => {
  expect(recipes.map(({ title }) => title)).toEqual(Object.keys(checks));
});

it.each(recipes)('$title', async ({ title, script }) => {
  const results = [];
  for (const statement of splitStatements(script).statements) results.push(await columns(statement));
  checks[title](...results.filter((result) => result.length > 0));
});
