import { TICKS_PER_MS, type TimeUnit } from '../grid.js';
import type { TimeZone } from './zone.js';

/** The end of the range of `Date`, less a day for the zone. */
const LAST_DATE_MS = 8.64e15 - 864e5;

/** Such as +08:00, or Z. */
export function formatOffset(offsetMs: number): string {
  if (offsetMs === 0) return 'Z';
  return (offsetMs < 0 ? '-' : '+') + new Date(Math.abs(offsetMs)).toISOString().slice(11, 16);
}

/** In ISO 8601, with as many groups of three decimals as the time needs. A time beyond all dates stays a number. */
export function formatTime(time: bigint, unit: TimeUnit, zone?: TimeZone): string {
  const perSecond = 1000n * BigInt(TICKS_PER_MS[unit]);
  const ticks = ((time % perSecond) + perSecond) % perSecond;
  const epochMs = 1000 * Number((time - ticks) / perSecond);
  if (Math.abs(epochMs) > LAST_DATE_MS) return String(time);
  const offset = zone?.offsetAt(epochMs) ?? 0;
  const decimals = String(perSecond + ticks)
    .slice(1)
    .replace(/(000)+$/, '');
  const seconds = new Date(epochMs + offset).toISOString().slice(0, -5);
  return seconds + (decimals && `.${decimals}`) + formatOffset(offset);
}
