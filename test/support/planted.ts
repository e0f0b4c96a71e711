// Made-up series whose anomalies and changes are known, for the detectors' tests and benchmark.
import { Random } from '../../src/numeric/random.js';

/** Makes a source of values, asked row by row. Its noise has innovations of about one unit. */
export type Background = (random: Random) => (row: number) => number;

const wave = (row: number, period: number) => Math.sin((2 * Math.PI * row) / period);

const persistent =
  (carry: number): Background =>
  (random) => {
    let value = carry < 1 ? random.normal() / Math.sqrt(1 - carry ** 2) : 0;
    return () => (value = carry * value + random.normal());
  };

const studentT = (random: Random) =>
  random.normal() / Math.sqrt((random.normal() ** 2 + random.normal() ** 2 + random.normal() ** 2) / 3);

export const BACKGROUNDS = {
  noise: (random) => () => random.normal(),
  'season of 24': (random) => (row) => 10 * wave(row, 24) + random.normal(),
  'season of 100, trend': (random) => (row) => 0.05 * row + 20 * wave(row, 100) + random.normal(),
  'season of 23.7': (random) => (row) => 10 * wave(row, 23.7) + random.normal(),
  'day and week': (random) => (row) => (row % 168 < 120 ? 12 : 4) * (1 + wave(row, 24)) + random.normal(),
  'square wave': (random) => (row) => (row % 50 < 20 ? 30 : 0) + random.normal(),
  'growing season': (random) => (row) => (1 + row / 1000) * (30 + 10 * wave(row, 24) + 0.5 * random.normal()),
  'noisier by day': (random) => (row) =>
    row % 288 < 110 ? 80 + random.normal() : 20 + 0.25 * random.normal(),
  'exponential growth': (random) => (row) => 20 * Math.exp(Math.min(row, 3000) / 600) + random.normal(),
  'slow curve': (random) => (row) => 40 * wave(row, 1700) + random.normal(),
  'AR(1) 0.5': persistent(0.5),
  'AR(1) 0.9': persistent(0.9),
  'random walk': persistent(1),
  "Student's t, 3": (random) => () => studentT(random),
  skewed: (random) => () => -Math.log(random.uniform()),
  rounded: (random) => () => 2 * Math.round(random.normal() / 2),
} satisfies Record<string, Background>;

export function draw(background: Background, rows: number, seed: number): Float64Array {
  const next = background(new Random(seed));
  return Float64Array.from({ length: rows }, (_, row) => next(row));
}

export interface Fault {
  rows: number;
  /** The faulty value, given the true one, the one before the fault and a unit of size with a random sign. */
  value(clean: number, before: number, unit: number, random: Random): number;
}

export const FAULTS = {
  spike: { rows: 1, value: (clean, _, unit) => clean + 8 * unit },
  'short shift': { rows: 6, value: (clean, _, unit) => clean + 6 * unit },
  'long shift': { rows: 40, value: (clean, _, unit) => clean + 4 * unit },
  burst: { rows: 40, value: (clean, _, unit, random) => clean + 4 * unit * random.normal() },
  stuck: { rows: 40, value: (_, before) => before },
} satisfies Record<string, Fault>;

/** Plants `count` faults, one in each equal part of the series, and returns their first rows. */
export function plant(
  series: Float64Array,
  fault: Fault,
  count: number,
  unit: number,
  seed: number,
): number[] {
  const random = new Random(-seed);
  const part = Math.floor(series.length / count);
  return Array.from({ length: count }, (_, index) => {
    const start = index * part + 1 + random.index(part - fault.rows - 1);
    const signed = random.uniform() < 0.5 ? -unit : unit;
    for (let row = start; row < start + fault.rows; row++) {
      series[row] = fault.value(series[row], series[start - 1], signed, random);
    }
    return start;
  });
}

/** How many faults have a flagged row, how many of their rows are flagged, and how many other rows. */
export function scoreFlags(flags: ArrayLike<number>, starts: number[], { rows }: Fault) {
  const all = Array.from(flags);
  const inside = starts.map((start) => all.slice(start, start + rows).filter(Boolean).length);
  const covered = inside.reduce((sum, count) => sum + count, 0);
  return { hit: inside.filter(Boolean).length, covered, stray: all.filter(Boolean).length - covered };
}

/** The value of a row, given its noise and the changes up to it. */
export type Change = (noise: number, row: number, passed: number[]) => number;

export const CHANGES = {
  'small step': (noise, _, passed) => noise + 1.5 * (passed.length % 2),
  step: (noise, _, passed) => noise + 4 * (passed.length % 2),
  'huge step': (noise, _, passed) => noise + 1000 * passed.length,
  variance: (noise, _, passed) => noise * (passed.length % 2 ? 3 : 1),
  bend: (noise, row, passed) => passed.reduce((sum, at, i) => sum + (i % 2 ? -0.1 : 0.1) * (row - at), noise),
} satisfies Record<string, Change>;

/** Plants `count` changes at uneven distances, and returns their rows. */
export function plantChanges(series: Float64Array, change: Change, count: number, seed: number): number[] {
  const random = new Random(-seed);
  const spacing = series.length / (count + 1);
  const rows = Array.from({ length: count }, (_, i) =>
    Math.round(spacing * (i + 0.75 + random.uniform() / 2)),
  );
  series.forEach(
    (noise, row) =>
      (series[row] = change(
        noise,
        row,
        rows.filter((at) => at <= row),
      )),
  );
  return rows;
}

export const segmentStarts = (segments: ArrayLike<number>) =>
  Array.from(segments).flatMap((segment, row) => (row > 0 && segment !== segments[row - 1] ? [row] : []));

/** The distance from each planted change to the nearest found one. */
export const changeErrors = (found: number[], planted: number[]) =>
  planted.map((row) => Math.min(...found.map((other) => Math.abs(other - row))));
