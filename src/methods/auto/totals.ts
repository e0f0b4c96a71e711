import { significant } from '../../base/digits.js';
import type { Fitted } from '../../model/univariate.js';
import { mean, median } from '../../numeric/statistics.js';
import { epochMsAt, type Grid } from '../../series/grid.js';
import { DAY_MS } from '../../series/time/duration.js';
import type { RunningTotal } from '../../signal/running-total.js';
import { saturate, trimMissing } from '../../signal/values.js';
import { meanOf, type Tested } from './core.js';

/** When a total starts again. */
export interface Resets {
  /** For the user. */
  rule: string;
  /** At the steps for which this holds. */
  isDue?(step: number): boolean;
  /** Or on reaching this height. */
  top?: number;
}

/** Resets by the calendar: the day or month changes at each, and at no other step that was read. */
function onCalendar({ resets, readings }: RunningTotal, grid: Grid): Resets | undefined {
  const { stepMs, zone } = grid;
  if (!stepMs || stepMs > DAY_MS) return undefined;
  const localMs = (step: number): number => zone?.toLocal(epochMsAt(grid, step)) ?? epochMsAt(grid, step);
  const last = resets.at(-1)!;
  // The meter's midnight need not be that of the zone.
  const lead = localMs(last) - DAY_MS * Math.round(localMs(last) / DAY_MS);
  const periods: [string, (time: number) => number, number][] = [
    ['day', (time) => Math.floor(time / DAY_MS), 2],
    ['month', (time) => new Date(time).getUTCMonth(), Math.abs(lead) <= stepMs ? 1 : 2],
  ];
  for (const [name, periodOf, least] of periods) {
    const isDue = (step: number): boolean =>
      periodOf(localMs(step) - lead) !== periodOf(localMs(step - 1) - lead);
    const isMissed = (step: number): boolean =>
      readings[step] > readings[step - 1] && isDue(step) && !resets.includes(step);
    const known = resets.filter((step) => !Number.isNaN(readings[step - 1]));
    if (
      known.length >= least &&
      known.every(isDue) &&
      !readings.some((_, step) => step >= known[0] && isMissed(step))
    )
      return { rule: `resets every ${name}`, isDue };
  }
  return undefined;
}

export function findResets(total: RunningTotal, grid: Grid): Resets | undefined {
  const { resets, readings, rises, base } = total;
  if (!resets.length) return undefined;
  const byCalendar = onCalendar(total, grid);
  if (byCalendar) return byCalendar;
  const recent = resets.filter((step) => !Number.isNaN(readings[step - 1])).slice(-8);
  if (recent.length < 2) return undefined;
  const last = recent.at(-1)!;
  const distances = recent.slice(1).map((step, index) => step - recent[index]);
  const period = median(distances);
  const large = rises.reduce((most, rise) => (rise > most ? rise : most), 0);
  const heights = recent.map((step) => readings[step - 1]);
  const highest = Math.max(...heights);
  const wraps = highest - Math.min(...heights) <= large && 5 * large < highest - base;
  const isRegular = distances.filter((distance) => distance === period).length > 0.75 * distances.length;
  if (isRegular && (distances.length > 1 || !wraps) && readings.length - resets.at(-1)! <= period)
    return { rule: `resets every ${period} steps`, isDue: (step) => (step - last) % period === 0 };
  if (!wraps) return undefined;
  // What is missing from the rise across a wrap is the height of the wrap.
  const usual = mean(rises.filter((rise) => !Number.isNaN(rise)));
  const top = Math.max(
    highest,
    mean(recent.map((step) => readings[step - 1] - readings[step] + base + usual)),
  );
  return { rule: `starts again at ${significant(top, 4)}`, top };
}

/** The readings as if the total had never been reset. */
export function unwound({ readings, rises, resets }: RunningTotal): Float64Array {
  const starts = new Set(resets);
  let carried = 0;
  let last = NaN;
  return readings.map((reading, step) => {
    if (starts.has(step)) carried += last - reading + (rises[step] || 0);
    if (!Number.isNaN(reading)) last = reading;
    return reading + carried;
  });
}

/**
 * Adds up the forecast of the rises. Quantiles do not add up, so their distance from it comes from `ofSum`, a forecast
 * of the total itself. Both begin after the last reading.
 */
export function accumulate(
  total: RunningTotal,
  resets: Resets | undefined,
  ofRises: Tested,
  ofSum: () => Fitted,
): Fitted {
  const { base } = total;
  const { values, leading, trailing } = trimMissing(total.readings);
  const last = values[values.length - 1];
  const end = leading + values.length;
  // The forecast of a rise is a median, and rare large rises lift the sum above that of the medians.
  const trials = ofRises.trials(Infinity);
  const seen = meanOf(trials, ({ actual }) => actual);
  const bias = meanOf(trials, ({ error }) => error);
  const usual = seen - bias;
  const lifted = (rise: number): number =>
    Math.max(0, bias > 0 && usual < bias ? rise + bias : usual > 0 ? (rise * seen) / usual : rise);

  const path = (horizon: number, level?: number): Float64Array => {
    const steps = trailing + horizon;
    const rises = ofRises.predict(steps).map(lifted);
    const sum = level === undefined ? undefined : ofSum();
    const middle = sum?.predict(steps);
    const spread = sum?.quantile(steps, level!).map((value, step) => value - middle![step]);
    const totals = new Float64Array(steps);
    for (let step = 0, point = last, floor = last, since = 0; step < steps; step++, since++) {
      if (resets?.isDue?.(end + step)) [point, floor, since] = [base, base, 0];
      point = saturate(point + rises[step]);
      if (resets?.top && point >= resets.top && last < resets.top)
        [point, floor] = [base + ((point - base) % (resets.top - base)), base];
      totals[step] = floor = Math.max(floor, saturate(point + (spread?.[since] ?? 0)));
    }
    return totals.slice(trailing);
  };
  return { predict: path, quantile: path, lastFitted: () => last };
}
