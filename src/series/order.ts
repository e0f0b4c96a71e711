import { pickRows } from './columns.js';
import type { Frame } from './frame.js';

/** The rows by rising time, equal times as they came. Undefined where that is their order already. */
export function risingOrder(times: BigInt64Array): Int32Array | undefined {
  const rows = times.length;
  let row = 1;
  while (row < rows && times[row - 1] <= times[row]) row++;
  if (row >= rows) return undefined;
  const order = new Int32Array(rows).map((_, index) => index);
  row = 1;
  while (row < rows && times[row - 1] > times[row]) row++;
  if (row >= rows) return order.reverse();
  return order.sort((a, b) => (times[a] < times[b] ? -1 : times[a] > times[b] ? 1 : a - b));
}

/** Where each row stands in `order`. */
export function inverseOrder(order: Int32Array): Int32Array {
  const places = new Int32Array(order.length);
  for (let place = 0; place < order.length; place++) places[order[place]] = place;
  return places;
}

export const reorder = ({ times, columns }: Frame, order: Int32Array): Frame => ({
  times: times.map((_, row) => times[order[row]]),
  columns: columns.map((column) => pickRows(column, order)),
});

/** The frame itself where it is in that order already. */
export function oldestFirst(frame: Frame): Frame {
  const order = risingOrder(frame.times);
  return order ? reorder(frame, order) : frame;
}
