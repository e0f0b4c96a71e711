import { mean, slopeOf } from '../../numeric/statistics.js';
import type { Form, States } from './model.js';

// Every function here takes a series without gaps, of two seasons or more.

const HEURISTIC_POINTS = 10;

export const heuristicRows = ({ period }: Form): number => HEURISTIC_POINTS + 2 * Math.floor(period / 2);

const remove = ({ seasonal }: Form, value: number, part: number): number =>
  seasonal === 'mul' ? value / part : value - part;

/** The least-squares line, with the first value one step after its intercept. */
function fitLine(values: Float64Array): { intercept: number; slope: number } {
  const middle = (values.length + 1) / 2;
  const slope = slopeOf(values);
  return { intercept: mean(values) - slope * middle, slope };
}

/** The centred moving average over one season. Its first value belongs to row ⌊period / 2⌋. */
function movingAverage(series: Float64Array, period: number): Float64Array {
  const even = period % 2 === 0;
  const averages = new Float64Array(series.length - 2 * Math.floor(period / 2));
  let sum = period * mean(series.subarray(0, period));
  for (let start = 0; start < averages.length; start++) {
    const change = start + period < series.length ? series[start + period] - series[start] : 0;
    averages[start] = (even ? sum + change / 2 : sum) / period;
    sum += change;
  }
  return averages;
}

/** The classical decomposition into a moving average and one mean season. */
function decompose(series: Float64Array, form: Form): { smooth: Float64Array; season: Float64Array } {
  const { period } = form;
  if (form.seasonal === 'none') return { smooth: series, season: new Float64Array(1) };
  const smooth = movingAverage(series, period);
  const sums = new Float64Array(period);
  const counts = new Float64Array(period);
  for (let i = 0, row = Math.floor(period / 2); i < smooth.length; i++, row++) {
    sums[row % period] += remove(form, series[row], smooth[i]);
    counts[row % period]++;
  }
  const means = sums.map((sum, phase) => sum / counts[phase]);
  const overall = mean(means);
  return { smooth, season: means.map((value) => remove(form, value, overall)) };
}

/** Hyndman's rule: the season from the first five cycles, level and trend from a line through ten points. */
export function heuristicStates(series: Float64Array, form: Form): States {
  const { period } = form;
  const cycles = Math.max(
    Math.min(5, Math.floor(series.length / period)),
    Math.ceil(heuristicRows(form) / period),
  );
  const { smooth, season } = decompose(series.subarray(0, cycles * period), form);
  const { intercept, slope } = fitLine(smooth.subarray(0, HEURISTIC_POINTS));
  const trend = { none: 0, add: slope, mul: 1 + slope / intercept }[form.trend];
  return { level: intercept, trend, season };
}

function statesAround(level: number, series: Float64Array, form: Form): States {
  const { period } = form;
  const first = series.subarray(0, period);
  const before = mean(first);
  const after = mean(series.subarray(period, 2 * period));
  const trend = { none: 0, add: (after - before) / period, mul: (after / before) ** (1 / period) }[
    form.trend
  ];
  return { level, trend, season: first.map((value) => remove(form, value, level)) };
}

/** From the first two seasons alone, for a series too short for the heuristic. */
export function simpleStates(series: Float64Array, form: Form): States {
  return statesAround(mean(series.subarray(0, form.period)), series, form);
}

/** The rule of early statsmodels, whose level is the mean of the first row of every season. */
export function legacyStates(series: Float64Array, form: Form): States {
  const level =
    form.seasonal === 'none' ? series[0] : mean(series.filter((_, row) => row % form.period === 0));
  return statesAround(level, series, form);
}

/**
 * States that suit a model which learns little, since they come from the whole series: `steady` follows one
 * line or growth curve throughout, and `adaptive` has the same trend and season but starts at the first row.
 */
export function overallStates(series: Float64Array, form: Form): { steady: States; adaptive: States } {
  const { season } = decompose(series, form);
  const adjusted = series.map((value, row) => remove(form, value, season[row % form.period]));
  let steady: States = { level: mean(adjusted), trend: 0, season };
  if (form.trend === 'add') {
    const { intercept, slope } = fitLine(adjusted);
    steady = { level: intercept, trend: slope, season };
  } else if (form.trend === 'mul') {
    const { intercept, slope } = fitLine(
      adjusted.map((value, row) => Math.log(value > 0 ? value : series[row])),
    );
    steady = { level: Math.exp(intercept), trend: Math.exp(slope), season };
  }
  return { steady, adaptive: { ...steady, level: adjusted[0] } };
}
