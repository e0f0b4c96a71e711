import { CsvError, parse } from 'csv-parse/sync';
import { isDate } from './dates.js';
import { isNumber } from './numbers.js';
import { lineOf, type Row, sampleOf, unreadable } from './row.js';

/** From the one that is least likely to stand inside a cell. */
const SEPARATORS = ['\t', ';', '|', ','];
const EXCEL_HINT = /^"?sep=(.)"?\n/i;
/** A character for private use, which stands in for an escaped comma while the line is split. */
const ESCAPED_COMMA = '\ue000';

const isValue = (cell: string): boolean => isNumber(cell) || isDate(cell);

/** The first that lays a date or a number bare on most lines. A decimal comma does so too, hence the order. */
function separatorOf(text: string): string {
  const lines = sampleOf(text.slice(0, 2 ** 20).split('\n'), 50);
  const scores = SEPARATORS.map((separator) => {
    const cells = new RegExp(` *"[^"]*"|[^${separator}]+`, 'g');
    const baresValue = (line: string): boolean =>
      line.replace(/"[^"]*"/g, '').includes(separator) &&
      (line.match(cells) ?? []).some((cell) => isValue(cell.replaceAll('"', '').trim()));
    return lines.filter(baresValue).length;
  });
  return SEPARATORS[scores.findIndex((score) => score >= 0.6 * Math.max(...scores))];
}

const unescapeCell = (cell: string): string => cell.replace(/^"(.*)"$/s, '$1').replaceAll(ESCAPED_COMMA, ',');

const openQuote = (row: Row): Error =>
  unreadable(`A quote opens on ${lineOf(row)} and is not closed there. Close it, or remove it.`);

/** The rows of a text that have any content. */
export function splitRows(text: string, given?: string, file?: string): { rows: Row[]; separator: string } {
  const hint = EXCEL_HINT.exec(text);
  const delimiter = given ?? hint?.[1] ?? separatorOf(text);
  // IoTDB's export tool puts a backslash before a comma or a line end, and never doubles a quote.
  const escaped = delimiter === ',' && /^[^\n]*\btime\b/i.test(text) && text.includes('\\,');
  const source = escaped
    ? text.replace(/\\([\\,])/g, (_, character: string) => (character === ',' ? ESCAPED_COMMA : character))
    : text;
  const rows: Row[] = [];
  let line = hint ? 2 : 1;
  let records: string[][];
  try {
    records = parse(source.slice(hint?.[0].length), {
      delimiter,
      record_delimiter: '\n',
      quote: escaped ? false : '"',
      ltrim: !/\s/.test(delimiter),
      relax_quotes: true,
      relax_column_count: true,
    });
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    throw openQuote({ cells: [], line: line + Number(error.records), file });
  }
  for (const record of records) {
    const row = { cells: record.map((cell) => (escaped ? unescapeCell(cell) : cell).trim()), line, file };
    const continued = record.flatMap((cell) => (cell.includes('\n') ? cell.split('\n').slice(1) : []));
    // A stray quote would otherwise swallow the rows up to the next one.
    if (continued.some((rest) => rest.includes(delimiter) && rest.split(delimiter, 2).every(isValue)))
      throw openQuote(row);
    line += 1 + continued.length;
    // Rules and fences come with a table that was pasted from a terminal or a page.
    if (row.cells.some((cell) => /[^-+=:\s]/.test(cell)) && !row.cells[0].startsWith('```')) rows.push(row);
  }
  return { rows, separator: delimiter };
}
