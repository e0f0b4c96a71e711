/** Above this many rows to a pixel, only those that shape the picture are drawn. */
const ROWS_PER_PIXEL = 2;

/** The rows that have a place, from left to right. */
function risingRows(xs: Float64Array): number[] {
  const rows: number[] = [];
  xs.forEach((x, row) => Number.isFinite(x) && rows.push(row));
  return rows.sort((a, b) => xs[a] - xs[b]);
}

/** The longest distance that a line bridges: half as much again as nine in ten of the rows keep. */
function reachOf(xs: Float64Array, rows: number[]): number {
  const distances = Float64Array.from(rows.slice(1), (row, index) => xs[row] - xs[rows[index]]);
  const sorted = distances.filter((distance) => distance > 0).sort();
  return 1.5 * (sorted[Math.floor(0.9 * (sorted.length - 1))] ?? 0);
}

/** Of each pixel's rows the first, the last and the extremes, so that no spike is lost. */
function thin(xs: Float64Array, columns: ArrayLike<number>[], rows: number[]): number[] {
  const kept: number[] = [];
  for (let start = 0, end = 0; start < rows.length; start = end) {
    while (end < rows.length && Math.floor(xs[rows[end]]) === Math.floor(xs[rows[start]])) end++;
    const places = [start, end - 1];
    for (const values of columns) {
      let low = start;
      let high = start;
      for (let place = start; place < end; place++) {
        if (values[rows[place]] < values[rows[low]]) low = place;
        if (values[rows[place]] > values[rows[high]]) high = place;
      }
      places.push(low, high);
    }
    for (const place of new Set(places.sort((a, b) => a - b))) kept.push(rows[place]);
  }
  return kept;
}

/** The runs of rows to join by a line. A missing value or a hole in `xs`, which are pixels, ends a run. */
export function strokesOf(xs: Float64Array, ...columns: ArrayLike<number>[]): number[][] {
  const rows = risingRows(xs);
  if (rows.length === 0) return [];
  const dense = rows.length > ROWS_PER_PIXEL * (xs[rows[rows.length - 1]] - xs[rows[0]]);
  const reach = reachOf(xs, rows);
  const strokes: number[][] = [];
  let last = -Infinity;
  let missed = false;
  for (const row of rows) {
    if (!columns.every((values) => Number.isFinite(values[row]))) {
      missed = true;
      continue;
    }
    const distance = xs[row] - last;
    if ((missed || distance > reach) && (!dense || distance >= 1)) strokes.push([]);
    strokes[strokes.length - 1].push(row);
    last = xs[row];
    missed = false;
  }
  return dense ? strokes.map((stroke) => thin(xs, columns, stroke)) : strokes;
}
