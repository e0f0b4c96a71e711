import type { Limits } from '../../base/limits.js';
import { AinodeError } from '../../base/errors.js';
import { quoted } from '../../base/text.js';
import type { Column, Frame } from '../frame.js';
import { TICKS_PER_MS, TIME_UNITS, type TimeUnit } from '../grid.js';
import { oldestFirst } from '../order.js';
import type { TimeZone } from '../time/zone.js';
import { textOf } from './encoding.js';
import { findTable, type Table } from './layout.js';
import { readNumbers } from './numbers.js';
import type { Reading } from './options.js';
import { lineOf, type Row, unreadable } from './row.js';
import { checkOneSeries, selectColumns, selectRows } from './select.js';
import { splitRows } from './split.js';
import { readTimes, type Times } from './times.js';

/** A frame with what a file says about it. */
export interface NamedFrame extends Frame {
  names: string[];
  /** Absent where the rows have no times, and `times` counts them from 1. */
  unit?: TimeUnit;
  /** The clock on which to show the times. */
  zone?: TimeZone;
}

export interface CsvFile {
  name: string;
  bytes: Buffer;
}

const nanosecondsIn = (unit: TimeUnit): bigint => BigInt(1e6 / TICKS_PER_MS[unit]);

function timesOfRows({ names, timeColumns }: Table, rows: Row[], reading: Reading): Times {
  const texts = rows.map(({ cells }) => timeColumns.map((at) => cells[at]).join(' '));
  return readTimes({ name: names[timeColumns[0]], texts, placeOf: (row) => lineOf(rows[row]) }, reading);
}

/** Which rows lie between `--start` and `--end`. */
function withinRange({ nanoseconds, zone }: Times, reading: Reading): boolean[] {
  const [start, end] = (['start', 'end'] as const).map((flag) => {
    const text = reading[flag];
    if (text === undefined) return undefined;
    const cells = { name: flag, texts: [text], placeOf: () => `the command line (--${flag})` };
    return readTimes(cells, { ...reading, timeZone: reading.timeZone ?? zone }).nanoseconds[0];
  });
  const within = nanoseconds.map((time) => time >= (start ?? time) && (end === undefined || time < end));
  if (within.includes(true)) return within;
  throw unreadable('No row lies between --start and --end. Widen the range, which leaves out its end.');
}

/** In the coarsest unit that loses nothing. */
function ticksOf(nanoseconds: bigint[], rows: Row[]): { times: BigInt64Array; unit: TimeUnit } {
  const unit =
    TIME_UNITS.find((name) => nanoseconds.every((time) => time % nanosecondsIn(name) === 0n)) ?? 'ns';
  const tick = nanosecondsIn(unit);
  const times = BigInt64Array.from(nanoseconds, (time) => time / tick);
  const far = nanoseconds.findIndex((time, row) => times[row] * tick !== time);
  if (far < 0) return { times, unit };
  throw unreadable(
    `The time on ${lineOf(rows[far])} is too far from 1970. Correct it, or set --time-format.`,
  );
}

function columnOf(values: Float64Array): Column {
  const nulls = Uint8Array.from(values, (value) => Number(Number.isNaN(value)));
  return { type: 'DOUBLE', values, ...(nulls.includes(1) && { nulls }) };
}

function checkSize(count: number, limit: number, what: 'rows' | 'columns', remedy: string): void {
  if (count <= limit) return;
  throw new AinodeError(
    'limit_exceeded',
    `The file has ${count} ${what}, and the limit is ${limit}. Choose some with ${remedy}, or raise ain_max_${what}.`,
  );
}

/** Reads the parts of one table, as a spreadsheet or IoTDB's export tool saves it, with the oldest row first. */
export function readCsv(
  files: CsvFile[],
  reading: Reading,
  limits: Pick<Limits, 'rows' | 'columns'>,
): NamedFrame {
  const parts = files.map(({ name, bytes }) =>
    splitRows(textOf(bytes, reading), reading.separator, files.length > 1 ? quoted(name) : undefined),
  );
  const table = findTable(
    parts.flatMap(({ rows }) => rows),
    reading,
  );
  let rows = selectRows(table, reading);
  let clock: Pick<NamedFrame, 'times' | 'unit' | 'zone'>;
  if (table.timeColumns.length > 0) {
    const times = timesOfRows(table, rows, reading);
    const within = withinRange(times, reading);
    const nanoseconds = times.nanoseconds.filter((_, row) => within[row]);
    rows = rows.filter((_, row) => within[row]);
    checkOneSeries(table, rows, nanoseconds, reading);
    clock = { ...ticksOf(nanoseconds, rows), zone: reading.timeZone ?? times.zone };
  } else if (reading.start === undefined && reading.end === undefined) {
    clock = { times: BigInt64Array.from(rows, (_, row) => BigInt(row + 1)) };
  } else throw unreadable('--start and --end need times. Leave them out, or leave out --time none.');

  const columns = selectColumns(table, rows, reading);
  if (columns.length === 0)
    throw unreadable('No column beside the time holds numbers. Name one with --columns to see why.');
  checkSize(rows.length, limits.rows, 'rows', '--start and --end');
  checkSize(columns.length, limits.columns, 'columns', '--columns');
  const values = readNumbers(rows, columns, parts[0].separator === ',', reading);
  const frame = oldestFirst({ times: clock.times, columns: values.map(columnOf) });
  return { ...clock, ...frame, names: columns.map(({ name }) => name) };
}
