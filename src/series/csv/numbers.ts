import { quoted } from '../../base/text.js';
import type { DecimalMark, Reading } from './options.js';
import { lineOf, type Row, unreadable } from './row.js';

const MISSING = /^(?:|null|nan|na|n\/a|#n\/a|none|nil|-+|[–—]|\\n)$/i;
/** Such as #DIV/0! or #NAME?, in any language. */
const SPREADSHEET_ERROR = /^(?:#[\p{L}\d/¡¿_]+[!?]|#NV|Err:\d+)$/u;
const TRUTH = new Map(Object.entries({ true: 1, false: 0 }));

/** The digits may be grouped by threes, or by twos and a three as in India. */
const spelling = (mark: string, grouping: string): RegExp =>
  new RegExp(
    `^[+-]?(?:(?:\\d+|[1-9]\\d{0,2}(?:[${grouping} '’]\\d{3})+|[1-9]\\d?(?:${grouping}\\d\\d)+${grouping}\\d{3})` +
      `(?:${mark}\\d*)?|${mark}\\d+)(?:e[+-]?\\d+)?$`,
    'i',
  );
const SPELLINGS = { point: spelling('\\.', ','), comma: spelling(',', '\\.') };
const WITH_UNIT =
  /^([+-]?)(\p{Sc}?) ?([+-]?[\d.,'’ ]*\d(?:e[+-]?\d+)?) ?([%‰°\p{Sc}\p{L}][\p{L}\d/°]{0,7})?$/iu;
const LONGEST_NUMBER = 400;

/** A number as it is written, and the currency or unit beside it. */
interface Amount {
  digits: string;
  unit: string;
}

const fits = (digits: string, mark: DecimalMark): boolean => SPELLINGS[mark].test(digits);

const isBare = (digits: string): boolean => fits(digits, 'point') || fits(digits, 'comma');

function amountOf(cell: string): Amount | undefined {
  if (cell.length > LONGEST_NUMBER) return undefined;
  if (isBare(cell)) return { digits: cell, unit: '' };
  const truth = TRUTH.get(cell.toLowerCase());
  if (truth !== undefined) return { digits: String(truth), unit: '' };
  const plain = cell
    .normalize('NFKC')
    .replace('−', '-')
    .replace(/^\((.*)\)$|^(.*\d)-$/, '-$1$2')
    .replace(/^'/, '');
  const [, sign = '', currency, digits = '', unit = ''] = WITH_UNIT.exec(plain) ?? [];
  return isBare(sign + digits) ? { digits: sign + digits, unit: currency + unit } : undefined;
}

export const isNumber = (cell: string): boolean => amountOf(cell) !== undefined;

export const isMissing = (cell: string, words: string[] = []): boolean =>
  MISSING.test(cell) || SPREADSHEET_ERROR.test(cell) || words.includes(cell);

export interface NamedColumn {
  name: string;
  /** Its place in a row, from 0. */
  at: number;
}

/** For each mark, a row that only it can read. `either` is one that the two read differently, such as 1,234. */
type Evidence = Partial<Record<DecimalMark | 'either', Row>>;

function evidenceOf(rows: Row[], { at }: NamedColumn): Evidence {
  const evidence: Evidence = {};
  for (const row of rows) {
    const digits = /[.,]/.test(row.cells[at]) ? amountOf(row.cells[at])?.digits : undefined;
    if (digits === undefined) continue;
    evidence[!fits(digits, 'comma') ? 'point' : fits(digits, 'point') ? 'either' : 'comma'] ??= row;
  }
  return evidence;
}

/** A column's own numbers decide, and then those of the others. */
function marksOf(rows: Row[], columns: NamedColumn[], commaSeparated: boolean): DecimalMark[] {
  const found = columns.map((column) => evidenceOf(rows, column));
  const seen = (['point', 'comma'] as const).filter((mark) => found.some((evidence) => evidence[mark]));
  return found.map(({ point, comma, either }, index) => {
    const { name, at } = columns[index];
    const cell = (row: Row): string => `${quoted(row.cells[at])} on ${lineOf(row)}`;
    if (point && comma) {
      throw unreadable(
        `Column ${quoted(name)} has a decimal point in ${cell(point)}, and a decimal comma in ${cell(comma)}. ` +
          'Write them alike.',
      );
    }
    if (point || comma || !either) return comma ? 'comma' : 'point';
    if (commaSeparated && !seen.includes('comma') && either.cells[at].includes('.')) return 'point';
    if (seen.length === 1) return seen[0];
    throw unreadable(
      `In column ${quoted(name)}, ${cell(either)} may have three decimals or be thousands. ` +
        'Name the decimal mark with --decimal point or --decimal comma.',
    );
  });
}

function readColumn(
  rows: Row[],
  { name, at }: NamedColumn,
  mark: DecimalMark,
  reading: Reading,
): Float64Array {
  const grouping = mark === 'point' ? /[, '’]/g : /[. '’]/g;
  let first: { row: Row; unit: string } | undefined;
  let failed: Row | undefined;
  const values = Float64Array.from(rows, (row) => {
    const cell = row.cells[at];
    if (isMissing(cell, reading.missing)) {
      if (SPREADSHEET_ERROR.test(cell)) failed ??= row;
      return NaN;
    }
    const { digits = '', unit = '' } = amountOf(cell) ?? {};
    const value = fits(digits, mark) ? Number(digits.replace(grouping, '').replace(',', '.')) : NaN;
    first ??= { row, unit };
    if (Number.isFinite(value) && unit === first.unit) return value;
    const problem = Number.isFinite(value)
      ? `whose unit is not that of ${quoted(first.row.cells[at])} on ${lineOf(first.row)}`
      : `which is no ${isBare(digits) && !fits(digits, mark) ? `number with a decimal ${mark}` : 'finite number'}`;
    throw unreadable(
      `${lineOf(row)} has ${quoted(cell)} in column ${quoted(name)}, ${problem}. ` +
        `Correct it, or count it as missing with --missing ${quoted(cell)}.`,
    );
  });
  if (failed) {
    reading.note(
      `Column ${quoted(name)} has spreadsheet errors, first ${failed.cells[at]} on ${lineOf(failed)}. They count as missing.`,
    );
  }
  return values;
}

/** The values of each column, with NaN for a missing one. */
export function readNumbers(
  rows: Row[],
  columns: NamedColumn[],
  commaSeparated: boolean,
  reading: Reading,
): Float64Array[] {
  const { decimal } = reading;
  const marks = decimal ? columns.map(() => decimal) : marksOf(rows, columns, commaSeparated);
  return columns.map((column, index) => readColumn(rows, column, marks[index], reading));
}
