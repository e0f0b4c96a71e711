import { radixSort } from './radix-sort.js';
import { selectRank } from './selection.js';

const LEAF_ROWS = 12;

/** Turns the distances from a row to its nearest others, in rising order, into one number. */
export type NeighbourScore = (distances: Float64Array) => number;

function scoreOnLine(values: Float64Array, count: number, score: NeighbourScore): Float64Array {
  const { sorted, order } = radixSort(values);
  const rows = sorted.length;
  const distances = new Float64Array(count);
  const scores = new Float64Array(rows);
  for (let position = 0; position < rows; position++) {
    const value = sorted[position];

    for (let found = 0, left = position - 1, right = position + 1; found < count; found++) {
      const below = left >= 0 ? value - sorted[left] : Infinity;
      const above = right < rows ? sorted[right] - value : Infinity;
      distances[found] = Math.min(below, above);
      if (below < above) left--;
      else right++;
    }
    scores[order[position]] = score(distances);
  }
  return scores;
}

/** A balanced k-d tree. Node i has the children 2i and 2i + 1, which hold the halves of its rows. */
class Tree {
  readonly order: Int32Array;
  /** Coordinates compared so far. */
  work = 0;
  private readonly width: number;
  private readonly points: Float64Array;
  private readonly axes: Int32Array;
  private readonly cuts: Float64Array;
  /** How far the query lies outside the current cell, along each axis. */
  private readonly outside: Float64Array;
  /** The smallest squared distances so far, as a heap with the largest on top. */
  private readonly heap: Float64Array;
  private query = 0;

  constructor(columns: readonly Float64Array[], count: number) {
    const rows = columns[0].length;
    const width = (this.width = columns.length);
    this.order = new Int32Array(rows).map((_, row) => row);
    this.axes = new Int32Array(Math.ceil((4 * rows) / LEAF_ROWS));
    this.cuts = new Float64Array(this.axes.length);
    this.outside = new Float64Array(width);
    this.heap = new Float64Array(count);
    this.split(columns, new Float64Array(rows), 1, 0, rows);
    this.points = new Float64Array(rows * width);
    columns.forEach((column, axis) => {
      for (let at = 0; at < rows; at++) this.points[at * width + axis] = column[this.order[at]];
    });
  }

  /** The distances from the row at this place in `order`. The next call overwrites them. */
  nearest(position: number): Float64Array {
    const { heap } = this;
    this.query = position;
    heap.fill(Infinity);
    this.search(1, 0, this.order.length, 0);
    for (let size = heap.length - 1; size >= 0; size--) {
      const largest = heap[0];
      this.replaceTop(heap[size], size);
      heap[size] = Math.sqrt(largest);
    }
    return heap;
  }

  private split(
    columns: readonly Float64Array[],
    keys: Float64Array,
    node: number,
    start: number,
    end: number,
  ): void {
    if (end - start <= LEAF_ROWS) return;
    const { order } = this;
    const stride = Math.ceil((end - start) / 64);
    let widest = -1;
    for (let axis = 0; axis < columns.length; axis++) {
      const column = columns[axis];
      let spread = 0;
      for (let at = start + stride; at < end; at += stride) {
        spread += Math.abs(column[order[at]] - column[order[start + ((at - start) >> 1)]]);
      }
      if (spread <= widest) continue;
      widest = spread;
      this.axes[node] = axis;
    }
    const column = columns[this.axes[node]];
    for (let at = start; at < end; at++) keys[at] = column[order[at]];
    const middle = (start + end) >> 1;
    this.cuts[node] = selectRank(keys, middle, start, end, order);
    this.split(columns, keys, 2 * node, start, middle);
    this.split(columns, keys, 2 * node + 1, middle, end);
  }

  private search(node: number, start: number, end: number, cellDistance: number): void {
    if (end - start <= LEAF_ROWS) return this.scan(start, end);
    const axis = this.axes[node];
    const offset = this.points[this.query * this.width + axis] - this.cuts[node];
    const middle = (start + end) >> 1;
    const lowFirst = offset < 0 || (offset === 0 && this.query < middle);
    if (lowFirst) this.search(2 * node, start, middle, cellDistance);
    else this.search(2 * node + 1, middle, end, cellDistance);
    const before = this.outside[axis];
    const farDistance = cellDistance + (offset * offset - before * before);
    if (farDistance >= this.heap[0]) return;
    this.outside[axis] = offset;
    if (lowFirst) this.search(2 * node + 1, middle, end, farDistance);
    else this.search(2 * node, start, middle, farDistance);
    this.outside[axis] = before;
  }

  private scan(start: number, end: number): void {
    const { points, width, heap, query } = this;
    this.work += (end - start) * width;
    for (let at = start; at < end; at++) {
      let squares = 0;
      for (let axis = 0; axis < width; axis++) {
        const difference = points[at * width + axis] - points[query * width + axis];
        squares += difference * difference;
      }
      if (squares < heap[0] && at !== query) this.replaceTop(squares, heap.length);
    }
  }

  private replaceTop(value: number, size: number): void {
    const { heap } = this;
    let at = 0;
    for (let child = 1; child < size; child = 2 * at + 1) {
      if (child + 1 < size && heap[child + 1] > heap[child]) child++;
      if (heap[child] <= value) break;
      heap[at] = heap[child];
      at = child;
    }
    heap[at] = value;
  }
}

/**
 * Scores each row by the Euclidean distances to its `count` nearest other rows. Gives undefined as soon as it
 * is clear that this would compare more than `maxWork` coordinates.
 */
export function scoreByNeighbours(
  columns: readonly Float64Array[],
  count: number,
  score: NeighbourScore,
  maxWork = Infinity,
): Float64Array | undefined {
  const rows = columns[0].length;
  if (rows * count * columns.length > maxWork) return undefined;
  if (columns.length === 1) return scoreOnLine(columns[0], count, score);
  const tree = new Tree(columns, count);
  const samples = Math.min(64, rows >> 6);
  for (let sample = 0; sample < samples; sample++)
    tree.nearest(Math.floor(((sample + 0.5) * rows) / samples));
  if (tree.work * rows > maxWork * samples) return undefined;
  const scores = new Float64Array(rows);
  for (let position = 0; position < rows; position++)
    scores[tree.order[position]] = score(tree.nearest(position));
  return scores;
}
