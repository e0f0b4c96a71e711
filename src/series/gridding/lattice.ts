import { median, robustDeviation } from '../../numeric/statistics.js';
import { DAY_MS, WEEK_MS } from '../time/duration.js';
import { type Axis, modulo, type Timeline } from './axis.js';
import { roundest } from './usual-step.js';

const PHASE_ROWS = 128;
/** The first day of 1970 was a Thursday. */
const FIRST_MONDAY_MS = 4 * DAY_MS;

const remainder = (time: bigint, step: number): number => modulo(Number(time % BigInt(step)), step);

const evenAxis = (start: bigint, step: number, indices: Float64Array): Axis => ({
  step,
  indices,
  timeAt: (index) => start + BigInt(step) * BigInt(index),
});

/** The ticks from the origin to the step nearest to it, judged by the latest rows. */
function phaseOf({ origin, offsets, deciding, ticksPerMs }: Timeline, step: number): number {
  const recent = offsets.subarray(Math.max(0, deciding - PHASE_ROWS), deciding);
  if (recent.every((offset) => offset % step === 0)) return 0;
  const sum = (of: (angle: number) => number): number =>
    recent.reduce((total, offset) => total + of((2 * Math.PI * offset) / step), 0);
  const rough = (step * Math.atan2(sum(Math.sin), sum(Math.cos))) / (2 * Math.PI);
  const residuals = recent.map((offset) => modulo(offset - rough + step / 2, step) - step / 2);
  const tolerance = Math.min(step / 4, (4 * robustDeviation(residuals)) / Math.sqrt(recent.length));
  // Loggers aim at round times.
  const pastStep = remainder(origin, step);
  const phase = roundest(pastStep + rough + median(residuals), tolerance, ticksPerMs) - pastStep;
  return phase - step * Math.round(phase / step);
}

function disorderOf(indices: Float64Array, rows: number): { shared: number; skips: number } {
  let shared = 0;
  let skips = 0;
  for (let row = 1; row < rows; row++) {
    const advance = indices[row] - indices[row - 1];
    if (advance === 0) shared++;
    else if (advance > 1) skips++;
  }
  return { shared, skips };
}

/**
 * Gives each row the step nearest to it. A logger either aims at fixed times or waits a step after each row, and
 * so drifts. Both are tried.
 */
export function snapToSteps(timeline: Timeline, step: number): Axis {
  const { origin, offsets, deciding } = timeline;
  const phase = phaseOf(timeline, step);
  const fixed = new Float64Array(offsets.length);
  for (let row = 0; row < fixed.length; row++) fixed[row] = Math.round((offsets[row] - phase) / step);
  const drifting = new Float64Array(offsets.length);
  for (let row = 1; row < drifting.length; row++) {
    drifting[row] = drifting[row - 1] + Math.round((offsets[row] - offsets[row - 1]) / step);
  }
  const ofFixed = disorderOf(fixed, deciding);
  const ofDrifting = disorderOf(drifting, deciding);
  const drifts =
    ofDrifting.shared <= ofFixed.shared &&
    ofDrifting.shared + ofDrifting.skips < ofFixed.shared + ofFixed.skips;
  return drifts
    ? evenAxis(origin - BigInt(step) * BigInt(drifting[deciding - 1]), step, drifting)
    : evenAxis(origin + BigInt(phase), step, fixed);
}

/** Of the rows that share a step, only the nearest stays on it. A mean would be smoother than a single reading. */
export function thinned(axis: Axis, { origin, offsets }: Timeline): Axis {
  const indices = axis.indices.slice();
  const zero = Number(axis.timeAt(0) - origin);
  const away = (row: number): number => Math.abs(offsets[row] - zero - axis.indices[row] * axis.step);
  for (let first = 0, end: number; first < indices.length; first = end) {
    let nearest = first;
    for (end = first + 1; indices[end] === indices[first]; end++)
      if (away(end) < away(nearest)) nearest = end;
    for (let row = first; row < end; row++) indices[row] += Math.sign(row - nearest) / 2;
  }
  return { ...axis, indices };
}

/** Gives each row the step that it lies in. As with GROUP BY, steps start at round times and are named by their start. */
export function groupIntoSteps({ origin, offsets, ticksPerMs }: Timeline, step: number): Axis {
  const weekly = step % (WEEK_MS * ticksPerMs) === 0;
  const pastStart = remainder(origin - BigInt(weekly ? FIRST_MONDAY_MS * ticksPerMs : 0), step);
  return evenAxis(
    origin - BigInt(pastStart),
    step,
    offsets.map((offset) => Math.floor((offset + pastStart) / step)),
  );
}
