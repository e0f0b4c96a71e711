import { minimize, withDifferences, type Minimum, type Search } from '../../numeric/minimize.js';
import {
  differencingOf,
  likeliestMean,
  processOf,
  shockVariance,
  type Coefficients,
  type Filter,
  type Structure,
} from './model.js';
import { fromPartials, toPartials } from './polynomial.js';

const BLOCKS = ['ar', 'ma', 'seasonalAr', 'seasonalMa'] as const;
const LARGEST_ANGLE = Math.PI / 2 - 1e-5;
const LONGEST_STEP = 0.4;
const SAME_PEAK = 0.05;
const NEAR_EDGE = 0.1;
const ITERATIONS = { fewest: 10, usual: 30, most: 300 };

export type Starts = [Coefficients, ...Partial<Coefficients>[]];

export interface Effort {
  /** How many are affordable. A large problem gets fewer starts and shorter climbs. */
  gradients: number;
  /** For each climb. */
  maxIterations: number;
  /** Whether moving-average terms are searched as they are, and so may leave the invertible region. */
  rawMa: boolean;
}

/** Draws the roots of an autoregression inside the unit circle, unless they are there. */
function nearestPartials(coefficients: number[]): number[] {
  for (let shrink = 1; shrink > 1e-3; shrink *= 0.95) {
    const partials = toPartials(Array.from(coefficients, (value, i) => value * shrink ** (i + 1)));
    if (partials) return partials;
  }
  return coefficients.map(() => 0);
}

/** The coordinates of one kind of term. */
interface Block {
  name: (typeof BLOCKS)[number];
  start: number;
  end: number;
  sign: number;
  raw: boolean;
}

function termsAt(point: Float64Array, { start, end, sign, raw }: Block): number[] {
  const values = [];
  for (let i = start; i < end; i++) values.push(raw ? point[i] : Math.sin(point[i]));
  if (raw || start === end) return values;
  const terms = fromPartials(values);
  for (let i = 0; i < terms.length; i++) terms[i] *= sign;
  return terms;
}

/**
 * The likelihood as a function of the arcsines of partial autocorrelations. Every point is then stationary
 * and invertible, and the curvature is about the same everywhere, even near a unit root.
 */
class Surface {
  private readonly differencing: Float64Array;
  private readonly blocks: Block[];
  readonly lower: Float64Array;
  readonly upper: Float64Array;
  /** The coordinates that are the angle of an MA polynomial with one term. */
  readonly loneMaAngles: number[];

  constructor(
    private readonly filter: Filter,
    private readonly structure: Structure,
    rawMa: boolean,
  ) {
    const { order, seasonalOrder, enforceStationarity, measurementError } = structure;
    const sizes = [order[0], order[2], seasonalOrder[0], seasonalOrder[2]];
    let end = 0;
    this.differencing = differencingOf(structure);
    this.blocks = Array.from(BLOCKS, (name, i) => {
      const moving = i % 2 === 1;
      return {
        name,
        start: end,
        end: (end += sizes[i]),
        sign: moving ? -1 : 1,
        raw: moving ? rawMa : !enforceStationarity,
      };
    });
    this.upper = new Float64Array(end + Number(measurementError)).fill(LARGEST_ANGLE);
    for (const block of this.blocks) if (block.raw) this.upper.fill(Infinity, block.start, block.end);
    this.lower = this.upper.map((bound) => -bound);
    this.loneMaAngles = this.blocks
      .filter(({ start, end, sign, raw }) => sign < 0 && !raw && end - start === 1)
      .map(({ start }) => start);
  }

  pointOf(coefficients: Coefficients): Float64Array {
    const point = this.blocks.flatMap(({ name, sign, raw }) =>
      raw
        ? coefficients[name]
        : nearestPartials(coefficients[name].map((value) => sign * value)).map(Math.asin),
    );
    if (this.structure.measurementError) point.push(Math.atan(Math.sqrt(coefficients.noise)));
    return Float64Array.from(point);
  }

  coefficientsAt(point: Float64Array): Coefficients {
    const { blocks } = this;
    return {
      ar: termsAt(point, blocks[0]),
      ma: termsAt(point, blocks[1]),
      seasonalAr: termsAt(point, blocks[2]),
      seasonalMa: termsAt(point, blocks[3]),
      noise: this.structure.measurementError ? Math.tan(point[point.length - 1]) ** 2 : 0,
    };
  }

  /** The geometric mean of the errors' variances, which is least where the likelihood is greatest. */
  readonly value = (point: Float64Array): number => {
    const innovations = this.filter(processOf(this.structure, this.differencing, this.coefficientsAt(point)));
    if (!innovations) return Infinity;
    const mean = this.structure.withIntercept ? likeliestMean(innovations) : 0;
    return (
      shockVariance(innovations, mean) * Math.exp(innovations.sums.logDeterminant / innovations.count) ||
      Infinity
    );
  };
}

/** A start on the very edge of the stationary region has no likelihood that can be computed. */
function stepInside(surface: Surface, start: Float64Array): Minimum {
  let inside = { point: start, value: surface.value(start) };
  for (const share of [0.9999, 0.999, 0.99, 0.9, 0]) {
    if (inside.value < Infinity) break;
    const point = start.map((angle) => share * angle);
    inside = { point, value: surface.value(point) };
  }
  return inside;
}

/**
 * The likelihood often peaks where a lone MA term reaches ±1. It is so flat there that a climb only
 * creeps up to it, so a point near that edge moves onto it, if the likelihood rises all the way.
 */
function stepToEdge(surface: Surface, reached: Minimum): Minimum {
  for (const i of surface.loneMaAngles) {
    const edge = Math.sign(reached.point[i]) * LARGEST_ANGLE;
    const rest = edge - reached.point[i];
    if (edge === 0 || Math.abs(rest) > NEAR_EDGE) continue;
    const point = reached.point.with(i, edge);
    const value = surface.value(point);
    if (value < reached.value && value < surface.value(point.with(i, edge - rest / 3)))
      reached = { point, value };
  }
  return reached;
}

const isOnSlopeOf = (peak: Minimum, { point, value }: Minimum): boolean =>
  value >= peak.value && point.every((angle, i) => Math.abs(angle - peak.point[i]) < SAME_PEAK);

/**
 * Climbs roughly from every start, then exactly from the highest point reached.
 * A start takes the coefficients that it lacks from the highest point so far.
 */
export function estimate(
  filter: Filter,
  structure: Structure,
  [first, ...others]: Starts,
  { gradients, maxIterations, rawMa }: Effort,
): Coefficients {
  const surface = new Surface(filter, structure, rawMa);
  const { lower, upper } = surface;
  const searchFrom = (
    { value }: Minimum,
    affordable: number,
    tolerance: number,
    giveUp?: Search['giveUp'],
  ): Search => {
    const iterations = Math.min(maxIterations, ITERATIONS.most, Math.max(ITERATIONS.fewest, affordable));
    const curvature = new Float64Array(lower.length).fill(2 * value);
    return { lower, upper, curvature, iterations, longestStep: LONGEST_STEP, tolerance, giveUp };
  };
  const further = others.slice(0, Math.max(0, gradients / ITERATIONS.usual - 1));
  const peaks: Minimum[] = [];
  const climb = (coefficients: Coefficients): Minimum => {
    const start = stepInside(surface, surface.pointOf(coefficients));
    const search = searchFrom(start, gradients / (further.length + 1), 1e-6, (reached) =>
      peaks.some((known) => isOnSlopeOf(known, reached)),
    );
    const peak = minimize(withDifferences(surface.value, 'forward'), start.point, search);
    peaks.push(peak);
    return peak;
  };
  let highest = climb(first);
  for (const start of further) {
    const peak = climb({ ...surface.coefficientsAt(highest.point), ...start });
    if (peak.value < highest.value * (1 - 1e-9)) highest = peak;
  }
  highest = stepToEdge(surface, highest);
  const exact = withDifferences(surface.value, 'central');
  return surface.coefficientsAt(
    minimize(exact, highest.point, searchFrom(highest, gradients / 2, 1e-12)).point,
  );
}
