import { AinodeError } from '../../base/errors.js';
import { quoted } from '../../base/text.js';
import { checkReadOnly } from './read-only.js';
import { quoteIdentifier, quotePath } from './sql-text.js';

/** From `start` up to, but not including, `end`. Each is a timestamp, or a date and time in ISO 8601. */
export interface TimeRange {
  start?: string;
  end?: string;
}

/** A path pattern of the tree model, or a query or `database.table` of the table model. */
export interface Target extends TimeRange {
  name: string;
}

export interface Dataset {
  dialect: 'tree' | 'table';
  targets: Target[];
}

const DATE_AND_TIME = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(:\d\d(?:\.\d{1,9})?)?(Z|[+-]\d\d:\d\d)?)?$/;
const TABLE_NAME = /^("(?:[^"]|"")+"|[^."]+)\.("(?:[^"]|"")+"|[^"]+)$/;

export const isQuery = (name: string): boolean => /^[\s(]*(select|with)[\s(*"]/i.test(name);

function timeLiteral(text: string): string {
  if (/^-?\d{1,19}$/.test(text)) return text;
  const [, date, minutes = '00:00', seconds = ':00', zone = ''] = DATE_AND_TIME.exec(text) ?? [];
  if (date) return `${date}T${minutes}${seconds}${zone.replace('Z', '+00:00')}`;
  throw new AinodeError(
    'invalid_parameter',
    `${quoted(text)} is not a time. Write it like 2024-01-31, 2024-01-31T08:00:00+01:00 or 1706684400000.`,
  );
}

/** The condition for the rows in any of the ranges, or none if that is every row. */
export function timeConditions(ranges: TimeRange[]): string[] {
  const bounds = ranges.map(({ start, end }) => [
    ...(start === undefined ? [] : [`time >= ${timeLiteral(start)}`]),
    ...(end === undefined ? [] : [`time < ${timeLiteral(end)}`]),
  ]);
  if (bounds.some(({ length }) => length === 0)) return [];
  return [`(${bounds.map((both) => both.join(' and ')).join(' or ')})`];
}

export const whereClause = (conditions: string[]): string =>
  conditions.length > 0 ? ` where ${conditions.join(' and ')}` : '';

export function quoteTable(name: string): string {
  const parts = TABLE_NAME.exec(name)?.slice(1);
  if (parts && !name.includes('*')) {
    return parts.map((part) => (part.startsWith('"') ? part : quoteIdentifier(part))).join('.');
  }
  throw new AinodeError(
    'invalid_input',
    `${quoted(name, 200)} is no dataset. Give a path that starts with root, a database.table, or a SELECT.`,
  );
}

/** Refuses whatever is wrong with a dataset before IoTDB is asked. */
export function checkDataset({ dialect, targets }: Dataset): void {
  if (targets.length === 0) {
    throw new AinodeError('invalid_input', 'The dataset is empty. Name at least one path, table or query.');
  }
  for (const target of targets) {
    const hasRange = timeConditions([target]).length > 0;
    if (dialect === 'tree') quotePath(target.name);
    else if (!isQuery(target.name)) quoteTable(target.name);
    else if (!hasRange) checkReadOnly(target.name, 'A training query');
    else throw new AinodeError('invalid_parameter', 'Put the time range of a query in its where clause.');
  }
}

export const tooManySeries = (limit: number): AinodeError =>
  new AinodeError(
    'limit_exceeded',
    `The dataset has more than ${limit} series. Select fewer, or raise ain_max_columns.`,
  );

export const NUMERIC_TYPES: readonly unknown[] = ['INT32', 'INT64', 'FLOAT', 'DOUBLE'];
