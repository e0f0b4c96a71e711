import { type Frame, toDoubles } from './frame.js';
import { evenGrid, type Grid, TICKS_PER_MS, unitOf } from './grid.js';
import { type Timeline, timelineOf } from './gridding/axis.js';
import { chooseAxis, type Layout } from './gridding/choose-axis.js';
import { heldMeanByStep, latestByStep, meanByStep } from './gridding/fill.js';
import { pack, type Packed } from './gridding/long-gaps.js';
import type { GridOptions } from './gridding/options.js';
import { inverseOrder, reorder, risingOrder } from './order.js';
import { rowGrid } from './row-grid.js';
import type { Series } from './series.js';
import { DAY_MS } from './time/duration.js';

export interface Placement {
  series: Series;
  /** The step of each row, in the frame's order, or -1 for one that was left out. Absent where step i is row i. */
  stepOfRow?: Int32Array;
  /** The steps that the `decidingRows` span. */
  decidingSteps: number;
  /** How the times were read. With `schedule`, recurring gaps such as nights and weekends take no steps. */
  spacing: 'even' | 'gaps' | 'hold' | 'schedule' | 'rows';
  /** The steps that were cut out of gaps too long to keep. */
  cutSteps: number;
}

/** A copy with NaN for the marker, which a FLOAT series carries rounded to single precision. */
export function markMissing(values: Float64Array, marker: number | undefined): Float64Array {
  if (marker === undefined) return values;
  const single = values.every((value) => Number.isNaN(value) || value === Math.fround(value));
  const carried = single ? Math.fround(marker) || marker : marker;
  return values.map((value) => (value === carried ? NaN : value));
}

/** The distance of the rows, if they all have the same. */
function evenStepOf({ offsets }: Timeline): number | undefined {
  const step = offsets[1] - offsets[0];
  for (let row = 2; row < offsets.length; row++)
    if (offsets[row] - offsets[row - 1] !== step) return undefined;
  return step > 0 ? step : undefined;
}

function fill(
  columns: Float64Array[],
  { origin, offsets, deciding }: Timeline,
  { axis, held, grouped }: Layout,
  packed: Packed,
): Float64Array[] {
  const shareOfStep = (row: number): number =>
    Math.min(
      1,
      Math.max(0, (offsets[row] - Number(axis.timeAt(Math.floor(axis.indices[row])) - origin)) / axis.step),
    );
  return columns.map((values, column) => {
    if (!held[column]) return meanByStep(values, packed, deciding);
    return grouped && deciding === values.length
      ? heldMeanByStep(values, packed, shareOfStep)
      : latestByStep(values, packed, deciding);
  });
}

function placeRising({ times, columns }: Frame, options: GridOptions): Placement {
  const rows = times.length;
  const deciding = Math.max(1, Math.min(rows, options.decidingRows ?? rows));
  const { zone, unit = unitOf(times[deciding - 1]) } = options;
  const ticksPerMs = TICKS_PER_MS[unit];
  const values = columns.map((column) => markMissing(toDoubles(column), options.missing));
  const asTheyAre = (grid: Grid, spacing: Placement['spacing']): Placement => ({
    series: { grid: { ...grid, zone }, targets: values },
    decidingSteps: deciding,
    spacing,
    cutSteps: 0,
  });
  if (options.spacing === 'rows') return asTheyAre(rowGrid(times, unit), 'rows');

  const timeline = timelineOf(times, ticksPerMs, deciding);
  const evenStep =
    options.step || options.spacing === 'hold' || deciding === 1 ? undefined : evenStepOf(timeline);
  // Longer steps may follow the calendar, however even they have been so far.
  if (evenStep && evenStep < (zone ? 1 : 28) * DAY_MS * ticksPerMs) {
    return asTheyAre(evenGrid(rows, times[0], times[1] - times[0], unit), 'even');
  }
  const layout = chooseAxis(timeline, values, options);
  if (!layout) return asTheyAre(rowGrid(times, unit), 'rows');

  const { axis, held } = layout;
  const stepMs = axis.step / ticksPerMs;
  const packed = pack(layout, stepMs, deciding, options);
  const { steps, length, indexAt } = packed;
  const grid = {
    length,
    unit,
    zone,
    stepMs,
    scheduled: axis.scheduled,
    timeAt: (step: number) => axis.timeAt(indexAt(step)),
  };
  const whole = length === rows && steps.every((step, row) => step === row);
  return {
    series: { grid, targets: fill(values, timeline, layout, packed) },
    stepOfRow: steps,
    decidingSteps: deciding === rows ? length : steps[deciding - 1] + 1,
    spacing: held.includes(true) ? 'hold' : axis.scheduled ? 'schedule' : whole ? 'even' : 'gaps',
    cutSteps: packed.cut,
  };
}

/** Puts the rows of a frame, which has at least one and may have them in any order, on a time grid. */
export function placeOnGrid(frame: Frame, options: GridOptions = {}): Placement {
  const order = risingOrder(frame.times);
  if (!order) return placeRising(frame, options);
  const placement = placeRising(reorder(frame, order), options);
  const { stepOfRow: steps } = placement;
  return { ...placement, stepOfRow: inverseOrder(order).map((place) => steps?.[place] ?? place) };
}

/** Turns one value for each step into one for each row of the frame that was placed. */
export function valuesByRow<Values extends Int32Array | Float64Array>(
  { stepOfRow }: Placement,
  byStep: Values,
): Values {
  if (!stepOfRow) return byStep;
  const byRow = new (byStep.constructor as new (length: number) => Values)(stepOfRow.length);
  for (let row = 0; row < byRow.length; row++) byRow[row] = byStep[stepOfRow[row]];
  return byRow;
}
