import type { DateOrder } from './options.js';

/** A date and time as it is written. */
export interface WrittenDate {
  /** The three numbers of the date, and the orders in which they may stand. */
  numbers: number[];
  orders: readonly DateOrder[];
  secondOfDay: number;
  nanoseconds: number;
  /** Such as Z, +08:00 or CET. */
  zone?: string;
}

const CLOCK =
  /(?:^|[T\s_]|,\s)\s*(\d\d?):([0-5]\d)(?::([0-5]\d)(?:[.,](\d{1,9}))?)?\s*(?:([AP])\.?M\.?)?\s*((?:UTC|GMT)?[+-]\d\d?(?::?\d\d)?|[A-Z]{1,5})?(?:\[[\w/+-]+\])?$/i;
const WEEKDAY = /^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,?\s+/i;
const MONTHS = ['jan', 'feb', 'mar', 'apr', 'may', 'jun', 'jul', 'aug', 'sep', 'oct', 'nov', 'dec'];
const LONGEST_DATE = 80;

/** Each gives the three numbers, a month's name for one of them, or no day. */
const DATE_FORMS: [RegExp, readonly DateOrder[]][] = [
  [/^(\d{4})[-/.](\d\d?|[a-z]{3,9})[-/.](\d\d?)$/i, ['ymd']],
  [/^(\d{4})[-/](\d\d?)()$/, ['ymd']],
  [/^(\d\d?)\. ?(\d\d?)\. ?(\d{4}|\d\d)$/, ['dmy']],
  [/^(\d\d?)[-/](\d\d?)[-/](\d{4})$/, ['dmy', 'mdy']],
  [/^(\d\d)[-/](\d\d?)[-/](\d\d?)$/, ['dmy', 'mdy', 'ymd']],
  [/^(\d)[-/](\d\d?)[-/](\d\d)$/, ['dmy', 'mdy']],
  [/^(\d\d?)\.?[-/ ]?([a-z]{3,9})\.?[-/ ]?(\d{4}|\d\d)$/i, ['dmy']],
  [/^([a-z]{3,9})\.? (\d\d?),? (\d{4})$/i, ['mdy']],
  [/^()(\d\d?|[a-z]{3,9})[-/ ](\d{4})$/i, ['dmy']],
];

function numberOf(part: string): number {
  if (/^\d*$/.test(part)) return Number(part || 1);
  return MONTHS.indexOf(part.slice(0, 3).toLowerCase()) + 1 || NaN;
}

function plainSpelling(cell: string): string {
  const spelt = /[^ -~]/.test(cell)
    ? cell
        .normalize('NFKC')
        .replace(/(\d)年(\d+)月(?:(\d+)日)?/, (_, digit, month, day) => `${digit}-${month}-${day ?? 1} `)
    : cell;
  return spelt
    .replace(/^(\d{4})(\d\d)(\d\d)(?=[T ]\d)/, '$1-$2-$3')
    .replace(/T(\d\d)(\d\d)(\d\d)/, 'T$1:$2:$3')
    .replace(WEEKDAY, '');
}

export function parseDate(cell: string): WrittenDate | undefined {
  if (cell.length > LONGEST_DATE) return undefined;
  const text = plainSpelling(cell);
  const clock = CLOCK.exec(text);
  const [, hours = 0, minutes = 0, seconds = 0, decimals = '', half, zone] = clock ?? [];
  const hour = half ? (Number(hours) % 12) + (/p/i.test(half) ? 12 : 0) : Number(hours);
  const secondOfDay = 3600 * hour + 60 * Number(minutes) + Number(seconds);
  if (secondOfDay > 86_400 || (half && Number(hours) > 12)) return undefined;
  const day = text.slice(0, clock?.index).trim();
  for (const [form, orders] of DATE_FORMS) {
    const numbers = form.exec(day)?.slice(1).map(numberOf);
    if (!numbers || numbers.some(Number.isNaN)) continue;
    return { numbers, orders, secondOfDay, nanoseconds: Number(decimals.padEnd(9, '0')), zone };
  }
  return undefined;
}

export const isDate = (cell: string): boolean => parseDate(cell) !== undefined;

export const isTimeOfDay = (cell: string): boolean =>
  cell.length <= LONGEST_DATE && CLOCK.exec(cell)?.index === 0;

/** The whole seconds as milliseconds since 1970 on the date's own clock, or NaN if there is no such day. */
export function localMsOf({ numbers, secondOfDay }: WrittenDate, order: DateOrder): number {
  const [written, month, day] = [...'ymd'].map((part) => numbers[order.indexOf(part)]);
  const year = written >= 100 ? written : written + (written < 69 ? 2000 : 1900);
  const midnight = Date.UTC(year, month - 1, day);
  const exists = month >= 1 && month <= 12 && new Date(midnight).getUTCDate() === day;
  return exists ? midnight + 1000 * secondOfDay : NaN;
}
