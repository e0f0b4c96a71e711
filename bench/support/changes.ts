// The Turing Change Point Dataset, and its two measures.
import { readdirSync, readFileSync } from 'node:fs';
import { mean } from '../../src/numeric/statistics.js';
import { dataPath } from './tables.js';

const read = (file: string) => JSON.parse(readFileSync(dataPath(`changes/${file}`), 'utf8'));

function matches(marks: number[], found: number[]): number {
  const free = new Set(found);
  return marks.filter((mark) => {
    const near = [...free].filter((row) => Math.abs(row - mark) <= 5);
    return free.delete(near.sort((a, b) => Math.abs(a - mark) - Math.abs(b - mark))[0]);
  }).length;
}

function cover(marks: number[], found: number[], rows: number): number {
  const segments = (starts: number[]): number[][] =>
    starts.map((start, index) => [start, starts[index + 1] ?? rows]);
  const overlap = ([a, b]: number[], [c, d]: number[]): number =>
    Math.max(0, Math.min(b, d) - Math.max(a, c)) / (Math.max(b, d) - Math.min(a, c));
  const best = (own: number[]): number => Math.max(...segments(found).map((other) => overlap(own, other)));
  return segments(marks).reduce((sum, own) => sum + ((own[1] - own[0]) / rows) * best(own), 0);
}

/** The means over the series. `detect` gives the rows at which a new segment starts. */
export function scoreChanges(detect: (values: Float64Array) => number[]): { F1: number; cover: number } {
  const annotations: Record<string, Record<string, number[]>> = read('annotations.json');
  const files = readdirSync(dataPath('changes')).filter(
    (file) => file.endsWith('.json') && file !== 'annotations.json',
  );
  const starts = (rows: number[]): number[] => [...new Set([0, ...rows])].sort((a, b) => a - b);
  const scores = files.map((file) => {
    const values = Float64Array.from(read(file).series[0].raw, (value: number | null) => value ?? NaN);
    const found = starts(detect(values));
    const marked = Object.values(annotations[file.replace('.json', '')]).map(starts);
    const precision = matches(starts(marked.flat()), found) / found.length;
    const recall = mean(marked.map((marks) => matches(marks, found) / marks.length));
    return [
      (2 * precision * recall) / (precision + recall),
      mean(marked.map((marks) => cover(marks, found, values.length))),
    ];
  });
  return { F1: mean(scores.map(([f1]) => f1)), cover: mean(scores.map(([, covered]) => covered)) };
}
