import { DAY_MS } from './duration.js';

const MOST_REMEMBERED_DAYS = 100_000;
/** The end of the range of `Date`. */
const LAST_DATE_MS = 8.64e15;

const known = new Map<string, TimeZone>();

/** The offset in text such as UTC+8 or -03:30. */
function offsetIn(text: string): number | undefined {
  const [, sign, hours, minutes = 0] =
    /^(?:UTC|GMT)?([+-])(\d\d?)(?::?([0-5]\d))?(?::\d\d)?$/i.exec(text) ?? [];
  if (!sign || Number(hours) > 18) return undefined;
  return (sign === '-' ? -1 : 1) * (Number(hours) * 60 + Number(minutes)) * 60_000;
}

function offsetsOf(timeZone: string): (epochMs: number) => number {
  const format = new Intl.DateTimeFormat('en-US', { timeZone, timeZoneName: 'longOffset' });
  return (epochMs) => {
    const text = format.format(Math.max(-LAST_DATE_MS, Math.min(LAST_DATE_MS, epochMs)));
    return offsetIn(text.slice(text.indexOf('GMT'))) ?? 0;
  };
}

/** The clock of a place. Local times are milliseconds since 1970 as that clock shows them. */
export class TimeZone {
  /** By day since 1970, since asking `Intl` takes microseconds and few days have a clock change. */
  private readonly offsets = new Map<number, number>();
  /** For the days that have one, the moment of the change. */
  private readonly changes = new Map<number, number>();

  private constructor(
    readonly name: string,
    private readonly lookUp: (epochMs: number) => number,
  ) {}

  /** By a name such as Europe/Berlin, or a fixed offset such as UTC+8. Undefined for anything else. */
  static named(name: string): TimeZone | undefined {
    const fixed = offsetIn(name);
    if (fixed !== undefined) return new TimeZone(name, () => fixed);
    const key = name.toLowerCase();
    try {
      if (!known.has(key)) known.set(key, new TimeZone(name, offsetsOf(name)));
    } catch {
      return undefined;
    }
    return known.get(key);
  }

  /** What the local clock is ahead of UTC at this moment. */
  offsetAt(epochMs: number): number {
    const day = Math.floor(epochMs / DAY_MS);
    const before = this.offsetAtMidnight(day);
    const after = this.offsetAtMidnight(day + 1);
    return before === after || epochMs < this.changeOn(day) ? before : after;
  }

  toLocal(epochMs: number): number {
    return epochMs + this.offsetAt(epochMs);
  }

  /** A time that a clock change skips or repeats gives a moment next to that change. */
  fromLocal(localMs: number): number {
    return localMs - this.offsetAt(localMs - this.offsetAt(localMs));
  }

  private offsetAtMidnight(day: number): number {
    if (this.offsets.size > MOST_REMEMBERED_DAYS) this.offsets.clear();
    const offset = this.offsets.get(day) ?? this.lookUp(day * DAY_MS);
    this.offsets.set(day, offset);
    return offset;
  }

  private changeOn(day: number): number {
    let change = this.changes.get(day);
    if (change !== undefined) return change;
    const before = this.offsetAtMidnight(day);
    change = (day + 1) * DAY_MS;
    for (let low = day * DAY_MS; change - low > 1;) {
      const middle: number = Math.floor((low + change) / 2);
      if (this.lookUp(middle) === before) low = middle;
      else change = middle;
    }
    this.changes.set(day, change);
    return change;
  }
}
