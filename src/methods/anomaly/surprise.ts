import { solveNormalEquations } from '../../numeric/linear-algebra.js';
import { changesOf, type Track } from './column.js';
import type { Tolerance } from './level.js';
import { fitLimits, ratioTo } from './limit.js';
import { quantilesOf } from '../../signal/sample.js';

const ORDER = 6;
const MIN_ROWS = 60;
const FITTED_ROWS = 1024;
/** This many wrong rows in a row are no longer replaced by what was expected. */
const LONGEST_SPIKE = 3;

/** The weights by which the last changes predict the next, fitted without the rows near a rare, large one. */
function fitAutoregression(changes: Float64Array, end: number): Float64Array {
  const quantile = quantilesOf(changes, end);
  const cap = 3 * Math.max(quantile(0.97), -quantile(0.03));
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

/** How far each row is from what the rows just before it predict. */
export function judgeSurprise(track: Track, tolerance: Tolerance, symmetric: boolean): Float64Array {
  const { values, reference } = track;
  const ratios = new Float64Array(values.length);
  if (reference.end < MIN_ROWS) return ratios;
  const changes = changesOf(track);
  const weights = fitAutoregression(changes, reference.end);
  const errors = new Float64Array(values.length).fill(NaN);
  for (let row = ORDER; row < errors.length; row++) errors[row] = errorAt(changes, weights, row);
  const usual = quantilesOf(errors, reference.end)(0.5);
  for (let row = ORDER; row < errors.length; row++) errors[row] -= usual;
  const { high, low } = fitLimits(errors, reference, { width: 1, ...tolerance });
  // What goes up comes down: where large steps are seen both ways, the commoner way speaks for the rarer.
  const widest = Math.max(high.size, low.size);
  for (const limit of [high, low])
    if (symmetric || limit.passed >= (reference.healthy ? 1 : 2)) limit.size = widest;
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
  return ratios;
}
