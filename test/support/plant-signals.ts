// Made-up plant signals with known answers, for the detectors' tests and benchmark. Six weeks of quarter-hours.
import type { FaultKind } from '../../src/model/reasons.js';
import { Random } from '../../src/numeric/random.js';

export const ROWS = 4032;
export const DAY = 96;

export type Signal = (random: Random) => Float64Array[];

export const rowsOf = (value: (row: number) => number) =>
  Float64Array.from({ length: ROWS }, (_, row) => value(row));
export const between = (random: Random, low: number, high: number) => low + (high - low) * random.uniform();
export const whole = (random: Random, low: number, high: number) => low + random.index(high - low + 1);
export const wave = (row: number, period = DAY) => Math.sin((2 * Math.PI * row) / period);
export const noisy = (random: Random, size: number, value: (row: number) => number) =>
  rowsOf((row) => value(row) + size * random.normal());

/** Stationary, with variance 1. */
export function autoregression(random: Random, carry: number) {
  let value = random.normal();
  return rowsOf(() => (value = carry * value + Math.sqrt(1 - carry ** 2) * random.normal()));
}

export function runningSum(value: (row: number) => number) {
  let sum = 0;
  return rowsOf((row) => (sum += value(row)));
}

export function poisson(random: Random, mean: number) {
  let count = 0;
  for (let time = -Math.log(random.uniform()); time < mean; time -= Math.log(random.uniform())) count++;
  return count;
}

export function student(random: Random, degrees: number) {
  let squares = 0;
  for (let term = 0; term < degrees; term++) squares += random.normal() ** 2;
  return random.normal() / Math.sqrt(squares / degrees);
}

/** The number of the stretch that each row lies in, given the length of each stretch. */
export function stretches(length: (stretch: number) => number) {
  let stretch = -1;
  let left = 0;
  return rowsOf(() => {
    if (left-- <= 0) left = length(++stretch) - 1;
    return stretch;
  });
}

export const white = (random: Random) => noisy(random, 1, () => 0);
export const persistent = (random: Random) => autoregression(random, 0.9);
export const walk = (random: Random) => runningSum(() => random.normal());
export const daily = (random: Random) => noisy(random, 0.5, (row) => 10 * wave(row));
export const load = (row: number) => 8 * wave(row, 2 * DAY) ** 2 * (Math.floor(row / DAY) % 7 >= 5 ? 0.4 : 1);
export const week = (random: Random) => noisy(random, 0.5, (row) => 10 + load(row));
export const duty = (random: Random) =>
  stretches((stretch) => (stretch % 2 ? whole(random, 20, 60) : whole(random, 30, 90))).map((stretch) =>
    stretch % 2 ? 50 + random.normal() : 0,
  );

export function bursts(random: Random, chance = 0.015) {
  let left = 0;
  return rowsOf(() => {
    if (random.uniform() < chance) left = Math.max(left, whole(random, 1, 5));
    return left-- > 0 ? between(random, 50, 100) : 0;
  });
}

export function solar(random: Random) {
  const clouds = autoregression(random, 0.8);
  let cover = 1;
  return rowsOf((row) => {
    if (row % DAY === 0) cover = random.uniform() < 0.5 ? between(random, 0.2, 0.8) : 1;
    const passing = cover === 1 ? 1 : Math.max(0.2, Math.min(1.25, 1 + 0.3 * clouds[row]));
    return 100 * Math.max(0, wave(row - 24)) * cover * passing;
  });
}

function job(random: Random) {
  const values = noisy(random, 0.2, () => 5);
  for (let start = 0; start < ROWS; start += DAY)
    values[start + whole(random, 6, 10)] += between(random, 18, 22);
  return values;
}

export function sensors(random: Random) {
  const a = autoregression(random, 0.95);
  const b = autoregression(random, 0.95);
  return Array.from({ length: 8 }, (_, column) => {
    const angle = (column * Math.PI) / 8;
    return noisy(random, 0.1, (row) => Math.cos(angle) * a[row] + Math.sin(angle) * b[row]);
  });
}

export const HEALTHY = {
  white: (random) => [white(random)],
  persistent: (random) => [persistent(random)],
  heavy: (random) => [rowsOf(() => student(random, 5))],
  walk: (random) => [walk(random)],
  ramp: (random) => [noisy(random, 1, (row) => 0.01 * row)],
  rounded: (random) => [autoregression(random, 0.99).map((value) => Math.round(1.5 * value))],
  duty: (random) => [duty(random)],
  counter: (random) => [runningSum(() => poisson(random, 20)).map((total) => total % 6000)],
  week: (random) => [week(random)],
  solar: (random) => [solar(random)],
  bursts: (random) => [bursts(random)],
  job: (random) => [job(random)],
  sensors,
} satisfies Record<string, Signal>;

export interface Faulty {
  columns: Float64Array[];
  /** Each must be flagged, from `start` to 10 rows after `end`, or within its first `within` rows. */
  faults: { start: number; end: number; within?: number }[];
  kind: FaultKind;
}

/** Makes a signal with a fault near row `at`. */
export type Fault = (random: Random, at: number) => Faulty;

/** Changes `rows` rows from `start` in the last column. */
export function spoil(
  kind: FaultKind,
  signal: Float64Array | Float64Array[],
  start: number,
  rows: number,
  change: (value: number, row: number, clean: Float64Array) => number,
): Faulty {
  const columns = Array.isArray(signal) ? signal : [signal];
  const clean = columns[columns.length - 1];
  const end = Math.min(ROWS, start + rows);
  const spoilt = clean.map((value, row) => (row >= start && row < end ? change(value, row, clean) : value));
  return { columns: columns.with(-1, spoilt), faults: [{ start, end }], kind };
}

export const dayOf = (row: number) => row - (row % DAY);

export const FAULTY = {
  spike: (random, at) => spoil('spike', white(random), at, 1, (value) => value + 10),
  three_spikes: (random, at) => {
    const starts = [at, at + 300, at + 600];
    const values = white(random).map((value, row) => value + (starts.includes(row) ? 10 : 0));
    return { columns: [values], faults: starts.map((start) => ({ start, end: start + 1 })), kind: 'spike' };
  },
  spike_in_cycle: (random, at) => spoil('spike', daily(random), dayOf(at) + 72, 1, (value) => value + 10),
  spike_in_walk: (random, at) => spoil('spike', walk(random), at, 1, (value) => value + 15),
  tall_burst: (random, at) => spoil('spike', bursts(random), at, 3, () => 400),
  shift: (random, at) => ({
    ...spoil('level', white(random), at, ROWS, (value) => value + 5),
    faults: [{ start: at, end: ROWS, within: 20 }],
  }),
  drift: (random, at) =>
    spoil('drift', white(random), at, ROWS, (value, row) => value + (8 * (row - at)) / (ROWS - 1 - at)),
  stuck: (random, at) => spoil('stuck', persistent(random), at, 48, (_, __, clean) => clean[at]),
  rough: (random, at) => spoil('noise', white(random), at, 200, () => 4 * random.normal()),
  missed_cycle: (random) =>
    spoil('shape', week(random), DAY * whole(random, 28, 32), DAY, (value, row) => value - load(row)),
  odd_shape: (random, at) => {
    const tooth = (row: number) => (row % 64) / 6.3;
    return spoil(
      'shape',
      noisy(random, 0.3, tooth),
      at - (at % 64),
      64,
      (value, row) => value + 10 - 2 * tooth(row),
    );
  },
  stays_on: (random, at) => spoil('stuck', duty(random), at, 400, () => 50 + random.normal()),
  broken_relation: (random, at) => {
    const first = persistent(random);
    const other = persistent(random);
    const columns = [first, noisy(random, 0.1, (row) => first[row])];
    return spoil('relation', columns, at, 200, (value, row) => value - first[row] + other[row]);
  },
} satisfies Record<string, Fault>;

export function drawFault(fault: Fault, seed: number): Faulty {
  const random = new Random(seed);
  return fault(random, whole(random, 2400, 3199));
}

export const isNearFault = ({ faults }: Faulty, row: number) =>
  faults.some(({ start, end }) => row >= start - 100 && row < end + 100);

/** Every fault is flagged, and nothing that is more than 100 rows from one. */
export const isFound = (faulty: Faulty, labels: Int32Array) =>
  faulty.faults.every(({ start, end, within }) =>
    labels.subarray(start, within ? start + within : end + 10).includes(1),
  ) && labels.every((label, row) => label === 0 || isNearFault(faulty, row));
