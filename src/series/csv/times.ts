import { quoted } from '../../base/text.js';
import { DAY_MS } from '../time/duration.js';
import { formatOffset } from '../time/format.js';
import { TimeZone } from '../time/zone.js';
import { localMsOf, parseDate, type WrittenDate } from './dates.js';
import { DATE_ORDERS, type DateOrder, type Reading, TIME_COUNTS, type TimeCount } from './options.js';
import { unreadable } from './row.js';

/** The cells of the time column. */
export interface TimeCells {
  name: string;
  texts: string[];
  /** Such as "line 12". */
  placeOf(row: number): string;
}

export interface Times {
  /** Since 1970. */
  nanoseconds: bigint[];
  /** The offset that the file's newest time carries. */
  zone?: TimeZone;
}

const COUNT = /^(-?\d{1,19})(?:[.,](\d{1,20}))?(e\+?\d\d?)?$/i;
const COMPACT_DATE = /^((?:19|20)\d\d)(\d\d)(\d\d)?(\d\d)?(\d\d)?(\d\d)?$/;
const NANOSECONDS = { s: 1_000_000_000n, ms: 1_000_000n, us: 1000n, ns: 1n };
/** A spreadsheet's numbers for the first days of 1970 and 2100. */
const SERIAL_1970 = 25_569;
const SERIAL_2100 = 73_051;
const ORDER_WORDS = { dmy: 'the day first', mdy: 'the month first', ymd: 'the year first' };

export const isCount = (cell: string): boolean => COUNT.test(cell);

const cellAt = ({ texts, placeOf }: TimeCells, row: number): string =>
  `${quoted(texts[row])} on ${placeOf(row)}`;

const notATime = (cells: TimeCells, row: number, how = ''): Error =>
  unreadable(
    `${cellAt(cells, row)} is not a time${how}. Write it like 2024-01-31T08:00:00, or remove the row.`,
  );

/** The one order of day, month and year in which every date exists. */
function orderOf(dates: WrittenDate[], cells: TimeCells): DateOrder {
  const open = dates.flatMap(({ orders }, row) => (orders.length > 1 ? row : []));
  const faults = DATE_ORDERS.map((order) => ({
    order,
    row: open.find((row) => !dates[row].orders.includes(order) || Number.isNaN(localMsOf(dates[row], order))),
  }));
  const fitting = faults.filter(({ row }) => row === undefined).map(({ order }) => order);
  // The order that fits longest then fails on the cell that is at fault.
  if (fitting.length === 0) return faults.toSorted((a, b) => b.row! - a.row!)[0].order;
  const doubtful = open.find((row) => new Set(fitting.map((order) => localMsOf(dates[row], order))).size > 1);
  if (doubtful === undefined) return fitting[0];
  throw unreadable(
    `The date ${cellAt(cells, doubtful)} may have ${fitting.map((order) => ORDER_WORDS[order]).join(' or ')}, ` +
      `and no other settles it. Add ${fitting.map((order) => `--time-format ${order}`).join(' or ')}.`,
  );
}

/** The moments at which the zone's clock shows this: none or two where it changes. */
function momentsOf(localMs: number, zone: TimeZone): number[] {
  const offsets = new Set([zone.offsetAt(localMs - DAY_MS), zone.offsetAt(localMs + DAY_MS)]);
  return [...offsets].map((offset) => localMs - offset).filter((moment) => zone.toLocal(moment) === localMs);
}

function writtenOffset(
  { zone = '' }: WrittenDate,
  known: Map<string, number | undefined>,
): number | undefined {
  // A name such as CST means different offsets in different countries.
  if (!known.has(zone)) known.set(zone, /\d/.test(zone) ? TimeZone.named(zone)?.offsetAt(0) : undefined);
  return /^(Z|UTC|GMT)$/i.test(zone) ? 0 : known.get(zone);
}

/** Turns what a clock shows into moments. In the hour that the clock repeats, the order of the rows decides. */
function onClock(
  locals: number[],
  offsets: (number | undefined)[],
  cells: TimeCells,
  zone?: TimeZone,
): number[] {
  const direction = locals[0] > locals[locals.length - 1] ? -1 : 1;
  let last = -direction * Infinity;
  return locals.map((local, row) => {
    const offset = offsets[row];
    if (offset !== undefined || !zone) return (last = local - (offset ?? 0));
    const moments = momentsOf(local, zone).sort((a, b) => direction * (a - b));
    if (moments.length > 0)
      return (last = moments.find((at) => direction * (at - last) > 0) ?? moments.at(-1)!);
    throw unreadable(
      `The clock of ${zone.name} skips the time ${cellAt(cells, row)}. ` +
        "If the file's clock has no summer time, give its offset, as in --time-zone UTC+1.",
    );
  });
}

function readDates(cells: TimeCells, { timeFormat, timeZone, note }: Reading): Times {
  const dates = cells.texts.map((text, row) => {
    const date = parseDate(text);
    if (date) return date;
    throw notATime(cells, row);
  });
  const asked = DATE_ORDERS.find((order) => order === timeFormat);
  const order = asked ?? orderOf(dates, cells);
  const locals = dates.map((date, row) => {
    const open = date.orders.length > 1 || (asked && /^\d\d?\. ?\d/.test(cells.texts[row]));
    const local = localMsOf(date, open ? order : date.orders[0]);
    if (!Number.isNaN(local)) return local + Math.floor(date.nanoseconds / 1e6);
    throw notATime(cells, row, open ? ` with ${ORDER_WORDS[order]}` : '');
  });

  const known = new Map<string, number | undefined>();
  const offsets = dates.map((date) => writtenOffset(date, known));
  const anyOffset = offsets.some((offset) => offset !== undefined);
  const unplaced = dates.findIndex(({ zone }, row) => offsets[row] === undefined && (zone || anyOffset));
  if (unplaced >= 0 && !timeZone) {
    throw unreadable(
      `The time ${cellAt(cells, unplaced)} does not say how far it is from UTC. ` +
        'Name its zone, as in --time-zone Europe/Berlin or --time-zone UTC+8.',
    );
  }
  const moments = onClock(locals, offsets, cells, timeZone);
  const newest = moments.reduce((best, moment, row) => (moment > moments[best] ? row : best), 0);
  const offset = offsets[newest];
  const zone = offset ? TimeZone.named(`UTC${formatOffset(offset)}`) : undefined;
  if (!timeZone && offsets.some((other) => other !== offset))
    note("The file's offset from UTC changes. With --time-zone, days follow the local clock.");
  return {
    nanoseconds: moments.map((ms, row) => BigInt(ms) * NANOSECONDS.ms + BigInt(dates[row].nanoseconds % 1e6)),
    zone,
  };
}

/** Numbers such as 20240131, 202401310800 or, under the name "year", 2024. */
function spellCompactDates({ name, texts }: TimeCells): string[] | undefined {
  const dates: string[] = [];
  for (const text of texts) {
    const [, year, month, day = '01', hour = '00', minute = '00', second = '00'] =
      COMPACT_DATE.exec(/year/i.test(name) && text.length === 4 ? `${text}01` : text) ?? [];
    const spelt = `${year}-${month}-${day}T${hour}:${minute}:${second}`;
    const date = text.length === texts[0].length ? parseDate(spelt) : undefined;
    if (!date || Number.isNaN(localMsOf(date, 'ymd'))) return undefined;
    dates.push(spelt);
  }
  return dates;
}

/** Only one unit makes a number a date between 1973 and 5000. */
function countOf(cells: TimeCells, numbers: number[], { note }: Reading): TimeCount {
  const { name, texts } = cells;
  if (texts.every((text) => /^\d(?:[.,]\d{1,7})?e/i.test(text))) {
    throw unreadable(
      `The time ${cellAt(cells, 0)} looks cut short by a spreadsheet. Format the column as a whole number, and save ` +
        'it again. If it is exact, name its unit, as in --time-format ms.',
    );
  }
  const unitOf = (value: number): TimeCount | undefined =>
    value < 1e8 ? undefined : value < 1e11 ? 's' : value < 1e14 ? 'ms' : value < 1e17 ? 'us' : 'ns';
  const unit = unitOf(numbers[0]);
  const other = numbers.findIndex((value) => unitOf(value) !== unit);
  if (unit && other < 0) return unit;
  const couldBeDays = numbers.every((value) => value >= SERIAL_1970 && value < SERIAL_2100);
  if (couldBeDays && (/da(te|y|tum)/i.test(name) || texts.some((text) => /[.,]\d{4}/.test(text)))) {
    note(`Column ${quoted(name)} is read as a spreadsheet's count of days. --time-format says otherwise.`);
    return 'serial';
  }
  throw unreadable(
    `The time ${cellAt(cells, Math.max(0, other))} does not tell its unit. Add --time-format with s, ms, us or ns ` +
      "since 1970, or with serial for a spreadsheet's days.",
  );
}

/** A spreadsheet shows too few decimals for the exact time, so it is rounded to what they can tell. */
function serialMs(texts: string[], days: number[]): number[] {
  const decimals = texts.reduce((most, text) => Math.max(most, COUNT.exec(text)?.[2]?.length ?? 0), 0);
  const grain = [1, 10, 100, 1000].find((ms) => ms >= DAY_MS / 10 ** decimals) ?? 60_000;
  return days.map((day) => grain * Math.round(((day - SERIAL_1970) * DAY_MS) / grain));
}

function readCounts(cells: TimeCells, reading: Reading): Times {
  const { texts } = cells;
  const faulty = texts.findIndex((text) => !isCount(text));
  if (faulty >= 0) throw notATime(cells, faulty, ' as a number, like the first');
  const asked = TIME_COUNTS.find((count) => count === reading.timeFormat);
  const compact = asked ? undefined : spellCompactDates(cells);
  if (compact) return readDates({ ...cells, texts: compact }, reading);

  const numbers = texts.map((text) => Number(text.replace(',', '.')));
  const count = asked ?? countOf(cells, numbers, reading);
  if (count === 'serial') {
    const far = numbers.findIndex((days) => Math.abs(days) > 1e7);
    if (far >= 0) throw notATime(cells, far, ' in days');
    const moments = onClock(serialMs(texts, numbers), [], cells, reading.timeZone);
    return { nanoseconds: moments.map((ms) => BigInt(ms) * NANOSECONDS.ms) };
  }
  const nanoseconds = texts.map((text) => {
    const [, whole, decimals = '', exponent = 'e0'] = COUNT.exec(text)!;
    const digits = BigInt(whole + decimals) * 10n ** BigInt(exponent.slice(1));
    return (digits * NANOSECONDS[count]) / 10n ** BigInt(decimals.length);
  });
  return { nanoseconds };
}

export const readTimes = (cells: TimeCells, reading: Reading): Times =>
  isCount(cells.texts[0]) ? readCounts(cells, reading) : readDates(cells, reading);
