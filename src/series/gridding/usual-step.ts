import { mean, variance } from '../../numeric/statistics.js';
import { pickQuantile } from '../../numeric/vectors.js';
import { DAY_MS, HOUR_MS } from '../time/duration.js';

/** The share of the distances that the shortest kind must have to count as the step, and not as stray rows. */
const SUBSTANTIAL = 0.1;
/** A common divisor of the distances is the step only if the median distance has at most this many. */
const MOST_SKIPPED = 64;
/** The same for the shortest distance of a series that is logged on change. */
const MOST_SCANS = 16;
/** A rate counts as the new one once it has lasted for this many rows. */
const NEW_RATE_ROWS = 16;
const ROUND_MS = [
  DAY_MS,
  HOUR_MS,
  900_000,
  300_000,
  60_000,
  10_000,
  5000,
  1000,
  100,
  10,
  1,
  0.1,
  0.01,
  1e-3,
  1e-4,
  1e-5,
];

export interface UsualStep {
  /** In ticks, and a whole number of them. */
  step: number;
  /** False where the rows come at no fixed rate, so that the step is merely their typical distance. */
  regular: boolean;
}

/** The roundest time, in ticks, that lies within `tolerance` of `ticks`. */
export function roundest(ticks: number, tolerance: number, ticksPerMs: number): number {
  for (const ms of ROUND_MS) {
    const unit = Math.round(ms * ticksPerMs);
    const rounded = Math.round(ticks / unit) * unit;
    if (Math.abs(rounded - ticks) <= tolerance) return rounded;
  }
  return Math.round(ticks);
}

const quantileOf = (values: Float64Array, share: number): number => pickQuantile(values.slice(), share);

function around(distances: Float64Array, step: number): Float64Array {
  const near = new Float64Array(distances.length);
  let count = 0;
  for (const distance of distances)
    if (distance > 0.5 * step && distance < 1.5 * step) near[count++] = distance;
  return near.subarray(0, count);
}

function shareWhere(values: Float64Array, test: (value: number) => boolean): number {
  let count = 0;
  for (let at = 0; at < values.length; at++) if (test(values[at])) count++;
  return count / values.length;
}

/** How closely the latest rows keep to fixed times a step apart, in units of what chance gives. */
function punctuality(distances: Float64Array, step: number): number {
  const recent = distances.subarray(-1024);
  let angle = 0;
  let x = 0;
  let y = 0;
  for (const distance of recent) {
    angle += (2 * Math.PI * (distance % step)) / step;
    x += Math.cos(angle);
    y += Math.sin(angle);
  }
  return Math.hypot(x, y) / Math.sqrt(recent.length);
}

/** The centre of the distances that are about `rough`, which jitter scatters to both sides of the step. */
function settle(distances: Float64Array, rough: number, ticksPerMs: number): number {
  let near = around(distances, rough);
  for (let round = 0; ; round++) {
    const middle = quantileOf(near, 0.5);
    if (shareWhere(near, (distance) => distance === middle) > 0.6) return middle;
    if (round === 3) break;
    near = around(distances, mean(near));
  }
  const centre = mean(near);
  const tolerance = Math.min(centre / 8, 3 * Math.sqrt(variance(near) / near.length));
  const estimate = Math.max(1, roundest(centre, tolerance, ticksPerMs));
  // Wide jitter biases the centre, but the rows still gather around the round times that the logger aims at.
  const round = Math.max(1, roundest(centre, centre / 3, ticksPerMs));
  return punctuality(distances, round) > Math.max(2.5, punctuality(distances, estimate)) ? round : estimate;
}

/** 1 if all distances are whole numbers of steps, and near 0 if they take no notice of the step. */
const agreementWith = (distances: Float64Array, step: number): number =>
  mean(distances.map((distance) => Math.cos((2 * Math.PI * distance) / step)));

/** Whether the distances are whole numbers of steps, give or take jitter. */
function fits(distances: Float64Array, step: number): boolean {
  const recent = distances.subarray(-1024);
  if (around(recent, step).length > 0.7 * recent.length) return true;
  return agreementWith(recent, step) > 0.3 + 0.6 / Math.sqrt(recent.length);
}

function commonDivisor(distances: Float64Array): number {
  let divisor = distances[0];
  for (let at = 1; at < distances.length && divisor > 1; at++) {
    for (let rest = distances[at] % divisor; rest > 0;) [divisor, rest] = [rest, divisor % rest];
  }
  return divisor;
}

/** The shortest distance that many rows keep. The longer ones are then gaps. */
export function usualStep(distances: Float64Array, ticksPerMs: number): UsualStep {
  const step = settle(distances, quantileOf(distances, SUBSTANTIAL), ticksPerMs);
  const day = DAY_MS * ticksPerMs;
  // Mondays, Wednesdays and Fridays are not every second day with jitter.
  if (step > day && step <= 3 * day && commonDivisor(distances) === day) return { step: day, regular: true };
  if (fits(distances, step)) return { step, regular: true };
  const typical = quantileOf(distances, 0.5);
  const common = settle(distances, typical, ticksPerMs);
  if (shareWhere(distances, (distance) => Math.abs(distance / common - 1) < 0.25) > 0.55) {
    return { step: common, regular: true };
  }
  const divisor = commonDivisor(distances);
  // A clock that is too coarse for the rate, as milliseconds are for 400 Hz.
  const rounded = shareWhere(distances, (distance) => distance === 2 * divisor || distance === 3 * divisor);
  if (rounded > 0.9 && divisor <= 1000 * ticksPerMs) return { step: 3 * divisor, regular: true };
  if (typical <= MOST_SKIPPED * divisor) return { step: divisor, regular: true };
  return { step: Math.max(1, roundest(typical, typical / 4, ticksPerMs)), regular: false };
}

/** The step at which a logger looks for changes. A slow signal hardly ever moves far enough within one. */
export function scanStep(distances: Float64Array, usual: number): number {
  const divisor = commonDivisor(distances);
  return usual <= MOST_SCANS * divisor && agreementWith(distances.subarray(-1024), usual) < 0.8
    ? divisor
    : usual;
}

/** The step of the latest rows, where the rate has changed from `usual` to another one. */
export function changedStep(distances: Float64Array, usual: number, ticksPerMs: number): number | undefined {
  if (distances.length < NEW_RATE_ROWS + 4) return undefined;
  const recent = distances.subarray(-NEW_RATE_ROWS);
  const rough = quantileOf(recent, 0.5);
  const isRough = (distance: number): boolean => Math.abs(distance / rough - 1) < 0.25;
  const hasShorter = shareWhere(recent, (distance) => distance < 0.75 * rough) > 1 / NEW_RATE_ROWS;
  if (Math.abs(Math.log(rough / usual)) < 0.15 || hasShorter || shareWhere(recent, isRough) < 0.75)
    return undefined;
  let first = distances.length;
  let span = 0;
  for (let others = 0; first > 0 && others < 4;) {
    const distance = distances[--first];
    others = isRough(distance) ? 0 : others + 1;
    if (others === 0) span += distance;
  }
  // A short burst of rows is no new rate.
  return span < 3 * usual ? undefined : settle(distances.subarray(first), rough, ticksPerMs);
}
