import { TICKS_PER_MS, type TimeUnit } from '../series/grid.js';
import { formatTime } from '../series/time/format.js';
import { TimeZone } from '../series/time/zone.js';

/** Between epoch milliseconds, in which jobs are scheduled, and the ticks of a cluster's timestamps. */
export class Clock {
  private readonly perMs: bigint;

  constructor(readonly unit: TimeUnit) {
    this.perMs = BigInt(TICKS_PER_MS[unit]);
  }

  ticks(ms: number): bigint {
    const whole = Math.floor(ms);
    return BigInt(whole) * this.perMs + BigInt(Math.round((ms - whole) * TICKS_PER_MS[this.unit]));
  }

  /** Rounded down. */
  ms(ticks: bigint): number {
    return Number(ticks / this.perMs) - (ticks % this.perMs < 0n ? 1 : 0);
  }

  iso(ticks: bigint): string {
    return formatTime(ticks, this.unit);
  }
}

export const earliest = (times: bigint[]): bigint => times.reduce((a, b) => (b < a ? b : a));

export const latest = (times: bigint[]): bigint => times.reduce((a, b) => (b > a ? b : a));

/** To the second, on the zone's clock. */
export const formatMoment = (epochMs: number, zone?: TimeZone): string =>
  formatTime(BigInt(Math.floor(epochMs / 1000) * 1000), 'ms', zone);

/** ISO 8601, to the millisecond. A time without an offset is on the zone's clock. */
export function parseMoment(text: string, zone: TimeZone): number | undefined {
  const [, date, minutes = '00:00', seconds = ':00', offset] =
    /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(:\d\d(?:\.\d{1,3}0*)?)?(Z|[+-]\d\d(?::?\d\d)?)?)?$/i.exec(
      text.trim(),
    ) ?? [];
  const shown = Date.parse(`${date}T${minutes}${seconds}Z`);
  // Date.parse takes the 30th of February for a day in March.
  if (Number.isNaN(shown) || !new Date(shown).toISOString().startsWith(date)) return undefined;
  return (offset ? TimeZone.named(offset.replace(/z/i, '+00')) : zone)?.fromLocal(shown);
}
