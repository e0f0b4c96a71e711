const SAMPLE_ROWS = 128;
const SAMPLE_ROWS_PER_CLUSTER = 32;
const RESTARTS = 3;
const MAX_ROUNDS = 30;

/** Row-major points. */
interface Points {
  values: Float64Array;
  width: number;
}

/** Gives each point its nearest centre and the squared distance to it. Returns the sum of those. */
function assign(
  { values, width }: Points,
  centres: Float64Array,
  labels: Int32Array,
  squares: Float64Array,
): number {
  let total = 0;
  if (width === 1) {
    for (let row = 0; row < labels.length; row++) {
      const value = values[row];
      let nearest = 0;
      for (let cluster = 1; cluster < centres.length; cluster++) {
        if (Math.abs(value - centres[cluster]) < Math.abs(value - centres[nearest])) nearest = cluster;
      }
      labels[row] = nearest;
      total += squares[row] = (value - centres[nearest]) * (value - centres[nearest]);
    }
    return total;
  }
  for (let row = 0; row < labels.length; row++) {
    let least = Infinity;
    for (let cluster = 0, at = 0; at < centres.length; cluster++) {
      let sum = 0;
      for (let axis = 0; axis < width; axis++, at++) {
        const difference = values[row * width + axis] - centres[at];
        sum += difference * difference;
      }
      if (sum >= least) continue;
      least = sum;
      labels[row] = cluster;
    }
    total += squares[row] = least;
  }
  return total;
}

/** k-means++: each new centre is drawn by its squared distance from the earlier ones. */
function seedCentres(points: Points, clusters: number, uniform: () => number): Float64Array {
  const { values, width } = points;
  const rows = values.length / width;
  const centres = new Float64Array(clusters * width);
  const [labels, squares, nearest] = [
    new Int32Array(rows),
    new Float64Array(rows),
    new Float64Array(rows).fill(Infinity),
  ];
  for (let cluster = 0, row = Math.floor(uniform() * rows); ;) {
    const centre = values.subarray(row * width, (row + 1) * width);
    centres.set(centre, width * cluster++);
    if (cluster === clusters) return centres;
    assign(points, centre, labels, squares);
    let total = 0;
    for (let at = 0; at < rows; at++) total += nearest[at] = Math.min(nearest[at], squares[at]);
    if (total === 0) return centres.subarray(0, cluster * width);
    let rest = uniform() * total;
    for (row = 0; row < rows - 1 && rest >= nearest[row]; row++) rest -= nearest[row];
  }
}

/** Lloyd's rounds, in place. Returns the sum of squared distances. */
function refine(points: Points, centres: Float64Array): number {
  const { values, width } = points;
  const rows = values.length / width;
  const [labels, squares, counts] = [
    new Int32Array(rows),
    new Float64Array(rows),
    new Int32Array(centres.length / width),
  ];
  const sums = new Float64Array(centres.length);
  let cost = Infinity;
  for (let round = 0; round < MAX_ROUNDS; round++) {
    const before = cost;
    cost = assign(points, centres, labels, squares);
    if (cost >= 0.99 * before) break;
    counts.fill(0);
    sums.fill(0);
    for (let row = 0; row < rows; row++) {
      counts[labels[row]]++;
      for (let axis = 0; axis < width; axis++) sums[labels[row] * width + axis] += values[row * width + axis];
    }
    for (let at = 0; at < sums.length; at++) {
      const count = counts[Math.floor(at / width)];
      if (count > 0) centres[at] = sums[at] / count;
    }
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
  const fitted = size < rows ? sample : all;
  let least = refine(fitted, best);
  for (let restart = 1; restart < RESTARTS; restart++) {
    const centres = seedCentres(fitted, clusters, uniform);
    const cost = refine(fitted, centres);
    if (cost < least) [best, least] = [centres, cost];
  }
  const labels = new Int32Array(rows);
  assign(all, best, labels, new Float64Array(rows));
  return { labels, clusters: best.length / width };
}
