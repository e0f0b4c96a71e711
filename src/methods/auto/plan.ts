import { choosePeriods } from '../../signal/seasons.js';
import type { Trials } from './member.js';

/** Periods that are a day at the usual sampling rates, so that a week is worth a try. */
const DAYS = [24, 48, 96, 144, 288, 1440];
const WANTED_ORIGINS = 45;
/** The oldest trial counts e to the power of minus this. */
const RECENCY = 1.5;
const SAME_PHASE_WEIGHT = 2;
const MAX_TRIAL_STEPS = 1500;

/** Two periods in rows. 1 stands for none. */
export interface Seasons {
  short: number;
  long: number;
}

export function chooseSeasons(values: Float64Array, hint: number | undefined): Seasons {
  const [first = 1, ...others] = choosePeriods(values, hint, { doubtful: true });
  const second = others.includes(7 * first) ? 7 * first : (others[0] ?? first);
  const week = DAYS.includes(first) && second >= first && second < 7 * first && 15 * first <= values.length;
  if (week) return { short: first, long: 7 * first };
  return { short: Math.min(first, second), long: second === first ? 1 : Math.max(first, second) };
}

/** Values older than these add nothing to a forecast, so they cost no time either. */
export function recentRows(series: Float64Array, { short, long }: Seasons): Float64Array {
  let start = series.length;
  for (let wanted = Math.max(4000, 30 * short, 8 * long); wanted > 0 && start > 0;) {
    if (!Number.isNaN(series[--start])) wanted--;
  }
  return series.subarray(start);
}

export function planTrials(rows: number, { short, long }: Seasons): Trials {
  const learningRows = Math.max(short, long > 1 ? long + Math.min(2 * short, long / 3) : 1, 0.3 * rows);
  const wantedSpan = Math.max(20 * short, 3 * long, 200, rows / 4);
  const span = Math.max(1, Math.floor(Math.min(wantedSpan, rows - learningRows)));
  // Where it can, the stride divides the period, so that some trials start in the same phase as the forecast.
  const rough = Math.ceil(span / WANTED_ORIGINS);
  const stride = rough > short ? rough : Math.round(short / Math.round(short / rough));
  const ages = [1];
  for (let age = Math.max(2, stride); age <= span; age += stride) ages.unshift(age);
  return {
    origins: ages.map((age) => rows - age),
    weights: ages.map(
      (age) => Math.exp((-RECENCY * age) / span) * (age % short === 0 ? SAME_PHASE_WEIGHT : 1),
    ),
    horizon: Math.min(Math.ceil(0.6 * span), Math.max(4 * short, 100), MAX_TRIAL_STEPS),
  };
}
