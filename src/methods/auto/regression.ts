import { dot, solveNormalEquations } from '../../numeric/linear-algebra.js';
import type { Member } from './member.js';

/** The mean of the values `lag`, `lag + stride`, ... rows back: `count` of them, or as many as there are. */
export interface Term {
  lag: number;
  stride: number;
  count: number;
}

export interface Design {
  /** The target and every term are taken as differences from the value this many rows back. 0 for levels. */
  anchor: number;
  terms: Term[];
  constant?: boolean;
  /** The rows over which a row's weight falls to 1/e. */
  memory?: number;
}

/** The share of one row's worth of each term's sum of squares that is added to it. */
const RIDGE = 0.3;

/** An autoregression on chosen lags, fitted anew at every origin and fed its own forecasts. */
class Autoregression {
  private readonly gram: Float64Array;
  private readonly moments: Float64Array;
  private readonly features: Float64Array;
  private readonly anchor: number;
  private readonly terms: Term[];
  private readonly memory: number;
  private readonly firstRow: number;
  private learned: number;
  /** The values up to the origin, then the forecast. */
  private path = new Float64Array(0);

  constructor(
    private readonly values: Float64Array,
    { anchor, terms, constant = false, memory = Infinity }: Design,
  ) {
    const size = terms.length + Number(constant);
    this.gram = new Float64Array(size * size);
    this.moments = new Float64Array(size);
    this.features = new Float64Array(size).fill(1);
    this.anchor = anchor;
    this.terms = terms;
    this.memory = memory;
    this.learned = this.firstRow = Math.max(anchor, ...terms.map(({ lag }) => lag));
  }

  forecast(origin: number, horizon: number): Float64Array {
    const { values, features, anchor } = this;
    if (this.path.length < origin + horizon) {
      this.path = new Float64Array(values.length + horizon);
      this.path.set(values);
    }
    const { path } = this;
    path.set(values.subarray(this.learned, origin), this.learned);
    this.learnUpTo(origin);
    const coefficients = this.solve();
    for (let row = origin; row < origin + horizon; row++) {
      this.describe(row);
      path[row] = (anchor ? path[row - anchor] : 0) + dot(coefficients, features);
    }
    return path.slice(origin, origin + horizon);
  }

  private describe(row: number): void {
    const { path, terms, features, anchor } = this;
    const base = anchor ? path[row - anchor] : 0;
    for (let i = 0; i < terms.length; i++) {
      const { lag, stride, count } = terms[i];
      let sum = path[row - lag];
      let taken = 1;
      for (let source = row - lag - stride; taken < count && source >= 0; source -= stride, taken++)
        sum += path[source];
      features[i] = (taken === 1 ? sum : sum / taken) - base;
    }
  }

  private learnUpTo(origin: number): void {
    const { values, gram, moments, features, anchor } = this;
    const size = features.length;
    for (let row = this.learned; row < origin; row++) {
      this.describe(row);
      const target = values[row] - (anchor ? values[row - anchor] : 0);
      const weight = Math.exp((row - values.length) / this.memory);
      for (let i = 0; i < size; i++) {
        const weighted = weight * features[i];
        moments[i] += weighted * target;
        for (let j = 0; j <= i; j++) gram[i * size + j] += weighted * features[j];
      }
    }
    this.learned = origin;
  }

  private solve(): Float64Array {
    const ridged = this.gram.slice();
    for (let diagonal = 0; diagonal < ridged.length; diagonal += this.moments.length + 1) {
      // The floor keeps a term that holds only rounding errors out of the fit.
      ridged[diagonal] += (RIDGE * ridged[diagonal]) / (this.learned - this.firstRow) + 1e-18;
    }
    return solveNormalEquations(ridged, this.moments);
  }
}

export const regression =
  (design: Design): Member =>
  (values) => {
    const model = new Autoregression(values, design);
    return (origin, horizon) => model.forecast(origin, horizon);
  };
