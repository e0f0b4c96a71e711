import { significant } from '../../base/digits.js';

export const HOUR_MS = 3_600_000;
export const DAY_MS = 24 * HOUR_MS;
export const WEEK_MS = 7 * DAY_MS;
/** The mean length of a month. */
export const MONTH_MS = (365.2425 / 12) * DAY_MS;

export interface Duration {
  ms: number;
  /** Present for whole months, which have no fixed length. `ms` is then their mean length. */
  months?: number;
}

/** IoTDB's units, from the longest. */
const UNIT_MS = new Map(
  Object.entries({ w: WEEK_MS, d: DAY_MS, h: HOUR_MS, m: 60_000, s: 1000, ms: 1, us: 1e-3, ns: 1e-6 }),
);

export const DURATION_SYNTAX = 'a duration such as 500ms, 30s, 15m, 1h30m, 1d, 1w, 3mo or 1y';

/** A duration above zero, as IoTDB spells it. */
export function parseDuration(typed: string): Duration | undefined {
  const text = typed.toLowerCase().replace(/\s/g, '').replaceAll('min', 'm');
  const calendar = /^(\d{1,4})(mo|y)$/.exec(text);
  if (calendar) {
    const months = Number(calendar[1]) * (calendar[2] === 'y' ? 12 : 1);
    return months > 0 ? { ms: months * MONTH_MS, months } : undefined;
  }
  if (!/^(\d{1,12}(\.\d{1,9})?[a-z]{1,2}){1,8}$/.test(text)) return undefined;
  let ms = 0;
  for (const [, count, unit] of text.matchAll(/([\d.]+)([a-z]+)/g))
    ms += Number(count) * (UNIT_MS.get(unit) ?? NaN);
  return ms > 0 ? { ms } : undefined;
}

/** In the longest unit that gives a whole number. */
export function formatDuration(ms: number): string {
  const isWhole = (count: number): boolean => count > 0.5 && Math.abs(count - Math.round(count)) < 1e-9;
  if (isWhole(ms / MONTH_MS)) return `${Math.round(ms / MONTH_MS)}mo`;
  const [unit, length] = [...UNIT_MS].find(([, length]) => isWhole(ms / length)) ?? ['ms', 1];
  return `${significant(ms / length, 12)}${unit}`;
}
