import { counted } from '../../src/base/digits.js';
import type { SqlTable, SqlValue } from '../../src/iotdb/client/sql-client.js';

const SIGNIFICANT_DIGITS = 7;

function formatValue(value: SqlValue, name: string): string {
  if (name === 'Time' && typeof value === 'bigint') {
    const date = new Date(Number(value));
    if (!Number.isNaN(date.getTime())) return date.toISOString();
  }
  const isFraction = typeof value === 'number' && !Number.isInteger(value);
  return String(isFraction ? Number(value.toPrecision(SIGNIFICANT_DIGITS)) : value);
}

/** A result as aligned text, cut to `maxRows`. */
export function formatTable({ names, rows }: SqlTable, maxRows = Infinity): string {
  if (names.length === 0) return 'Done.';
  const shown = rows.slice(0, maxRows).map((row) => row.map((value, at) => formatValue(value, names[at])));
  const widths = names.map((name, at) => shown.reduce((w, row) => Math.max(w, row[at].length), name.length));
  const lines = [names, widths.map((width) => '-'.repeat(width)), ...shown].map((cells) =>
    cells
      .map((cell, at) =>
        typeof rows[0]?.[at] === 'string' ? cell.padEnd(widths[at]) : cell.padStart(widths[at]),
      )
      .join('  ')
      .trimEnd(),
  );
  const count = counted(rows.length, 'row');
  return [
    ...lines,
    rows.length > shown.length ? `(the first ${shown.length} of ${count})` : `(${count})`,
  ].join('\n');
}

/** A column of labels with one line for each run of equal ones, since its first rows say little. */
export function formatRuns(labels: number[]): string {
  const starts = labels.flatMap((label, row) => (label === labels[row - 1] ? [] : [row]));
  const lines = starts.map((start, run) => {
    const end = starts[run + 1] ?? labels.length;
    return `${end - start > 1 ? `rows ${start + 1} to` : 'row'} ${end}: ${labels[start]}`;
  });
  return lines.join('\n');
}
