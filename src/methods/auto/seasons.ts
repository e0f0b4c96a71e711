import { laggedProducts, nextPowerOfTwo, powerSpectrum } from '../../numeric/fft.js';
import { mean, slopeOf } from '../../numeric/statistics.js';
import { choosePeriods } from '../../signal/seasons.js';
import type { CalendarPeriods } from '../../series/time/calendar.js';
import { formatDuration } from '../../series/time/duration.js';
import { interpolateMissing, standardize, trimMissing } from '../../signal/values.js';
import type { Seasons } from './member.js';
import { annualCourse } from './members/annual.js';
import { lacksWeek } from './week.js';

/** Periods that are a day at the usual sampling rates, so that a week is worth a try. */
const DAYS = [24, 48, 96, 144, 288, 1440];
const MIN_ROWS_LOOKED_AT = 4000;
/** Bounds time and memory, and still holds two days of seconds. A season must fit twice. */
const MAX_ROWS_LOOKED_AT = 180_000;
/** A longer day is too costly to assume, and must show in the data. */
const LONGEST_ASSUMED = 10_000;
/** What a period of two to six days must show. */
const MIN_LONG_CYCLES = 3;
/** On shorter steps the level of the last weeks says all that the year could. */
const MAX_YEAR = 1500;

const bridged = (values: Float64Array): Float64Array =>
  interpolateMissing(standardize(values.subarray(-MAX_ROWS_LOOKED_AT)).values);

function driftingCycleOf(series: Float64Array): number | undefined {
  const values = bridged(series.subarray(-2048));
  const rows = values.length;
  const slope = slopeOf(values);
  const level = mean(values);
  for (let row = 0; row < rows; row++) values[row] -= level + slope * (row - (rows - 1) / 2);
  const products = laggedProducts(powerSpectrum(values, nextPowerOfTwo(2 * rows)));
  let best: number | undefined;
  for (let lag = 1, trough = Infinity, rise = 0.25 * products[0]; 4 * lag <= rows; lag++) {
    trough = Math.min(trough, products[lag]);
    const needed = best && lag > 1.4 * best ? 1.25 * rise : rise;
    if (products[lag] - trough <= needed) continue;
    rise = products[lag] - trough;
    best = lag;
  }
  return best && best >= 6 ? best : undefined;
}

/** The day, or on longer steps the week or the year: the shortest period of the calendar that the rows hold often enough. */
function calendarSeason({ day, week, year }: CalendarPeriods, rows: number): number | undefined {
  const period = day ?? week ?? year;
  return period && period <= LONGEST_ASSUMED && 3 * period <= rows ? period : undefined;
}

/** The year is assumed once the rows hold one and a half. Before that it must show. */
function yearOf(values: Float64Array, { week, year }: CalendarPeriods): number | undefined {
  if (!week || !year || year > MAX_YEAR || values.length < year) return undefined;
  return values.length >= 1.5 * year || annualCourse(bridged(values), year, week)?.isClear ? year : undefined;
}

/** The day, where the rows hold more than one but too few to assume it. */
const yesterdayOf = ({ day }: CalendarPeriods, rows: number): number | undefined =>
  day && day >= 4 && rows >= 1.1 * day && rows < Math.min(3 * day, MAX_ROWS_LOOKED_AT) ? day : undefined;

export function chooseSeasons(
  values: Float64Array,
  hint: number | undefined,
  calendar: CalendarPeriods,
): Seasons {
  if (hint === 1) return { short: 1, long: 1 };
  const rows = values.length;
  const { day, week } = calendar;
  const year = yearOf(values, calendar);
  // The year has a member of its own, which needs fewer than two of them.
  const known = Object.values(calendar).filter(Boolean);
  let found = choosePeriods(values, hint, {
    doubtful: true,
    calendar: known.length ? known : undefined,
  }).filter((period) => !year || period === hint || period < year / 2.2);
  // Two or three weeks do not tell a week from a period that is a row or two off.
  const isWeek = (period: number): boolean => period !== hint && Math.abs(period / week! - 1) < 0.02;
  found = [...new Set(found.map((period) => (week && isWeek(period) ? week : period)))].filter(
    (period) => 2 * period <= MAX_ROWS_LOOKED_AT,
  );
  // Dull days come three days apart twice by chance.
  const isWeather = (period: number): boolean =>
    period !== hint && period < week! && period > 1.5 * day! && MIN_LONG_CYCLES * period > rows;
  found = found.filter((period) => !isWeather(period));
  const isFixed = (period: number): boolean =>
    period === hint || period === day || period === week || DAYS.includes(period);
  const drifting = found.some(isFixed) ? undefined : driftingCycleOf(values);
  const isOffCalendar = drifting !== undefined || !found.every(isFixed);
  const usual = hint === undefined ? calendarSeason(calendar, rows) : undefined;
  if (usual) {
    // Half a day is a harmonic of the day.
    found = [
      ...new Set(found.map((period) => (usual % period === 0 && usual / period <= 4 ? usual : period))),
    ];
    if (!found.includes(usual)) found = found[0] === week ? [usual, ...found] : [...found, usual];
  }
  const [first = 1, ...others] = found;
  const weekly = first === day ? week : DAYS.includes(first) ? 7 * first : undefined;
  const second = weekly && others.includes(weekly) ? weekly : (others[0] ?? first);
  const weekFits =
    weekly && second >= first && second <= weekly && 2 * weekly <= Math.min(rows, MAX_ROWS_LOOKED_AT);
  if (weekFits) {
    if (weekly === hint || !lacksWeek(bridged(values), first))
      return { short: first, long: weekly, drifting, isOffCalendar, year };
    if (second === weekly) return { short: first, long: 1, drifting, isOffCalendar, year };
  }
  return {
    short: Math.min(first, second),
    long: second === first ? 1 : Math.max(first, second),
    drifting,
    isOffCalendar,
    yesterday: yesterdayOf(calendar, rows),
    year,
  };
}

export const periodsOf = ({ short, long }: Seasons): number[] => [short, long].filter((period) => period > 1);

/** The short season, or without one the day, if the rows show it twice. */
export const shownCycle = ({ short, yesterday = Infinity }: Seasons, rows: number): number =>
  short === 1 && rows >= 2 * yesterday ? yesterday : short;

/** The end of the series, with enough values for these seasons. */
export function rowsLookedAt(values: Float64Array, seasons: Seasons): Float64Array {
  const { short, long, yesterday = 0, year = 0 } = seasons;
  let start = values.length;
  for (
    let wanted = Math.min(
      MAX_ROWS_LOOKED_AT,
      Math.max(MIN_ROWS_LOOKED_AT, 30 * short, 8 * long, 3 * yesterday, 4 * year),
    );
    wanted > 0 && start > 0;
  )
    if (!Number.isNaN(values[--start])) wanted--;
  return trimMissing(values.subarray(start)).values;
}

export function describeSeasons(
  seasons: Seasons,
  stepMs: number | undefined,
  calendar: CalendarPeriods,
): string {
  const { drifting, yesterday, year } = seasons;
  const name = (period: number): string => {
    const known = Object.entries(calendar).find(([, steps]) => steps === period)?.[0];
    return `${period} steps${known ? ` (a ${known})` : stepMs ? ` (${formatDuration(period * stepMs)})` : ''}`;
  };
  const periods = [...periodsOf(seasons), ...(year ? [year] : [])];
  const isNew = drifting && !periods.some((period) => Math.abs(period - drifting) <= 1);
  const names = periods.map(name);
  if (isNew) names.push(`a cycle of about ${name(drifting)}`);
  if (yesterday && !periods.includes(yesterday)) names.push(`perhaps ${name(yesterday)}`);
  return names.join(', ') || 'none';
}
