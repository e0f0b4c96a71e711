// Made-up series whose changes are known.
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
