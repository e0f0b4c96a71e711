import type { Box, Objective } from '../../numeric/minimize.js';
import { isMultiplicative, type Model, type States, type Weights } from './model.js';
import type { Smoother } from './smoother.js';

const ALPHA = 0;
const BETA = 1;
const GAMMA = 2;
const PHI = 3;
const LEVEL = 4;
const TREND = 5;
const SEASON = 6;
const DAMPING_RANGE = [0.8, 0.995];
const SMALLEST_FACTOR = 1e-12;
/** Keeps the sum of an exact fit from falling for ever through rounding noise. */
const SQUARES_PER_ROW = 1e-28;

/** β as a share of α and γ as a share of 1 − α, which makes a box of statsmodels' bounds on them. */
export type Shares = readonly [alpha: number, beta: number, gamma: number, phi: number];

/** The sum of squared errors as a function of one vector: the shares, then the initial states. */
export class SearchSpace implements Objective, Box {
  readonly lower: Float64Array;
  readonly upper: Float64Array;

  /** `given` weights and `held` states stay as they are. */
  constructor(
    private readonly smoother: Smoother,
    private readonly given: Partial<Weights>,
    held: States | undefined,
  ) {
    const { form } = smoother;
    this.lower = new Float64Array(SEASON + form.period).fill(-Infinity);
    this.upper = new Float64Array(SEASON + form.period).fill(Infinity);
    [given.alpha, given.beta, given.gamma, given.phi].forEach((weight, i) => {
      const [low, high] = i === PHI ? DAMPING_RANGE : [0, 1];
      this.lower[i] = weight ?? low;
      this.upper[i] = weight ?? high;
    });
    if (isMultiplicative(form)) this.lower[LEVEL] = SMALLEST_FACTOR;
    if (form.trend === 'mul') this.lower[TREND] = SMALLEST_FACTOR;
    if (form.seasonal === 'mul') this.lower.fill(SMALLEST_FACTOR, SEASON);
    if (form.trend === 'none') this.lower[TREND] = this.upper[TREND] = 0;
    if (form.seasonal === 'none') this.lower[SEASON] = this.upper[SEASON] = 0;
    if (held)
      for (const bound of [this.lower, this.upper])
        bound.set([held.level, held.trend, ...held.season], LEVEL);
  }

  /** The nearest point inside the bounds. */
  pointOf(shares: Shares, { level, trend, season }: States): Float64Array {
    const point = new Float64Array(this.lower.length);
    point.set([...shares, level, trend]);
    point.set(season, SEASON);
    return point.map((value, i) => Math.max(this.lower[i], Math.min(this.upper[i], value)));
  }

  modelAt(point: Float64Array): Model {
    const alpha = point[ALPHA];
    const beta = this.given.beta ?? point[BETA] * alpha;
    const gamma = this.given.gamma ?? point[GAMMA] * (1 - alpha);
    return {
      weights: { alpha, beta, gamma, phi: point[PHI] },
      initial: { level: point[LEVEL], trend: point[TREND], season: point.subarray(SEASON) },
    };
  }

  value(point: Float64Array): number {
    const squares = this.smoother.run(this.modelAt(point)) + SQUARES_PER_ROW * this.smoother.series.length;
    return Number.isNaN(squares) ? Infinity : squares;
  }

  gradient(point: Float64Array): Float64Array {
    const { weights: by, initial } = this.smoother.differentiate(this.modelAt(point));
    const byBeta = this.given.beta === undefined ? by.beta : 0;
    const byGamma = this.given.gamma === undefined ? by.gamma : 0;
    const gradient = new Float64Array(point.length);
    gradient[ALPHA] = by.alpha + byBeta * point[BETA] - byGamma * point[GAMMA];
    gradient[BETA] = byBeta * point[ALPHA];
    gradient[GAMMA] = byGamma * (1 - point[ALPHA]);
    gradient[PHI] = by.phi;
    gradient[LEVEL] = initial.level;
    gradient[TREND] = initial.trend;
    gradient.set(initial.season, SEASON);
    return gradient;
  }

  /** The Gauss-Newton diagonal, which spans many powers of ten. The first seasonal state stands for all. */
  curvature(point: Float64Array): Float64Array {
    const nudge = 1e-8;
    const squares = this.value(point);
    const { errors } = this.smoother;
    const before = errors.slice();
    const curvature = new Float64Array(point.length).fill(1);
    for (let i = 0; i <= SEASON; i++) {
      if (this.lower[i] === this.upper[i]) continue;
      this.value(point.with(i, point[i] + nudge));
      let sum = 0;
      for (let row = 0; row < errors.length; row++) sum += (errors[row] - before[row]) ** 2;
      // A weight has no effect at some edges of the box, but must not get an endless step there.
      curvature[i] = Math.max((2 * sum) / nudge ** 2 || 0, i < LEVEL ? 1e-3 * squares : 1e-6);
    }
    return curvature.fill(curvature[SEASON], SEASON);
  }
}
