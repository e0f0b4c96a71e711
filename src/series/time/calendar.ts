import { epochMsAt, type Grid } from '../grid.js';
import { DAY_MS, MONTH_MS, WEEK_MS } from './duration.js';

const YEAR_MS = 12 * MONTH_MS;

/** How many steps the calendar's periods take. One that is no whole number of two or more steps is absent. */
export interface CalendarPeriods {
  day?: number;
  week?: number;
  /** Rounded, since only months fit a year exactly. */
  year?: number;
}

function wholeSteps(spanMs: number, stepMs: number): number | undefined {
  const steps = Math.round(spanMs / stepMs);
  return steps >= 2 && Math.abs(spanMs / stepMs - steps) < 1e-6 ? steps : undefined;
}

/** On a schedule, which has no steps at night or at weekends: the steps of a week, and of a day if all are equally long. */
function scheduledPeriods(grid: Grid, mostSteps: number): CalendarPeriods {
  const start = epochMsAt(grid, grid.length);
  const localMs = (step: number): number => {
    const time = epochMsAt(grid, grid.length + step);
    return time - start + (grid.zone ? grid.zone.offsetAt(time) - grid.zone.offsetAt(start) : 0);
  };
  let week = mostSteps;
  for (let low = 0; week - low > 1;) {
    const middle = Math.floor((low + week) / 2);
    if (localMs(middle) < WEEK_MS - grid.stepMs! / 2) low = middle;
    else week = middle;
  }
  const beginsDay = (steps: number): boolean =>
    steps >= 2 && Number.isInteger(steps) && localMs(steps) % DAY_MS === 0;
  return { day: [7, 6, 5, 4].map((days) => week / days).find(beginsDay), week: week > 1 ? week : undefined };
}

export function calendarPeriods(grid: Grid): CalendarPeriods {
  const { stepMs, length } = grid;
  if (!stepMs) return {};
  const week = wholeSteps(WEEK_MS, stepMs);
  const year = YEAR_MS >= 2 * stepMs ? Math.round(YEAR_MS / stepMs) : undefined;
  // A week that is far longer than the series is of no use, and its end need not be a valid time.
  if (!grid.scheduled || !week || week > 100 * length) return { day: wholeSteps(DAY_MS, stepMs), week, year };
  const scheduled = scheduledPeriods(grid, week);
  return { ...scheduled, year: scheduled.week && Math.round((scheduled.week * YEAR_MS) / WEEK_MS) };
}

/** Wherever a plant stands, its weekend begins within half a day of this moment of the week. */
const SATURDAY_MS = Date.parse('1970-01-03T03:00Z');

/** Undefined on a schedule, whose days of rest take no steps. */
export function stepsUntilSaturday(grid: Grid, step: number): number | undefined {
  if (!grid.stepMs || grid.scheduled) return undefined;
  const since = (epochMsAt(grid, step) - SATURDAY_MS) % WEEK_MS;
  return Math.round(((WEEK_MS - since) % WEEK_MS) / grid.stepMs);
}
