// The scoring of anomaly flags against the windows of the Numenta Anomaly Benchmark.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';

export interface NabScore {
  file: string;
  windows: number;
  hit: number;
  /** The rows outside every window, those of them that are flagged, and the unbroken runs that these form. */
  outside: number;
  falseRows: number;
  falseRuns: number;
}

/** Each detector sees a whole file, in file order. A window, ends included, is hit if any row in it is flagged. */
export function scoreNab(folder: string, detect: (values: Float64Array) => ArrayLike<number>): NabScore[] {
  const labels: Record<string, string[][]> = JSON.parse(readFileSync(join(folder, 'windows.json'), 'utf8'));
  return Object.entries(labels).map(([file, windows]) => {
    const rows = readFileSync(join(folder, file), 'utf8')
      .trim()
      .split(/\r?\n/)
      .slice(1)
      .map((line) => line.split(','));
    const flags = detect(Float64Array.from(rows, ([, value]) => Number(value)));
    const windowOf = rows.map(([time]) =>
      windows.findIndex(([from, to]) => time >= from.slice(0, time.length) && time <= to),
    );
    const isFalse = windowOf.map((window, row) => window < 0 && flags[row] === 1);
    return {
      file,
      windows: windows.length,
      hit: new Set(windowOf.filter((window, row) => window >= 0 && flags[row])).size,
      outside: windowOf.filter((window) => window < 0).length,
      falseRows: isFalse.filter(Boolean).length,
      falseRuns: isFalse.filter((wrong, row) => wrong && !isFalse[row - 1]).length,
    };
  });
}

export const totalOf = (scores: NabScore[], key: Exclude<keyof NabScore, 'file'>) =>
  scores.reduce((sum, score) => sum + score[key], 0);
