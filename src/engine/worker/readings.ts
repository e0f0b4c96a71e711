import type { Readings } from '../../model/detect.js';
import { type Frame, toDoubles } from '../../series/frame.js';
import { risingOrder } from '../../series/order.js';
import { markMissing, type Placement } from '../../series/placement.js';

export interface PlacedReadings {
  readings: Readings;
  /** Absent where reading i is row i. */
  readingOfRow?: Int32Array;
}

/**
 * One reading for each row, so that none is lost in the mean of a step. Where values hold until the next row, each
 * step between two rows is a reading too.
 */
export function readingsOf(
  window: Frame,
  { series: { grid, targets }, stepOfRow, spacing }: Placement,
  normalRows: number | undefined,
  missing: number | undefined,
): PlacedReadings {
  if (!stepOfRow) {
    const steps = new Int32Array(grid.length);
    for (let step = 0; step < steps.length; step++) steps[step] = step;
    return { readings: { steps, columns: targets, normal: normalRows } };
  }
  const holds = spacing === 'hold';
  const order = risingOrder(window.times);
  const readingOfRow = new Int32Array(stepOfRow.length);
  const room = new Int32Array(stepOfRow.length + (holds ? grid.length : 0));
  let count = 0;
  let normal: number | undefined;
  for (let place = 0, next = 0; place < stepOfRow.length; place++) {
    const row = order?.[place] ?? place;
    while (holds && next < stepOfRow[row]) room[count++] = next++;
    readingOfRow[row] = count;
    room[count++] = stepOfRow[row];
    next = stepOfRow[row] + 1;
    if (place + 1 === normalRows) normal = count;
  }
  const steps = room.subarray(0, count);
  const columns = window.columns.map((column, index) => {
    const own = markMissing(toDoubles(column), missing);
    const values = new Float64Array(count).fill(NaN);
    for (let at = 0; holds && at < count; at++)
      if (steps[at] !== steps[at - 1]) values[at] = targets[index][steps[at]];
    for (let row = 0; row < own.length; row++)
      if (!Number.isNaN(own[row])) values[readingOfRow[row]] = own[row];
    return values;
  });
  return { readings: { steps, columns, normal }, readingOfRow };
}
