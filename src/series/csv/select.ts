import { quoted } from '../../base/text.js';
import { isDate } from './dates.js';
import { findColumn, type Table } from './layout.js';
import { isMissing, isNumber, type NamedColumn } from './numbers.js';
import type { Reading } from './options.js';
import { lineOf, type Row, sampleOf, unreadable } from './row.js';

const SERIES_NAME = /^(?:device|tag|sensor|series|station|meter|item|unique|设备)[\s_]?(?:id|name)?$/i;
const COUNTER_NAME = /^(?:column 1|unnamed: 0|#|no\.?|nr\.?|index|row|id|序号)$/i;

/** The rows that `--where` keeps. */
export function selectRows({ names, rows }: Table, { where = [] }: Reading): Row[] {
  return where.reduce((kept, [column, text]) => {
    const at = findColumn(names, column, '--where');
    const matching = kept.filter(({ cells }) => cells[at] === text);
    if (matching.length > 0) return matching;
    throw unreadable(
      `No row has ${quoted(text)} in column ${quoted(names[at])}. Give --where a text such as ${quoted(kept[0].cells[at])}.`,
    );
  }, rows);
}

const isCounter = ({ name, at }: NamedColumn, rows: Row[]): boolean =>
  COUNTER_NAME.test(name) &&
  rows.every(({ cells }, row) => Number(cells[at]) === Number(rows[0].cells[at]) + row);

function reasonToLeaveOut(
  column: NamedColumn,
  { rows }: Table,
  kept: Row[],
  missing?: string[],
): string | undefined {
  const given = kept.map(({ cells }) => cells[column.at]).filter((cell) => !isMissing(cell, missing));
  if (given.length === 0) return 'no values';
  const sample = sampleOf(given);
  if (2 * sample.filter(isNumber).length < sample.length) return sample.some(isDate) ? 'dates' : 'text';
  return isCounter(column, rows) ? 'row numbers' : undefined;
}

/** Those that `--columns` names, or else all that hold numbers. */
export function selectColumns(table: Table, rows: Row[], reading: Reading): NamedColumn[] {
  const { names, timeColumns } = table;
  const { columns: wanted, where = [], note } = reading;
  const all = names.map((name, at) => ({ name, at }));
  if (wanted) {
    const chosen = wanted.map((name) => all[findColumn(names, name, '--columns')]);
    return chosen.filter(({ at }) => !timeColumns.includes(at));
  }
  const spent = [...timeColumns, ...where.map(([column]) => findColumn(names, column, '--where'))];
  const leftOut: string[] = [];
  const columns = all.filter((column) => {
    if (spent.includes(column.at)) return false;
    const reason = reasonToLeaveOut(column, table, rows, reading.missing);
    const isPadding = reason === 'no values' && column.name === `column ${column.at + 1}`;
    if (reason && !isPadding) leftOut.push(`${quoted(column.name)} (${reason})`);
    return !reason;
  });
  if (leftOut.length > 0) note(`Columns left out: ${leftOut.join(', ')}. --columns names the ones to read.`);
  return columns;
}

/** Refuses rows of several devices, which would be read as one wild series. */
export function checkOneSeries(
  { names, timeColumns }: Table,
  rows: Row[],
  times: bigint[],
  reading: Reading,
): void {
  const distinct = (key: (row: Row, index: number) => unknown): number => new Set(rows.map(key)).size;
  const rises = times.every((time, row) => row === 0 || time > times[row - 1]);
  const moments = rises ? rows.length : distinct((_, row) => times[row]);
  const repeats = rows.length - moments;
  const tag = names.findIndex((name, at) => {
    if (timeColumns.includes(at) || (repeats === 0 && !SERIES_NAME.test(name))) return false;
    const texts = distinct(({ cells }) => cells[at]);
    if (texts === 1 || texts > moments) return false;
    if (SERIES_NAME.test(name)) return !rows.some(({ cells }) => /^-?\d*[.,]\d+$/.test(cells[at]));
    const isLabel = !rows.some(({ cells }) => isNumber(cells[at])) || rows.length >= 0.5 * texts * moments;
    return (
      isLabel &&
      10 * repeats > rows.length &&
      distinct(({ cells }, row) => `${times[row]} ${cells[at]}`) > moments
    );
  });
  if (tag >= 0 && !reading.columns?.some((name) => findColumn(names, name, '--columns') === tag)) {
    const texts = [...new Set(rows.map(({ cells }) => cells[tag]))];
    throw unreadable(
      `The rows are those of ${texts.length} series, which column ${quoted(names[tag])} tells apart. ` +
        `Choose one, as in --where ${quoted(`${names[tag]}=${texts[0]}`, 200)}.`,
    );
  }
  if (repeats === 0) return;
  const seen = new Set<bigint>();
  const again = rows[times.findIndex((time) => seen.size === seen.add(time).size)];
  const advice = reading.timeZone ? '' : ' If the clock was set back there, name it with --time-zone.';
  reading.note(`Rows repeat the time of another: ${repeats} in all, first on ${lineOf(again)}.${advice}`);
}
