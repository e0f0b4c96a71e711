// Made-up signals with known changes, on the rows of plant-signals.ts.
import { Random } from '../../src/numeric/random.js';
import {
  bursts,
  HEALTHY,
  noisy,
  persistent,
  sensors,
  solar,
  wave,
  week,
  white,
  whole,
} from './plant-signals.js';

export interface Changing {
  columns: Float64Array[];
  changes: number[];
  margin: number;
}

type Maker = (random: Random, at: number) => Changing;

const from = (values: Float64Array, at: number, change: (value: number, row: number) => number) =>
  values.map((value, row) => (row < at ? value : change(value, row)));
const once =
  (margin: number, make: (random: Random, at: number) => Float64Array[]): Maker =>
  (random, at) => ({ columns: make(random, at), changes: [at], margin });

const STEADY = Object.entries(HEALTHY)
  .filter(([name]) => !['duty', 'counter'].includes(name))
  .map(([name, signal]): [string, Maker] => [
    name,
    (random) => ({ columns: signal(random), changes: [], margin: 0 }),
  ]);

export const CHANGING: Record<string, Maker> = {
  ...Object.fromEntries(STEADY),
  level: once(10, (random, at) => [from(white(random), at, (value) => value + 2)]),
  three_levels: (random, at) => ({
    columns: [
      from(white(random), at, (value, row) => value + (row < at + 300 ? 3 : row < at + 600 ? 0 : -3)),
    ],
    changes: [at, at + 300, at + 600],
    margin: 10,
  }),
  level_in_persistent: once(10, (random, at) => [from(persistent(random), at, (value) => value + 5)]),
  level_in_week: once(10, (random, at) => [from(week(random), at, (value) => value + 2)]),
  spread: once(50, (random, at) => [from(white(random), at, (value) => 2 * value)]),
  slope: once(100, (random, at) => [from(white(random), at, (value, row) => value + 0.01 * (row - at))]),
  cycle_grows: once(96, (random, at) => [noisy(random, 0.5, (row) => (row < at ? 10 : 20) * wave(row))]),
  relation_flips: once(20, (random, at) => {
    const first = white(random);
    return [first, noisy(random, 0.436, (row) => (row < at ? 0.9 : -0.9) * first[row])];
  }),
  one_sensor: once(20, (random, at) => {
    const columns = sensors(random);
    const chosen = random.index(columns.length);
    return columns.with(
      chosen,
      from(columns[chosen], at, (value) => value + 0.5),
    );
  }),
};

/** Changes in the signals whose own ups and downs are none. */
export const MORE_CHANGING: Record<string, Maker> = {
  bursts_multiply: once(300, (random, at) => {
    const more = bursts(random, 0.08);
    return [from(bursts(random), at, (_, row) => more[row])];
  }),
  level_under_bursts: once(20, (random, at) => [
    from(
      bursts(random).map((value) => value + random.normal()),
      at,
      (value) => value + 3,
    ),
  ]),
  solar_fails: once(300, (random, at) => [from(solar(random), at, (value) => value / 5)]),
  noisy_bursts: (random) => ({
    columns: [bursts(random, 0.03).map((value) => value + 2 * random.normal())],
    changes: [],
    margin: 0,
  }),
  cycle_shrinks: once(40, (random, at) => [
    noisy(random, 1, (row) => 50 + (row < at ? 10 : 5) * wave(row, 40)),
  ]),
};

export function drawChanging(make: Maker, seed: number): Changing {
  const random = new Random(seed);
  return make(random, whole(random, 1200, 2799));
}

export const isRight = ({ changes, margin }: Changing, found: number[]) =>
  found.length === changes.length && found.every((row, index) => Math.abs(row - changes[index]) <= margin);
