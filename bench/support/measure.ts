import { cpus } from 'node:os';
import { median } from '../../src/numeric/statistics.js';

/** The median time of a call in milliseconds. Each call gets its number, so that it can use other data. */
export async function medianMilliseconds(
  call: (index: number) => Promise<unknown>,
  { calls, warmUp }: { calls: number; warmUp: number },
): Promise<number> {
  const times: number[] = [];
  for (let index = 0; index < warmUp + calls; index++) {
    const start = performance.now();
    await call(index);
    times.push(performance.now() - start);
  }
  return median(times.slice(warmUp));
}

/** Three significant digits. */
export const figure = (value: number): string =>
  Number(value.toPrecision(3)).toLocaleString('en-US', { maximumFractionDigits: 6 });

/** Prints rows with the same keys as a Markdown table. */
export function printTable(title: string, rows: Record<string, string | number>[]): void {
  const names = Object.keys(rows[0]);
  const cell = (value: string | number): string => (typeof value === 'number' ? figure(value) : value);
  const lines = [names, names.map(() => '---'), ...rows.map((row) => names.map((name) => cell(row[name])))];
  console.log(`\n${title}\n\n${lines.map((line) => `| ${line.join(' | ')} |`).join('\n')}`);
}

export const machine = (): string => `${cpus().length} cores of ${cpus()[0].model}, Node ${process.version}`;
