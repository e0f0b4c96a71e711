// Further kinds of healthy and faulty signal, in the form of those in plant-signals.ts.
import type { Random } from '../../src/numeric/random.js';
import {
  autoregression,
  between,
  bursts,
  DAY,
  daily,
  dayOf,
  duty,
  type Fault,
  load,
  noisy,
  persistent,
  poisson,
  ROWS,
  rowsOf,
  runningSum,
  sensors,
  type Signal,
  solar,
  spoil,
  stretches,
  student,
  walk,
  wave,
  week,
  white,
  whole,
} from './plant-signals.js';

/** Cycles of varying length, each with the shape that `shape` has from 0 to 1. */
function cycles(random: Random, shortest: number, longest: number, shape: (phase: number) => number) {
  let row = 0;
  let length = 0;
  return rowsOf(() => {
    if (row >= length) [row, length] = [0, whole(random, shortest, longest)];
    return shape(row++ / length);
  });
}

function lagging(values: Float64Array, weight: number) {
  let mean = values[0];
  return values.map((value) => (mean += weight * (value - mean)));
}

const withNoise = (random: Random, size: number, values: Float64Array) =>
  noisy(random, size, (row) => values[row]);
const batch = (phase: number) =>
  phase < 0.3 ? phase / 0.3 : phase < 0.7 ? 1 : Math.exp(-12 * (phase - 0.7));
const batches = (random: Random) => withNoise(random, 0.02, cycles(random, 70, 110, batch));
const tank = (random: Random) =>
  withNoise(
    random,
    0.01,
    cycles(random, 100, 200, (phase) => Math.min(phase / 0.85, (1 - phase) / 0.15)),
  );
const shifts = (random: Random) =>
  noisy(random, 1, (row) => (row % DAY >= 24 && row % DAY < 72 && Math.floor(row / DAY) % 7 < 5 ? 40 : 10));
const meter = (random: Random, running: (row: number) => number = () => 1) =>
  runningSum((row) => running(row) * poisson(random, 5 + 2 * load(row)));
const smooth = (random: Random) => lagging(lagging(autoregression(random, 0.9), 0.1), 0.1);
const counts = (random: Random) => rowsOf((row) => poisson(random, 12 + 10 * wave(row)));

function weather(random: Random) {
  const fronts = autoregression(random, 0.995);
  return noisy(random, 0.1, (row) => 12 + 4 * wave(row) + 3 * fronts[row]);
}

function turbine(random: Random) {
  const east = autoregression(random, 0.98);
  const north = autoregression(random, 0.98);
  const wind = east.map((value, row) => 5 * Math.hypot(value, north[row]));
  return [wind, noisy(random, 0.01, (row) => Math.min(1, (wind[row] / 11) ** 3))];
}

function setPoints(random: Random) {
  const levels = Array.from({ length: 200 }, () => 10 * whole(random, 2, 5));
  return withNoise(
    random,
    0.3,
    stretches(() => whole(random, 40, 160)).map((stretch) => levels[stretch]),
  );
}

export const MORE_HEALTHY = {
  skewed: (random) => [rowsOf(() => -Math.log(random.uniform()))],
  log_normal: (random) => [persistent(random).map((value) => Math.exp(0.6 * value))],
  very_heavy: (random) => [rowsOf(() => student(random, 3))],
  rare_counts: (random) => [rowsOf(() => poisson(random, 0.1))],
  daily_counts: (random) => [counts(random)],
  rare_bursts: (random) => [bursts(random, 0.005)],
  smooth: (random) => [smooth(random)],
  noisy_walk: (random) => [withNoise(random, 10, walk(random))],
  slow_ramp: (random) => [noisy(random, 1, (row) => 0.001 * row)],
  slow_curve: (random) => [noisy(random, 1, (row) => 20 * wave(row, 5000))],
  growth: (random) => [
    rowsOf((row) => Math.exp(row / 2500) * (10 + 3 * wave(row)) * (1 + 0.03 * random.normal())),
  ],
  odd_period: (random) => [noisy(random, 0.3, (row) => 10 * wave(row, 37.3))],
  tides: (random) => [noisy(random, 0.05, (row) => wave(row, 49.68) + 0.45 * wave(row, 48))],
  weather: (random) => [weather(random)],
  shifts: (random) => [shifts(random)],
  batches: (random) => [batches(random)],
  tank: (random) => [tank(random)],
  thermostat: (random) => [withNoise(random, 0.2, lagging(duty(random), 0.05))],
  on_off: (random) => [duty(random).map(Math.sign)],
  set_points: (random) => [setPoints(random)],
  clipped: (random) => [persistent(random).map((value) => Math.max(-1, Math.min(1, value)))],
  meter: (random) => [meter(random)],
  volatile: (random) => [
    autoregression(random, 0.98).map((value) => Math.exp(0.4 * value) * random.normal()),
  ],
  with_gaps: (random) => {
    const outages = stretches((stretch) => (stretch % 2 ? whole(random, 5, 120) : whole(random, 300, 900)));
    return [weather(random).map((value, row) => (outages[row] % 2 || random.uniform() < 0.05 ? NaN : value))];
  },
  turbine,
  unrelated: (random) => [
    walk(random),
    walk(random),
    persistent(random),
    week(random),
    duty(random),
    white(random),
  ],
} satisfies Record<string, Signal>;

export const MORE_FAULTY = {
  dip: (random, at) => spoil('spike', persistent(random), at, 2, (value) => value - 6),
  small_shift: (random, at) => spoil('level', white(random), at, 300, (value) => value + 2),
  early_shift: (random, at) => spoil('level', week(random), at, 150, (value) => value - 3),
  jump_in_walk: (random, at) => spoil('level', walk(random), at, 100, (value) => value + 20),
  spike_in_smooth: (random, at) => spoil('spike', smooth(random), at, 1, (value) => value + 0.3),
  spike_in_ramp: (random, at) =>
    spoil(
      'spike',
      noisy(random, 1, (row) => 0.01 * row),
      at,
      1,
      (value) => value - 12,
    ),
  spike_in_weather: (random, at) => spoil('spike', weather(random), at, 1, (value) => value + 4),
  spike_at_night: (random, at) => spoil('spike', solar(random), dayOf(at) + 4, 3, () => 40),
  ramp_turns: (random, at) =>
    spoil(
      'drift',
      noisy(random, 1, (row) => 0.01 * row),
      at,
      ROWS,
      (value, row) => value - 0.06 * (row - at),
    ),
  drift_in_cycle: (random, at) =>
    spoil('drift', daily(random), at, ROWS, (value, row) => value + 0.005 * (row - at)),
  stuck_by_day: (random, at) =>
    spoil('stuck', solar(random), dayOf(at) + 36, 24, (_, __, clean) => clean[dayOf(at) + 36]),
  drops_to_zero: (random, at) => spoil('stuck', counts(random), dayOf(at) + 10, 30, () => 0),
  goes_quiet: (random, at) => spoil('stuck', white(random), at, 150, (value) => 0.03 * value),
  stays_off: (random, at) => spoil('stuck', duty(random), at, 400, () => 0),
  meter_stops: (random, at) => ({
    ...spoil('stuck', white(random), at, 100, () => 0),
    columns: [meter(random, (row) => Number(row < at || row >= at + 100))],
  }),
  rough_cycle: (random, at) =>
    spoil('noise', daily(random), at, 150, (value) => value + 1.5 * random.normal()),
  hunting: (random, at) =>
    spoil('noise', persistent(random), at, 150, (value, row) => value + 1.5 * wave(row, 5)),
  weekend_work: (random) => spoil('shape', shifts(random), 33 * DAY + 24, 48, (value) => value + 30),
  flat_top: (random, at) =>
    spoil('shape', daily(random), dayOf(at), 48, (value) => Math.min(value, 5 + 0.5 * random.normal())),
  odd_batch: (random, at) =>
    spoil(
      'shape',
      batches(random),
      at,
      90,
      (_, row) => 0.5 + 0.4 * wave(row - at, 30) + 0.02 * random.normal(),
    ),
  tank_stalls: (random, at) =>
    spoil('stuck', tank(random), at, 300, (_, __, clean) => clean[at] + 0.01 * random.normal()),
  weak_duty: (random, at) => spoil('level', duty(random), at, 300, (value) => 0.7 * value),
  sensor_offset: (random, at) => spoil('relation', sensors(random), at, 300, (value) => value + 0.6),
  derated: (random, at) =>
    spoil('relation', turbine(random), at, 400, (value) => between(random, 0.5, 0.55) * value),
} satisfies Record<string, Fault>;
