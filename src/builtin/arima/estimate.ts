import { minimize, withDifferences, type Minimum } from '../../numeric/minimize.js';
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

export interface Effort {
  /** For each start. */
  iterations: number;
  /** Whether moving-average terms are searched as they are, and so may leave the invertible region. */
  rawMa: boolean;
}

/** Draws the roots of an autoregression inside the unit circle, unless they are there. */
function nearestPartials(coefficients: number[]): number[] {
  for (let shrink = 1; shrink > 1e-3; shrink *= 0.95) {
    const partials = toPartials(coefficients.map((value, i) => value * shrink ** (i + 1)));
    if (partials) return partials;
  }
  return coefficients.map(() => 0);
}

/**
 * The likelihood as a function of the arcsines of partial autocorrelations. Every point is then stationary
 * and invertible, and the curvature is about the same everywhere, even near a unit root.
 */
class Surface {
  private readonly differencing: Float64Array;
  private readonly blocks: {
    name: (typeof BLOCKS)[number];
    start: number;
    end: number;
    sign: number;
    raw: boolean;
  }[];
  readonly lower: Float64Array;
  readonly upper: Float64Array;

  constructor(
    private readonly filter: Filter,
    private readonly structure: Structure,
    rawMa: boolean,
  ) {
    const { order, seasonalOrder, enforceStationarity, measurementError } = structure;
    const sizes = [order[0], order[2], seasonalOrder[0], seasonalOrder[2]];
    let end = 0;
    this.differencing = differencingOf(structure);
    this.blocks = BLOCKS.map((name, i) => {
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
    const [ar, ma, seasonalAr, seasonalMa] = this.blocks.map(({ start, end, sign, raw }) => {
      const values = [];
      for (let i = start; i < end; i++) values.push(raw ? point[i] : Math.sin(point[i]));
      return raw ? values : fromPartials(values).map((value) => sign * value);
    });
    const noise = this.structure.measurementError ? Math.tan(point[point.length - 1]) ** 2 : 0;
    return { ar, ma, seasonalAr, seasonalMa, noise };
  }

  /** The geometric mean of the errors' variances, which is least where the likelihood is greatest. */
  readonly value = (point: Float64Array): number => {
    const innovations = this.filter(processOf(this.structure, this.differencing, this.coefficientsAt(point)));
    if (!innovations) return Infinity;
    const mean = this.structure.withIntercept ? likeliestMean(innovations) : 0;
    return (
      shockVariance(innovations, mean) * Math.exp(innovations.logDeterminant / innovations.count) || Infinity
    );
  };
}

/** Climbs roughly from every start, then exactly from the highest point reached. */
export function estimate(
  filter: Filter,
  structure: Structure,
  starts: Coefficients[],
  { iterations, rawMa }: Effort,
): Coefficients {
  const surface = new Surface(filter, structure, rawMa);
  const { lower, upper } = surface;
  const climb = (from: Minimum, kind: 'forward' | 'central', tolerance: number): Minimum => {
    const curvature = new Float64Array(lower.length).fill(2 * from.value);
    return minimize(withDifferences(surface.value, kind), from.point, {
      lower,
      upper,
      curvature,
      iterations,
      tolerance,
      longestStep: 0.4,
    });
  };
  const peaks = starts.map((start) => {
    let point = surface.pointOf(start);
    let value = surface.value(point);
    // A start on the very edge of the stationary region has no likelihood that can be computed.
    for (let retreat = 1e-4; value === Infinity && retreat < 2; retreat *= 10) {
      point = point.map((angle) => angle * Math.max(0, 1 - retreat));
      value = surface.value(point);
    }
    return climb({ point, value }, 'forward', 1e-6);
  });
  const highest = peaks.reduce((best, peak) => (peak.value < best.value * (1 - 1e-9) ? peak : best));
  return surface.coefficientsAt(climb(highest, 'central', 1e-12).point);
}
