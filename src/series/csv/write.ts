import { stringify } from 'csv-stringify/sync';
import { shortFloat } from '../../base/digits.js';
import type { Column } from '../frame.js';
import { formatTime } from '../time/format.js';
import type { NamedFrame } from './read.js';

/** Where a spreadsheet would begin a formula, also if it splits the line at semicolons. */
const FORMULA = /(^|;)(?=[\s"]*[=+\-@＝＋－＠])/g;

/** Text that neither a spreadsheet nor a terminal takes for a command. */
const inert = (text: string): string => text.replace(/\p{Cc}+/gu, ' ').replace(FORMULA, "$1'");

/** A missing value is empty. */
export function cellOf({ type, values, nulls }: Column, row: number): string {
  if (nulls?.[row] || Number.isNaN(values[row])) return '';
  if (type === 'TEXT') return inert(values[row]);
  if (type === 'BOOLEAN') return String(values[row] !== 0);
  return String(type === 'FLOAT' ? shortFloat(values[row]) : values[row]);
}

export const timeCellOf = ({ times, unit, zone }: NamedFrame, row: number): string =>
  unit ? formatTime(times[row], unit, zone) : String(times[row]);

const ROWS_PER_PIECE = 10_000;

/** The text in pieces, with commas, decimal points and ISO 8601 times. */
export function* writeCsv(frame: NamedFrame): Generator<string> {
  const { names, times, columns, unit } = frame;
  yield stringify([[unit ? 'time' : 'row', ...names.map(inert)]], { quoted_match: ';' });
  for (let first = 0; first < times.length; first += ROWS_PER_PIECE) {
    const rows = Array.from(times.subarray(first, first + ROWS_PER_PIECE), (_, index) => [
      timeCellOf(frame, first + index),
      ...columns.map((column) => cellOf(column, first + index)),
    ]);
    yield stringify(rows, { quoted_match: ';' });
  }
}
