import { T } from './tune.js';
import { solveNormalEquations } from '../../numeric/linear-algebra.js';
import { type Column, sampleQuantile } from './column.js';
import { dateBack, MIN_WINDOWS, runningMean } from './level.js';
import { fitLimit, fitLimits, ratioTo } from './limit.js';

const ORDER = 6;
const MIN_ROWS = 60;
const FITTED_ROWS = 2048;
/** This many wrong rows in a row are no longer replaced by what was expected. */
const LONGEST_SPIKE = 3;

/** The change into each row, and NaN after a gap. */
function changesOf(values: Float64Array, steps: Int32Array): Float64Array {
  const changes = new Float64Array(values.length);
  changes[0] = NaN;
  for (let row = 1; row < values.length; row++)
    changes[row] = steps[row] - steps[row - 1] > 1 ? NaN : values[row] - values[row - 1];
  return changes;
}

/** The weights by which the last changes predict the next, fitted without the rows near a rare, large one. */
function fitAutoregression(changes: Float64Array, end: number): Float64Array {
  const cap = 3 * Math.max(sampleQuantile(changes, end, 0.97), -sampleQuantile(changes, end, 0.03));
  const gram = new Float64Array(ORDER * ORDER);
  const moments = new Float64Array(ORDER);
  const stride = Math.ceil(end / FITTED_ROWS);
  let count = 0;
  for (let row = 0, usable = 0; row < end; row++) {
    usable = Math.abs(changes[row]) <= cap ? usable + 1 : 0;
    if (usable <= ORDER || row % stride !== 0) continue;
    count++;
    for (let i = 0; i < ORDER; i++) {
      const change = changes[row - 1 - i];
      moments[i] += change * changes[row];
      for (let j = 0; j <= i; j++) gram[i * ORDER + j] += change * changes[row - 1 - j];
    }
  }
  for (let i = 0; i < ORDER; i++) gram[i * ORDER + i] *= 1 + 1e-4;
  return count < 5 * ORDER ? moments.fill(0) : solveNormalEquations(gram, moments);
}

function errorAt(changes: Float64Array, weights: Float64Array, row: number): number {
  let error = changes[row];
  for (let lag = 0; lag < ORDER; lag++) error -= weights[lag] * changes[row - 1 - lag];
  return error;
}

/** Raises `ratios` to how far each row is from what the rows just before it predict. */
export function judgeSurprise(
  values: Float64Array,
  { steps, reference }: Column,
  floor: number,
  ratios: Float64Array,
): void {
  if (reference.end < MIN_ROWS) return;
  const changes = changesOf(values, steps);
  const weights = fitAutoregression(changes, reference.end);
  const errors = new Float64Array(values.length).fill(NaN);
  for (let row = ORDER; row < errors.length; row++) errors[row] = errorAt(changes, weights, row);
  const usual = sampleQuantile(errors, reference.end, 0.5);
  for (let row = ORDER; row < errors.length; row++) errors[row] -= usual;
  const { high, low } = fitLimits(errors, reference, { width: 1, floor });
  const ratioOf = (error: number): number => ratioTo(error > 0 ? high : low, Math.abs(error));

  // A wrong row spoils the next predictions, so those are also made with that row mended, and the better counts.
  const mended = changes.slice();
  for (let row = ORDER, lastWrong = -Infinity, wrong = 0; row < errors.length; row++) {
    const isAfter = row - lastWrong <= ORDER + 1;
    const error = isAfter ? errorAt(mended, weights, row) - usual : errors[row];
    const mendedRatio = ratioOf(error);
    const ratio = isAfter ? Math.min(mendedRatio, ratioOf(errors[row])) : mendedRatio;
    if (ratio > ratios[row] && !(isAfter && wrong >= LONGEST_SPIKE)) ratios[row] = ratio;
    if (!isAfter) wrong = 0;
    if (!(mendedRatio > 1) || wrong >= LONGEST_SPIKE) continue;
    wrong++;
    lastWrong = row;
    mended[row] -= error;
    if (row + 1 < mended.length) mended[row + 1] += error;
  }
}

/** A signal must be at least this many times rougher or calmer than usual. */
const ROUGHER = T('rougher', 1.6);
const CALMER = T('calmer', 5);

/** Raises `rough` and `calm` to how much more, or less, the values change from row to row than they usually do. */
export function judgeNoise(
  values: Float64Array,
  { steps, reference }: Column,
  floor: number,
  rough: Float64Array,
  calm: Float64Array,
): void {
  const { end, healthy } = reference;
  const sizes = changesOf(values, steps);
  for (let row = 0; row < sizes.length; row++) sizes[row] = Math.abs(sizes[row]);
  // The cap keeps one spike from passing for a rough stretch.
  const cap = Math.max(floor, 2 * sampleQuantile(sizes, end, 0.9));
  let sum = 0;
  let count = 0;
  for (let row = 0; row < sizes.length; row++) {
    if (sizes[row] > cap) sizes[row] = cap;
    if (row < end && sizes[row] >= 0) [sum, count] = [sum + sizes[row], count + 1];
  }
  const usual = sum / count;
  if (!(usual > 0)) return;
  for (let row = 0; row < sizes.length; row++) sizes[row] = sizes[row] / usual - 1;
  for (const width of [16, 64]) {
    if (end < MIN_WINDOWS * width) break;
    const means = runningMean(sizes, width);
    const drops = new Float64Array(means.length);
    for (let row = 0; row < means.length; row++)
      drops[row] = means[row] >= 0 ? 0 : -Math.log(1.001 + means[row]);
    const high = fitLimit(means, 1, reference, {
      width,
      floor: Math.max(ROUGHER - 1, floor / usual / Math.sqrt(width)),
    });
    const low = fitLimit(drops, 1, reference, { width, floor: floor > usual ? Infinity : Math.log(CALMER) });
    for (let row = 0, flagged = false; row < means.length; row++) {
      if (Number.isNaN(means[row])) continue;
      const isRough = means[row] > 0;
      const ratios = isRough ? rough : calm;
      const ratio = isRough ? ratioTo(high, means[row]) : ratioTo(low, drops[row]);
      if (ratio > ratios[row]) ratios[row] = ratio;
      if (ratio > 1 && !flagged && !healthy) dateBack(ratios, sizes, row, means[row], 2 * width);
      flagged = ratio > 1;
      if (flagged) sizes[row] = NaN;
    }
  }
}
