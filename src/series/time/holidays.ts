import type Library from 'date-holidays';
import { closest } from 'fastest-levenshtein';
import { AinodeError } from '../../base/errors.js';
import { quoted } from '../../base/text.js';
import { DAY_MS } from './duration.js';
import { TimeZone } from './zone.js';

const REGION = /^[a-z]{2}(-[a-z0-9]{1,12}){0,2}$/i;
const DATE = /^(?:(\d{4})-)?(\d\d)-(\d\d)$/;
/** Stands in for the year of a date that recurs. It has a 29 February. */
const LEAP_YEAR = 2000;
/** The library's rules are for these years, and working out one takes milliseconds. */
const YEARS = { first: 1970, last: 2100 };

const refusal = (message: string): AinodeError => new AinodeError('invalid_parameter', message);

/** From the first day to the last, in days since 1970. */
interface Span {
  first: number;
  last: number;
  yearly: boolean;
}

function parseDate(text: string): { day: number; yearly: boolean } | undefined {
  const [, year, month, date] = DATE.exec(text) ?? [];
  const time = new Date(Date.UTC(Number(year ?? LEAP_YEAR), Number(month) - 1, Number(date)));
  const exists = time.getUTCMonth() === Number(month) - 1 && time.getUTCDate() === Number(date);
  return exists ? { day: time.getTime() / DAY_MS, yearly: !year } : undefined;
}

function parseSpan(item: string): Span {
  const ends = item.split('..').map(parseDate);
  const [first] = ends;
  const last = ends.at(-1);
  if (
    first &&
    last &&
    ends.length <= 2 &&
    first.yearly === last.yearly &&
    (first.yearly || first.day <= last.day)
  )
    return { first: first.day, last: last.day, yearly: first.yearly };
  throw refusal(
    `Parameter holidays has ${quoted(item)}, which is neither a country or region (DE, AU-VIC), a date (2025-12-24, ` +
      'or 12-24 for every year) nor a range from the first day to the last (2025-08-04..2025-08-15).',
  );
}

function covers({ first, last, yearly }: Span, day: number): boolean {
  const at = yearly ? new Date(day * DAY_MS).setUTCFullYear(LEAP_YEAR) / DAY_MS : day;
  return first <= last ? at >= first && at <= last : at >= first || at <= last;
}

/** The public holidays of a country or region. */
class Region {
  private readonly years = new Map<number, Set<number>>();

  constructor(private readonly library: Library) {}

  get zone(): TimeZone | undefined {
    return TimeZone.named(this.library.getTimezones()[0] ?? '');
  }

  has(day: number): boolean {
    // A holiday of several days can begin in the year before.
    return [day, day - 14].some((at) => this.daysOf(new Date(at * DAY_MS).getUTCFullYear())?.has(day));
  }

  private daysOf(year: number): Set<number> | undefined {
    if (!(year >= YEARS.first && year <= YEARS.last) || this.years.has(year)) return this.years.get(year);
    const days = new Set<number>();
    for (const { type, date, start, end } of this.library.getHolidays(year)) {
      if (type !== 'public') continue;
      const first = Date.parse(date.slice(0, 10)) / DAY_MS;
      // A holiday of half a day or less leaves a working day.
      const count = Math.round((end.getTime() - start.getTime()) / DAY_MS - 0.05);
      for (let day = first; day < first + count; day++) days.add(day);
    }
    this.years.set(year, days);
    return days;
  }
}

const regions = new Map<string, Region>();

async function loadRegion(code: string): Promise<Region> {
  const known = regions.get(code);
  if (known) return known;
  const { default: Holidays } = await import('date-holidays');
  const [country, state, district] = code.split('-');
  const atlas = new Holidays();
  const requirePart = (part: string, choices: Record<string, string> | undefined, within: string): string => {
    const names = Object.keys(choices ?? {});
    const name = names.find((choice) => choice.toUpperCase() === part);
    if (name) return name;
    const remedy = !within
      ? `Use a country's two letters, such as ${closest(part, names)}, or list the dates.`
      : `${within} has ${names.length ? names.join(', ') : 'no regions with holidays of their own'}.`;
    throw refusal(`The holidays of ${quoted(code)} are not known. ${remedy}`);
  };
  requirePart(country, atlas.getCountries(), '');
  const stateName = state && requirePart(state, atlas.getStates(country), country);
  const districtName =
    district && requirePart(district, atlas.getRegions(country, stateName), `${country}-${state}`);
  const region = new Region(new Holidays(country, stateName, districtName));
  regions.set(code, region);
  return region;
}

/** The days on which a plant rests. */
export interface Holidays {
  /** The clock of the first region, for a series that names none. */
  zone?: TimeZone;
  /** `day` counts local days since 1970. */
  has(day: number): boolean;
}

/** Reads regions, dates and ranges, and gives what loads the regions' holidays. */
export function parseHolidays(text: string): () => Promise<Holidays> {
  const items = text.split(/[\s,;]+/).filter(Boolean);
  const codes = [...new Set(items.filter((item) => REGION.test(item)).map((code) => code.toUpperCase()))];
  const spans = (items.length ? items : ['']).filter((item) => !REGION.test(item)).map(parseSpan);
  return async () => {
    const loaded = await Promise.all(codes.map(loadRegion));
    return {
      zone: loaded[0]?.zone,
      has: (day) => spans.some((span) => covers(span, day)) || loaded.some((region) => region.has(day)),
    };
  };
}
