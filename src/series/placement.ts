import { type Frame, toDoubles } from './frame.js';
import type { TimeUnit } from './grid.js';
import { inverseOrder, reorder, risingOrder } from './order.js';
import { rowGrid } from './row-grid.js';
import type { Series } from './series.js';

export interface GridOptions {
  /** The value that stands for a missing one. */
  missing?: number;
  unit?: TimeUnit;
  /** Whether each row needs an answer of its own, so that none may be left out. */
  everyRow?: boolean;
  /** Only this many of the oldest rows decide the grid, so that later rows cannot move earlier ones. */
  decidingRows?: number;
}

export interface Placement {
  series: Series;
  /** The step of each row, in the frame's order, or -1 for one that was left out. Absent where step i is row i. */
  stepOfRow?: Int32Array;
  /** The steps that the `decidingRows` span. */
  decidingSteps: number;
}

/** A copy with NaN for the marker, which a FLOAT series carries rounded to single precision. */
function markMissing(values: Float64Array, marker: number | undefined): Float64Array {
  if (marker === undefined) return values;
  const single = values.every((value) => Number.isNaN(value) || value === Math.fround(value));
  const carried = single ? Math.fround(marker) || marker : marker;
  return values.map((value) => (value === carried ? NaN : value));
}

/** Puts the rows of a frame, which has at least one and may have them in any order, on a time grid. */
export function placeOnGrid(frame: Frame, options: GridOptions = {}): Placement {
  const order = risingOrder(frame.times);
  const { times, columns } = order ? reorder(frame, order) : frame;
  const targets = columns.map((column) => markMissing(toDoubles(column), options.missing));
  return {
    series: { grid: rowGrid(times, options.unit), targets },
    stepOfRow: order && inverseOrder(order),
    decidingSteps: Math.min(times.length, options.decidingRows ?? Infinity),
  };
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
