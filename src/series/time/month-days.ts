import { DAY_MS } from './duration.js';

/** Where a date lies in its month. */
export interface MonthDay {
  /** From 1. */
  day: number;
  /** The days that follow it in the month. */
  left: number;
  /** 0 is Sunday. */
  weekday: number;
}

/** A day that most months have, as a plant's calendar would name it. */
export interface MonthRule {
  name: string;
  holds(date: MonthDay): boolean;
}

/** For a date in days since 1970. */
export function monthDayOf(date: number): MonthDay {
  const time = new Date(date * DAY_MS);
  const day = time.getUTCDate();
  const length = new Date(Date.UTC(time.getUTCFullYear(), time.getUTCMonth() + 1, 0)).getUTCDate();
  return { day, left: length - day, weekday: time.getUTCDay() };
}

const WEEKDAYS = ['Sunday', 'Monday', 'Tuesday', 'Wednesday', 'Thursday', 'Friday', 'Saturday'];
const FROM_START = ['first', 'second', 'third', 'fourth'];
const FROM_END = ['last', 'second last', 'third last', 'fourth last', 'fifth last'];

const isWorkday = (weekday: number): boolean => weekday > 0 && weekday < 6;

/** The days from Monday to Friday among the `count` that follow a weekday, or with `way` −1 come before it. */
function workdays(weekday: number, count: number, way: number): number {
  let found = 0;
  for (let at = 1; at <= count; at++) found += Number(isWorkday((weekday + 35 + way * at) % 7));
  return found;
}

const DATES: MonthRule[] = [
  ...FROM_END.map((place, at): MonthRule => ({ name: `the ${place} day`, holds: ({ left }) => left === at })),
  ...Array.from({ length: 28 }, (_, at): MonthRule => ({
    name: `day ${at + 1}`,
    holds: ({ day }) => day === at + 1,
  })),
];

/** The plainer ones come first. */
export const MONTH_RULES: MonthRule[] = [
  ...DATES,
  ...WEEKDAYS.flatMap((name, own): MonthRule[] => [
    ...FROM_START.map((place, at): MonthRule => ({
      name: `the ${place} ${name}`,
      holds: ({ day, weekday }) => weekday === own && Math.ceil(day / 7) === at + 1,
    })),
    { name: `the last ${name}`, holds: ({ left, weekday }) => weekday === own && left < 7 },
  ]),
  ...FROM_START.map((place, at): MonthRule => ({
    name: `the ${place} working day`,
    holds: ({ day, weekday }) => isWorkday(weekday) && workdays(weekday, day - 1, -1) === at,
  })),
  ...FROM_END.map((place, at): MonthRule => ({
    name: `the ${place} working day`,
    holds: ({ left, weekday }) => isWorkday(weekday) && workdays(weekday, left, 1) === at,
  })),
  ...DATES.map(({ name, holds }): MonthRule => ({
    name: `${name} unless it is a weekend`,
    holds: (date) => isWorkday(date.weekday) && holds(date),
  })),
];
