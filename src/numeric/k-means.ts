const SAMPLE_ROWS = 128;
const SAMPLE_ROWS_PER_CLUSTER = 32;
const RESTARTS = 3;
const MAX_ROUNDS = 30;

/** Row-major points. */
interface Points {
  values: Float64Array;
  width: number;
}

function squaredDistance({ values, width }: Points, row: number, centres: Float64Array, at: number): number {
  let difference = values[row * width] - centres[at];
  let sum = difference * difference;
  for (let axis = 1; axis < width; axis++) {
    difference = values[row * width + axis] - centres[at + axis];
    sum += difference * difference;
  }
  return sum;
}

/** `assign` for the usual case of one axis and at most three centres, which stay in registers. */
function assignOnLine(values: Float64Array, a: number, b: number, c: number, labels: Int32Array): number {
  let total = 0;
  for (let row = 0; row < labels.length; row++) {
    const value = values[row];
    const toA = (value - a) * (value - a);
    const toB = (value - b) * (value - b);
    const toC = (value - c) * (value - c);
    const least = toB < toA ? toB : toA;
    labels[row] = toC < least ? 2 : toB < toA ? 1 : 0;
    total += toC < least ? toC : least;
  }
  return total;
}

/** Gives each point its nearest centre. Returns the sum of the squared distances. */
function assign(points: Points, centres: Float64Array, labels: Int32Array): number {
  const last = centres.length - 1;
  if (points.width === 1 && last < 3)
    return assignOnLine(points.values, centres[0], centres[Math.min(1, last)], centres[last], labels);
  let total = 0;
  for (let row = 0; row < labels.length; row++) {
    let least = squaredDistance(points, row, centres, 0);
    let nearest = 0;
    for (let cluster = 1, at = points.width; at < centres.length; cluster++, at += points.width) {
      const square = squaredDistance(points, row, centres, at);
      if (square >= least) continue;
      least = square;
      nearest = cluster;
    }
    labels[row] = nearest;
    total += least;
  }
  return total;
}

/** Lowers each point's `nearest` to its squared distance from the centre `at`. Returns their sum. */
function approach(points: Points, centres: Float64Array, at: number, nearest: Float64Array): number {
  let total = 0;
  for (let row = 0; row < nearest.length; row++) {
    const square = squaredDistance(points, row, centres, at);
    if (square < nearest[row]) nearest[row] = square;
    total += nearest[row];
  }
  return total;
}

/** The row in which the running sum of `weights` passes `share`. */
function draw(weights: Float64Array, share: number): number {
  let row = 0;
  for (let rest = share; row < weights.length - 1 && rest >= weights[row]; row++) rest -= weights[row];
  return row;
}

/** k-means++: each new centre is drawn by its squared distance from the earlier ones. */
function seedCentres(points: Points, clusters: number, uniform: () => number): Float64Array {
  const { values, width } = points;
  const rows = values.length / width;
  const centres = new Float64Array(clusters * width);
  const nearest = new Float64Array(rows).fill(Infinity);
  for (let at = 0, row = Math.floor(uniform() * rows); ; at += width) {
    for (let axis = 0; axis < width; axis++) centres[at + axis] = values[row * width + axis];
    if (at + width === centres.length) return centres;
    const total = approach(points, centres, at, nearest);
    if (total === 0) return centres.subarray(0, at + width);
    row = draw(nearest, uniform() * total);
  }
}

function addUp({ values, width }: Points, labels: Int32Array, counts: Int32Array, sums: Float64Array): void {
  for (let row = 0; row < labels.length; row++) {
    const label = labels[row];
    counts[label]++;
    for (let axis = 0; axis < width; axis++) sums[label * width + axis] += values[row * width + axis];
  }
}

/** Moves each centre that has points to their mean. */
export function moveCentres(points: Points, labels: Int32Array, centres: Float64Array): void {
  const counts = new Int32Array(centres.length / points.width);
  const sums = new Float64Array(centres.length);
  addUp(points, labels, counts, sums);
  for (let at = 0; at < sums.length; at++) {
    const count = counts[Math.floor(at / points.width)];
    if (count > 0) centres[at] = sums[at] / count;
  }
}

/** Lloyd's rounds, in place. Returns the sum of squared distances. */
function refine(points: Points, centres: Float64Array, labels: Int32Array): number {
  let cost = Infinity;
  for (let round = 0; round < MAX_ROUNDS; round++) {
    const before = cost;
    cost = assign(points, centres, labels);
    if (cost >= 0.99 * before) break;
    moveCentres(points, labels, centres);
  }
  return cost;
}

/**
 * Sorts the rows of the row-major `values` into clusters, or into fewer where too few rows differ. The centres
 * come from a sample, to which one seeding over all rows adds the rare, far rows that it would miss.
 */
export function kMeans(
  values: Float64Array,
  width: number,
  clusters: number,
  uniform: () => number,
): { labels: Int32Array; clusters: number } {
  const rows = values.length / width;
  const all = { values, width };
  let best = seedCentres(all, clusters, uniform);
  const size = Math.min(rows, Math.max(SAMPLE_ROWS, SAMPLE_ROWS_PER_CLUSTER * clusters));
  const sample = { values: new Float64Array(size * width + best.length), width };
  for (let at = 0; at < size; at++) {
    const row = Math.floor(((at + uniform()) * rows) / size);
    for (let axis = 0; axis < width; axis++) sample.values[at * width + axis] = values[row * width + axis];
  }
  sample.values.set(best, size * width);
  const fitted = size + clusters < rows ? sample : all;
  const labels = new Int32Array(rows);
  const fittedLabels = labels.subarray(0, fitted.values.length / width);
  let least = refine(fitted, best, fittedLabels);
  for (let restart = 1; restart < RESTARTS; restart++) {
    const centres = seedCentres(fitted, clusters, uniform);
    const cost = refine(fitted, centres, fittedLabels);
    if (cost < least) [best, least] = [centres, cost];
  }
  assign(all, best, labels);
  return { labels, clusters: best.length / width };
}
