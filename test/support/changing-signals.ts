// Made-up signals with known changes, on the rows of plant-signals.ts.
import { Random } from '../../src/numeric/random.js';
import { MORE_HEALTHY } from './more-signals.js';
import {
  autoregression,
  bursts,
  DAY,
  HEALTHY,
  noisy,
  persistent,
  rowsOf,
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

const never =
  (make: (random: Random) => Float64Array[]): Maker =>
  (random) => ({ columns: make(random), changes: [], margin: 0 });

/** Cools from 6 to 2 degrees and warms up again, faster in the afternoon. */
function fridge(random: Random) {
  let level = 4;
  let cools = false;
  return rowsOf((row) => {
    cools = level > 6 || (cools && level > 2);
    level += 0.1 * (1 + 0.2 * wave(row, 1440)) - (cools ? 0.25 : 0) + 0.02 * random.normal();
    return level + 0.04 * random.normal();
  });
}

/** Its level and its daily swing both wander. */
function outdoors(random: Random) {
  const fronts = autoregression(random, 0.99);
  const clouds = autoregression(random, 0.98);
  return noisy(random, 0.2, (row) => 4 * fronts[row] + (4 + clouds[row]) * wave(row, 24));
}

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
  noisy_bursts: never((random) => [bursts(random, 0.03).map((value) => value + 2 * random.normal())]),
  fridge: never((random) => [fridge(random)]),
  fridge_warmer: once(20, (random, at) => [from(fridge(random), at, (value) => value + 3)]),
  outdoors: never((random) => [outdoors(random)]),
  tides: never((random) => [noisy(random, 0.05, (row) => 2 * wave(row, 12.42) + 0.7 * wave(row, 12))]),
  tank: never(MORE_HEALTHY.tank),
  saturating: never((random) => [
    autoregression(random, 0.98).map((value) => Math.tanh(value) + 0.01 * random.normal()),
  ]),
  valve: never((random) => [
    autoregression(random, 0.97).map((value) => Math.max(0, Math.min(100, 40 + 35 * value))),
  ]),
  phase_sags: once(20, (random, at) => {
    const demand = autoregression(random, 0.95).map((value, row) => 100 + 30 * wave(row) + 8 * value);
    return [1, 0.95].map((share) => noisy(random, 1, (row) => demand[row] * (row < at ? 1 : share)));
  }),
  noisy_weekdays: never((random) => [
    week(random).map((value, row) => value + (Math.floor(row / DAY) % 7 < 5 ? random.normal() : 0)),
  ]),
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
