import { DAY_MS, WEEK_MS } from '../time/duration.js';
import type { Layout } from './choose-axis.js';
import type { GridOptions } from './options.js';

/** A series has at most this many steps for each row, and `SPARE_CELLS` values besides. */
export const STEPS_PER_ROW = 8;
export const SPARE_CELLS = 2 ** 18;
const LONGEST_GAP = 1000;
const VISIBLE_GAP = 256;
/** After this many steps, what lies before a long gap adds nothing to a forecast. */
const ENOUGH_STEPS = 512;

/** The rows on consecutive steps from 0, with gaps that a model can afford. */
export interface Packed {
  /** -1 for a row that is left out. */
  steps: Int32Array;
  length: number;
  /** The index on the axis of a step. */
  indexAt(step: number): number;
  /** The steps that were cut out of long gaps. */
  cut: number;
}

const greatestDivisor = (a: number, b: number): number => (b === 0 ? a : greatestDivisor(b, a % b));

/** The steps by which a gap can be shortened without shifting the seasons, as far as `limit` allows. */
function cycleOf(stepMs: number, season: number, limit: number): number {
  const calendar = [WEEK_MS / stepMs, DAY_MS / stepMs, stepMs > 27 * DAY_MS ? 12 : 1, 1];
  const cycles = calendar
    .filter(Number.isInteger)
    .map((steps) => (steps * season) / greatestDivisor(steps, season));
  return cycles.find((steps) => steps <= limit) ?? 1;
}

/** The first row that a forecast should see. Before it lie stray rows, or a history from long ago. */
function firstUsefulRow(indices: Float64Array, mostSteps: number, held: boolean): number {
  const last = indices.length - 1;
  let steps = 1;
  for (let row = last; row > 0; row--) {
    const gap = indices[row] - indices[row - 1];
    const isStray = row <= Math.max(1, (last - row) / 50) && gap > Math.max(64, held ? 4 * steps : steps / 2);
    const isLongAgo =
      gap > Math.max(64, (held ? 16 : 2) * steps) && last - row >= Math.min(row, ENOUGH_STEPS);
    if (isStray || isLongAgo) return row;
    steps += Math.min(gap, held ? mostSteps / 2 : Math.max(LONGEST_GAP, 2 * last));
    if (steps > mostSteps) return row;
  }
  return 0;
}

export function pack({ axis, held }: Layout, stepMs: number, deciding: number, options: GridOptions): Packed {
  const { indices } = axis;
  const { everyRow, season = 1 } = options;
  const holds = held.includes(true);
  const spare = Math.ceil(SPARE_CELLS / held.length);
  const mostSteps = STEPS_PER_ROW * indices.length + spare;
  const longest = holds && !everyRow ? mostSteps / 2 : Math.max(LONGEST_GAP, 2 * deciding);
  const cycle = cycleOf(stepMs, season, Math.max(longest / 2, Math.min(season, longest)));
  const visible = cycle * Math.ceil(VISIBLE_GAP / cycle);
  const first = everyRow ? 0 : firstUsefulRow(indices, mostSteps, holds);

  const steps = new Int32Array(indices.length).fill(-1);
  /** From each of these steps on, the index on the axis is so much ahead of the step. */
  const marks: { step: number; ahead: number }[] = [];
  let step = -1;
  let previous = NaN;
  let cut = 0;
  for (let row = first; row < indices.length; row++) {
    const index = Math.floor(indices[row]);
    const between = index !== indices[row];
    if (between && !everyRow) continue;
    const gap = step < 0 ? 1 : index - previous;
    let advance = between ? Math.max(1, gap) : gap;
    // A detector must still see a gap, or it would take what has changed meanwhile for a jump.
    if (advance > longest) advance = ((gap - 1) % cycle) + 1 + (everyRow ? visible : 0);
    if (everyRow && step + advance > STEPS_PER_ROW * row + spare) advance = Math.min(1, advance);
    cut += Math.max(0, gap - advance);
    steps[row] = step += advance;
    if (index - step !== marks.at(-1)?.ahead) marks.push({ step, ahead: index - step });
    previous = index;
  }

  const indexAt = (at: number): number => {
    let low = 0;
    for (let high = marks.length; high - low > 1;) {
      const middle = (low + high) >> 1;
      if (marks[middle].step <= at) low = middle;
      else high = middle;
    }
    return at + marks[low].ahead;
  };
  return { steps, length: step + 1, indexAt, cut };
}
