import { addScaled, dot } from './linear-algebra.js';

export interface Objective {
  /** Infinity or NaN where the function is undefined. */
  value(point: Float64Array): number;
  /** Asked for only at the point last given to `value`, so it may reuse that work. */
  gradient(point: Float64Array, value: number): Float64Array;
}

export interface Box {
  lower: Float64Array;
  upper: Float64Array;
}

export interface Search extends Box {
  /** A guess at the second derivative along each coordinate, above zero. */
  curvature: Float64Array;
  iterations: number;
  /** How far one step may move a coordinate, so that it stays in its valley. */
  longestStep?: number;
  /** The search ends once steps gain less than this share of the value. */
  tolerance: number;
  /** Ends the search early. */
  giveUp?(reached: Minimum): boolean;
}

export interface Minimum {
  point: Float64Array;
  value: number;
}

/** One earlier step, and how the gradient changed over it. */
interface Secant {
  step: Float64Array;
  change: Float64Array;
}

const REMEMBERED_STEPS = 16;

function weightedDot(a: Float64Array, b: Float64Array, weights: Float64Array): number {
  let sum = 0;
  for (let i = 0; i < a.length; i++) sum += a[i] * b[i] * weights[i];
  return sum;
}

/** The L-BFGS step in the coordinates that no bound holds back. */
function chooseDirection(
  point: Float64Array,
  gradient: Float64Array,
  secants: Secant[],
  search: Search,
): Float64Array {
  const { lower, upper, curvature } = search;
  const free = new Float64Array(point.length);
  const reach = new Float64Array(point.length);
  const direction = new Float64Array(point.length);
  for (let i = 0; i < point.length; i++) {
    if (gradient[i] > 0 ? point[i] <= lower[i] : point[i] >= upper[i]) continue;
    free[i] = 1;
    reach[i] = 1 / curvature[i];
    direction[i] = -gradient[i];
  }
  const used: { secant: Secant; bend: number; share: number }[] = [];
  let stretch = 1;
  for (let k = secants.length - 1; k >= 0; k--) {
    const { step, change } = secants[k];
    const bend = weightedDot(step, change, free);
    if (!(bend > 0)) continue;
    if (used.length === 0) stretch = bend / weightedDot(change, change, reach);
    const share = weightedDot(step, direction, free) / bend;
    addScaled(direction, -share, change);
    used.push({ secant: secants[k], bend, share });
  }
  for (let i = 0; i < point.length; i++) direction[i] *= stretch * reach[i];
  for (const { secant, bend, share } of used.reverse()) {
    addScaled(direction, share - weightedDot(secant.change, direction, free) / bend, secant.step);
  }
  for (let i = 0; i < point.length; i++) {
    if (!free[i] || (direction[i] < 0 ? point[i] <= lower[i] : point[i] >= upper[i])) direction[i] = 0;
  }
  return direction;
}

function lengthToFirstBound(point: Float64Array, direction: Float64Array, { lower, upper }: Box): number {
  let length = Infinity;
  for (let i = 0; i < point.length; i++) {
    if (direction[i] === 0) continue;
    length = Math.min(length, ((direction[i] < 0 ? lower[i] : upper[i]) - point[i]) / direction[i]);
  }
  // A little more, so that rounding cannot leave the point just short of the bound.
  return length * (1 + 1e-9);
}

/** A lower point along `direction`, bent at the bounds. It is the last one that `objective` has seen. */
function searchLine(
  objective: Objective,
  from: Minimum,
  direction: Float64Array,
  slope: number,
  box: Search,
): Minimum | undefined {
  const visit = (length: number): Minimum => {
    const point = from.point.slice();
    for (let i = 0; i < point.length; i++) {
      point[i] = Math.max(box.lower[i], Math.min(box.upper[i], point[i] + length * direction[i]));
    }
    return { point, value: objective.value(point) };
  };
  const edge = lengthToFirstBound(from.point, direction, box);
  const longest =
    (box.longestStep ?? Infinity) / direction.reduce((most, move) => Math.max(most, Math.abs(move)), 0);
  let length = Math.min(1, longest);
  let trial = visit(length);
  for (let tries = 0; !(trial.value <= from.value + 1e-4 * Math.min(length, edge) * slope); tries++) {
    if (tries === 25 || -slope * length < 1e-15 * Math.abs(from.value)) return undefined;
    const vertex = (-slope * length) / (2 * (trial.value - from.value - slope * length));
    const shorter = length * (vertex > 0.1 ? Math.min(vertex, 0.5) : 0.1);
    length = length > edge && shorter < edge ? edge : shorter;
    trial = visit(length);
  }
  // A step that gains nearly all that the slope promises is too short to reveal any curvature.
  while (
    length >= 1 &&
    4 * length < Math.min(1e6, longest) &&
    trial.value < from.value + 0.85 * length * slope
  ) {
    const further = visit(4 * length);
    if (!(further.value < trial.value)) return visit(length);
    trial = further;
    length *= 4;
  }
  return trial;
}

/** A local minimum inside a box, by projected L-BFGS. Equal bounds hold a coordinate fixed. */
export function minimize(objective: Objective, start: Float64Array, search: Search): Minimum {
  const first = start.map((value, i) => Math.max(search.lower[i], Math.min(search.upper[i], value)));
  let best: Minimum = { point: first, value: objective.value(first) };
  if (!Number.isFinite(best.value)) return { point: first, value: Infinity };
  let gradient = objective.gradient(best.point, best.value);
  let secants: Secant[] = [];
  let smallGains = 0;
  for (let iteration = 0; iteration < search.iterations; iteration++) {
    const direction = chooseDirection(best.point, gradient, secants, search);
    const slope = dot(direction, gradient);
    const next = slope < 0 ? searchLine(objective, best, direction, slope, search) : undefined;
    if (!next) {
      if (secants.length === 0) break;
      secants = [];
      continue;
    }
    smallGains = best.value - next.value <= search.tolerance * Math.abs(next.value) ? smallGains + 1 : 0;
    if (smallGains === 2 || search.giveUp?.(next)) return next;
    const nextGradient = objective.gradient(next.point, next.value);
    const secant = { step: next.point.slice(), change: nextGradient.slice() };
    addScaled(secant.step, -1, best.point);
    addScaled(secant.change, -1, gradient);
    if (secants.push(secant) > REMEMBERED_STEPS) secants.shift();
    best = next;
    gradient = nextGradient;
  }
  return best;
}

/** Gives a function its gradient by differences. Central ones cost twice as much and bear more noise. */
export function withDifferences(
  value: (point: Float64Array) => number,
  kind: 'forward' | 'central',
): Objective {
  const width = kind === 'forward' ? 1e-7 : 1e-5;
  return {
    value,
    gradient(point, here) {
      const probe = point.slice();
      const gradient = new Float64Array(point.length);
      for (let i = 0; i < point.length; i++) {
        probe[i] = point[i] + width;
        const ahead = (value(probe) - here) / width;
        probe[i] = point[i] - width;
        const behind = kind === 'forward' && Number.isFinite(ahead) ? ahead : (here - value(probe)) / width;
        probe[i] = point[i];
        if (Number.isFinite(ahead)) gradient[i] = Number.isFinite(behind) ? (ahead + behind) / 2 : ahead;
        else if (Number.isFinite(behind)) gradient[i] = behind;
      }
      return gradient;
    },
  };
}
