import { choosePeriods } from '../seasons.js';
import type { Trials } from './member.js';

/** Periods that are a day at the usual sampling rates, so that a week is worth a try. */
const DAYS = [24, 48, 96, 144, 288, 1440];
const MAX_ORIGINS = 45;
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

/** Older rows than these add nothing to a forecast, so they cost no time either. */
export const rowsWorthKeeping = ({ short, long }: Seasons): number => Math.max(4000, 30 * short, 8 * long);

export function planTrials(rows: number, { short, long }: Seasons): Trials {
  const wanted = Math.max(14 * short, 3 * long, 200, rows / 4);
  const first = Math.ceil(
    Math.max(short, long + (long > 1 ? Math.min(2 * short, long / 3) : 0), 0.4 * rows, rows - wanted),
  );
  const span = Math.max(1, rows - first);
  // Where it can, the stride divides the period, so that some trials start in the phase that the forecast does.
  const rough = Math.ceil(span / MAX_ORIGINS);
  const stride = rough > short ? rough : Math.round(short / Math.round(short / rough));
  const origins = [rows - 1];
  for (let origin = rows - Math.max(2, stride); origin >= first; origin -= stride) origins.unshift(origin);
  return {
    origins,
    weights: origins.map(
      (origin) =>
        Math.exp((-1.5 * (rows - origin)) / span) * (short > 1 && (rows - origin) % short === 0 ? 2 : 1),
    ),
    horizon: Math.min(Math.ceil(0.6 * span), Math.max(4 * short, 100), MAX_TRIAL_STEPS),
  };
}
