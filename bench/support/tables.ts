import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

/** A file or folder among the public data sets beside the checkout. */
export const dataPath = (name: string): string =>
  fileURLToPath(new URL(`../../../shared/data/${name}`, import.meta.url));

export const readRows = (name: string): string[][] =>
  readFileSync(dataPath(name), 'utf8')
    .trim()
    .split(/\r?\n/)
    .map((line) => line.split(','));

/** The columns after the time, by their names in the header. */
export function readColumns(name: string): Record<string, Float64Array> {
  const [header, ...rows] = readRows(name);
  return Object.fromEntries(
    header.slice(1).map((column, i) => [column, Float64Array.from(rows, (row) => Number(row[i + 1] || NaN))]),
  );
}
