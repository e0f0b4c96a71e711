import { quoted } from '../../base/text.js';
import { isDate, isTimeOfDay } from './dates.js';
import { isNumber } from './numbers.js';
import type { Reading } from './options.js';
import { lineOf, type Row, sampleOf, unreadable } from './row.js';
import { isCount } from './times.js';

/** A file's table, without what stands above and below it. */
export interface Table {
  names: string[];
  /** Each has a cell for each name. */
  rows: Row[];
  /** The column of the times, or of the dates and then that of the times of day. Empty with `--time none`. */
  timeColumns: number[];
}

const TIME_NAME =
  /^(?!utc$|ms$)(?:(?:date|time|stamp|zeit|stempel|datum|epoch|unix|utc|local|day|month|year|ms|ts|ds|t|时间戳?|日期)[\s_/-]*)+(?:[([].*[)\]])?$/i;
/** IoTDB's export tool may add a column's type to its name. */
const TYPE_SUFFIX = /\((?:BOOLEAN|INT32|INT64|FLOAT|DOUBLE|TEXT|STRING|TIMESTAMP|DATE|BLOB)\)$/;
/** How far above the data its names may stand. */
const HEADER_ROWS = 4;
/** How far down the names are looked for. */
const TITLE_ROWS = 100;

const isTimeName = (cell = ''): boolean => cell.length < 40 && TIME_NAME.test(cell);
const isValue = (cell: string): boolean => isNumber(cell) || isDate(cell);
const isComment = ({ cells }: Row): boolean => /^#(?: |$)/.test(cells[0]) && !cells.slice(1).some(isValue);
const nameOf = (cell = ''): string => cell.replace(TYPE_SUFFIX, '').replace(/\s+/g, ' ');

/** By its name, the last part of its path or its position from 1. */
export function findColumn(names: string[], wanted: string, flag: string): number {
  const lower = wanted.toLowerCase();
  const tests = [
    (name: string) => name === wanted,
    (name: string) => name.toLowerCase() === lower,
    (_: string, at: number) => String(at + 1) === wanted,
    (name: string) => name.toLowerCase().endsWith(`.${lower}`),
  ];
  const matches = tests
    .map((test) => names.flatMap((name, at) => (test(name, at) ? at : [])))
    .find(({ length }) => length > 0);
  if (matches?.length === 1) return matches[0];
  const list = (matches?.map((at) => names[at]) ?? names).slice(0, 12).map((name) => quoted(name));
  throw unreadable(
    `${flag} names ${quoted(wanted)}, which is ${matches ? 'several' : 'none'} of the columns ${list.join(', ')}. ` +
      'Give a whole name, or a position from 1.',
  );
}

/** The columns in which many rows have such a cell. */
function columnsWhere(sample: Row[], test: (cell: string) => boolean): number[] {
  const counts: number[] = [];
  for (const { cells } of sample)
    cells.forEach((cell, at) => test(cell) && (counts[at] = (counts[at] ?? 0) + 1));
  return counts.flatMap((count, at) => (3 * count > sample.length ? at : []));
}

function findTimeColumn(rows: Row[], sample: Row[], { time, timeFormat }: Reading): number {
  const top = rows.slice(0, TITLE_ROWS).filter(({ cells }) => !cells.some(isDate));
  if (time !== undefined) {
    const named = top.findLast(({ cells }) =>
      cells.some((cell) => nameOf(cell).toLowerCase() === time.toLowerCase()),
    );
    return findColumn((named ?? rows[0]).cells.map(nameOf), time, '--time');
  }
  const namesAt = (at: number): string[] => top.map(({ cells }) => cells[at]).filter(isTimeName);
  const dated = columnsWhere(sample, isDate);
  const large = columnsWhere(sample, (cell) => /^\d{10}/.test(cell));
  const counted = columnsWhere(sample, isCount).filter((at) =>
    dated.length > 0 && !large.includes(at) ? false : namesAt(at).length > 0,
  );
  const candidates = [...dated, ...counted];
  if (candidates.length === 0 && (large[0] === 0 || timeFormat)) return 0;
  const plainest = candidates.filter((at) => namesAt(at).some((name) => /^time(stamp)?$/i.test(name)));
  if (candidates.length === 1 || plainest.length === 1) return plainest[0] ?? candidates[0];
  if (candidates.length > 1) {
    const positions = candidates.map((at) => at + 1).join(' and ');
    throw unreadable(`Columns ${positions} hold times. Name the one that counts with --time.`);
  }
  const [example] = sample.slice(-1);
  throw unreadable(
    `No column holds dates such as 2024-01-31 08:00: ${lineOf(example)} is ${quoted(example.cells.join(' | '))}. ` +
      'Name the column with --time, or the separator with --separator. Use --time none if the rows have no times.',
  );
}

/** The row of the names among those above the data. A row of units may stand below it, and a title above. */
function findHeader(above: Row[], first: Row, timeAt: number | undefined): Row | undefined {
  const near = above.slice(-HEADER_ROWS);
  const filled = ({ cells }: Row): number => cells.filter(Boolean).length;
  const wide = near.filter((row) => row.cells.length >= usedWidth(first) || filled(row) > 1);
  const named = timeAt === undefined ? undefined : wide.findLast(({ cells }) => isTimeName(cells[timeAt]));
  const fullest = Math.max(...wide.map(filled));
  return named ?? wide.findLast((row) => filled(row) === fullest);
}

function namesOf(header: Row | undefined, below: Row[], width: number): string[] {
  const own = Array.from({ length: width }, (_, at) => nameOf(header?.cells[at]));
  return own.map((name, at) => {
    const tellsApart = name !== '' && own.indexOf(name) === own.lastIndexOf(name);
    const parts = tellsApart ? [name] : [name, ...below.map(({ cells }) => nameOf(cells[at]))];
    return parts.filter(Boolean).join(' ') || `column ${at + 1}`;
  });
}

const usedWidth = ({ cells }: Row): number => cells.findLastIndex(Boolean) + 1;

/** A row of another length has its values under the wrong names. */
function checkWidth(row: Row, width: number, model: Row): void {
  if (row.cells.length >= width && usedWidth(row) <= width) return;
  const hint =
    row.cells.length > width ? 'put a number with a comma in quotes' : 'keep a separator for each empty cell';
  throw unreadable(
    `${lineOf(row)} has ${row.cells.length} cells, but ${lineOf(model)} has ${model.cells.length}. ` +
      `Correct the row, and ${hint}. If the names are on another line, give it with --header.`,
  );
}

const textOf = ({ cells }: Row): string => cells.join();

/** The first row of data. A title may hold a date too, but has the names below it. */
function findStart(rows: Row[], isData: (row: Row) => boolean, timeAt = 0): number {
  const top = rows.slice(0, TITLE_ROWS);
  const names = top.findIndex(({ cells }) => isTimeName(cells[timeAt]) && !cells.some(isValue));
  const below = rows.findIndex((row, at) => at > names && isData(row));
  const isTitle = top.slice(0, Math.max(0, names)).every((row) => !isData(row) || !row.cells.some(isNumber));
  return below >= 0 && isTitle ? below : rows.findIndex(isData);
}

/** Without the totals and remarks below it. */
function withoutFooter(rows: Row[], isData: (row: Row) => boolean, timeAt: number, { note }: Reading): Row[] {
  const end = rows.findLastIndex((row) => isData(row) || /^\d/.test(row.cells[timeAt] ?? '')) + 1;
  if (end < rows.length) {
    const text = quoted(rows[end].cells.find(Boolean) ?? '');
    note(`The rows from ${lineOf(rows[end])} on (${text}) have no time, and are left out.`);
  }
  return rows.slice(0, end);
}

/** Finds the table among a file's rows. */
export function findTable(content: Row[], reading: Reading): Table {
  const { header: headerLine, time } = reading;
  const headerAt = headerLine ? content.findIndex(({ line }) => line === headerLine) : 0;
  if (headerAt < 0)
    throw unreadable(`--header names line ${headerLine}, which is empty. Count the lines from 1.`);
  const all = content.slice(headerAt).filter((row) => row.line === headerLine || !isComment(row));
  const sample = sampleOf(all.filter(({ cells }) => cells.some(isValue)));
  if (sample.length === 0)
    throw unreadable('The file has no rows with a time or a number. Check its export.');
  const timeAt = time === 'none' ? undefined : findTimeColumn(all, sample, reading);
  const isData = (row: Row): boolean => {
    if (headerLine && row === all[0]) return false;
    const cell = row.cells[timeAt ?? 0] ?? '';
    return timeAt === undefined ? row.cells.some(isNumber) : isCount(cell) || isDate(cell);
  };

  const start = findStart(all, isData, timeAt);
  if (start < 0) throw unreadable(`Column ${quoted(time ?? '1')} holds no times. Name another with --time.`);
  const above = all.slice(0, start);
  const header =
    headerLine === undefined
      ? findHeader(above, all[start], timeAt)
      : all.find(({ line }) => line === headerLine);
  const between = header ? above.slice(above.indexOf(header) + 1) : [];
  // An export comes in parts, each with the header.
  const headings = new Set(above.map(textOf));
  const rows = [
    // A row with numbers is data whose time is at fault, and no row of units.
    ...between.filter(({ cells }) => cells.some(isValue)),
    ...withoutFooter(all.slice(start), isData, timeAt ?? 0, reading).filter(
      (row) => !headings.has(textOf(row)),
    ),
  ];

  const model = header ?? rows[0];
  const width = rows.reduce(
    (most, row) => Math.max(most, Math.min(usedWidth(row), model.cells.length)),
    usedWidth(model),
  );
  for (const row of rows) checkWidth(row, width, model);
  const isBareDate = timeAt !== undefined && sample.every(({ cells }) => !cells[timeAt]?.includes(':'));
  const clock =
    isBareDate && isDate(all[start].cells[timeAt]) ? columnsWhere(sample, isTimeOfDay).slice(0, 1) : [];
  return {
    names: namesOf(header, between, width),
    rows,
    timeColumns: timeAt === undefined ? [] : [timeAt, ...clock],
  };
}
