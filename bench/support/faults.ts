// The public data sets with labelled faults, and their protocols.
import { readdirSync, readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { mean } from '../../src/numeric/statistics.js';
import { dataPath, readRows } from './tables.js';

export interface Labelled {
  name: string;
  times: number[];
  columns: Float64Array[];
  normalRows: number;
  /** For the rows after those. */
  labels: number[];
}

const filesIn = (folder: string): string[] =>
  readdirSync(dataPath(folder))
    .filter((file) => file.includes('.csv'))
    .sort();

const timeOf = (text: string): number => Date.parse(`${text.replace(' ', 'T')}Z`);

export const pumps = (): Labelled[] =>
  filesIn('anomalies/skab').map((name) => {
    const [header, ...rows] = readRows(`anomalies/skab/${name}`).map(([line]) => line.split(';'));
    const label = header.indexOf('anomaly');
    return {
      name,
      times: rows.map(([time]) => timeOf(time)),
      columns: header
        .slice(1, label)
        .map((_, column) => Float64Array.from(rows, (row) => Number(row[column + 1]))),
      normalRows: 400,
      labels: rows.slice(400).map((row) => Number(row[label])),
    };
  });

export const servers = (set: 'smd' | 'asd'): Labelled[] =>
  filesIn(`anomalies/${set}`).map((name) => {
    const text = gunzipSync(readFileSync(dataPath(`anomalies/${set}/${name}`))).toString();
    const lines = text
      .trim()
      .split(/\r?\n/)
      .map((line) => line.split(',').slice(1));
    const marks = lines.pop()!;
    const normalRows = marks.findIndex(Boolean);
    return {
      name,
      times: marks.map((_, row) => Date.UTC(2020, 0) + row * (set === 'smd' ? 60_000 : 300_000)),
      columns: lines.map((line) => Float64Array.from(line, Number)),
      normalRows,
      labels: marks.slice(normalRows).map(Number),
    };
  });

/** Row by row. Rows of equal score count together. */
export function averagePrecision(labels: number[], scores: ArrayLike<number>): number {
  const order = [...labels.keys()].sort((a, b) => scores[b] - scores[a]);
  let sum = 0;
  let hits = 0;
  let counted = 0;
  order.forEach((row, rank) => {
    hits += labels[row];
    if (scores[order[rank + 1]] === scores[row]) return;
    sum += ((hits - counted) * hits) / (rank + 1);
    counted = hits;
  });
  return sum / hits;
}

/** Of the flags, which are the scores above 1. `flagged` is in percent of the healthy rows. */
export function flagScores(labels: number[], scores: ArrayLike<number>) {
  const flags = Array.from(scores, (score) => Number(score > 1));
  return {
    F1: (2 * mean(flags.map((flag, row) => flag * labels[row]))) / (mean(flags) + mean(labels)),
    flagged: 100 * mean(flags.filter((_, row) => !labels[row])),
  };
}

/** The files of the Numenta Anomaly Benchmark, with the window that each row lies in, or -1. */
export function nabFiles() {
  const labels: Record<string, string[][]> = JSON.parse(readFileSync(dataPath('nab/windows.json'), 'utf8'));
  return Object.entries(labels).map(([name, windows]) => {
    const rows = readRows(`nab/${name}`).slice(1);
    return {
      name,
      times: rows.map(([time]) => timeOf(time)),
      values: Float64Array.from(rows, ([, value]) => Number(value)),
      windows: windows.length,
      windowOf: rows.map(([time]) =>
        windows.findIndex(([from, to]) => time >= from.slice(0, time.length) && time <= to),
      ),
    };
  });
}

/** Flags outside the windows are one alarm while they are at most 20 rows apart. */
export function alarmsOf(windowOf: number[], flags: ArrayLike<number>) {
  const rows = [...windowOf.keys()].filter((row) => flags[row]);
  const outside = rows.filter((row) => windowOf[row] < 0);
  return {
    hit: new Set(rows.map((row) => windowOf[row]).filter((window) => window >= 0)).size,
    falseAlarms: outside.filter((row, index) => !(row - outside[index - 1] <= 20)).length,
  };
}
