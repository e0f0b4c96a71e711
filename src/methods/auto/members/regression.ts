import { solveNormalEquations } from '../../../numeric/linear-algebra.js';
import { endOfOrigin, type History, type Member, type Queries } from '../member.js';

export interface Design {
  /** The target and every term are taken as differences from the value this many rows back. 0 for levels. */
  anchor: number;
  lags: number[];
  /** Each is the mean of the values from the first lag to the second. */
  blocks?: [number, number][];
  constant?: boolean;
  /** The rows over which a row's weight falls to 1/e. */
  memory?: number;
}

/** The share of one row's worth of each term's sum of squares that is added to it. */
const RIDGE = 0.3;

/** An autoregression on chosen lags, which learns as the origins pass and is fed its own forecasts. */
class Autoregression {
  private readonly gram: Float64Array;
  private readonly moments: Float64Array;
  private readonly features: Float64Array;
  private readonly lags: Int32Array;
  private readonly blocks: Int32Array;
  private readonly anchor: number;
  private readonly memory: number;
  private coefficients: Float64Array;
  private learned: number;
  private samples = 0;
  /** The values up to the origin, then the forecast. */
  private path: Float64Array;
  private sums: Float64Array;

  constructor(
    private readonly history: History,
    { anchor, lags, blocks = [], constant = false, memory = Infinity }: Design,
  ) {
    this.lags = Int32Array.from(new Set(lags));
    this.blocks = Int32Array.from(blocks.flat());
    const size = this.lags.length + blocks.length + Number(constant);
    this.gram = new Float64Array(size * size);
    this.moments = new Float64Array(size);
    this.coefficients = new Float64Array(size);
    this.features = new Float64Array(size).fill(1);
    this.anchor = anchor;
    this.memory = memory;
    this.learned = Math.max(
      anchor,
      ...lags,
      ...this.blocks,
      history.checks.origins[0] - Math.min(4 * memory, Math.max(600, 4 * Math.max(anchor, ...lags))),
    );
    this.path = this.sums = new Float64Array(0);
  }

  answer(queries: Queries, out: Float64Array): void {
    const { history, features, anchor, blocks } = this;
    const { values } = history;
    const { origins, steps } = queries;
    let reach = 0;
    for (let query = 0; query < steps.length; query++)
      reach = Math.max(reach, origins[query] + steps[query] + 1);
    if (this.path.length < reach) {
      this.path = new Float64Array(Math.max(reach, values.length));
      this.path.set(values);
      this.sums = new Float64Array(blocks.length ? this.path.length + 1 : 0);
      this.restore(0, values.length);
    }
    const { path, sums } = this;
    for (let query = 0; query < out.length;) {
      const origin = origins[query];
      const end = endOfOrigin(queries, query);
      const last = origin + steps[end - 1];
      // Trials close together can share one fit.
      if (origin - this.learned > this.samples / 20 || origin === values.length) {
        this.learnUpTo(origin);
        this.solve();
      }
      const { coefficients } = this;
      for (let row = origin; row <= last; row++) {
        this.describe(row);
        let value = anchor ? path[row - anchor] : 0;
        for (let i = 0; i < features.length; i++) value += coefficients[i] * features[i];
        path[row] = value;
        if (blocks.length) sums[row + 1] = sums[row] + value;
      }
      for (; query < end; query++) out[query] = path[origin + steps[query]];
      this.restore(origin, Math.min(last + 1, values.length));
    }
  }

  private restore(from: number, to: number): void {
    const { path, sums } = this;
    const { values } = this.history;
    for (let row = from; row < to; row++) path[row] = values[row];
    if (sums.length) for (let row = from; row < to; row++) sums[row + 1] = sums[row] + values[row];
  }

  private describe(row: number): void {
    const { path, sums, lags, blocks, features, anchor } = this;
    const base = anchor ? path[row - anchor] : 0;
    let at = 0;
    for (; at < lags.length; at++) features[at] = path[row - lags[at]] - base;
    for (let i = 0; i < blocks.length; i += 2)
      features[at++] =
        (sums[row - blocks[i] + 1] - sums[row - blocks[i + 1]]) / (blocks[i + 1] - blocks[i] + 1) - base;
  }

  private learnUpTo(origin: number): void {
    const { gram, moments, features, anchor } = this;
    const { values, observed } = this.history;
    const size = features.length;
    const growth = Math.exp(1 / this.memory);
    const first = this.learned;
    this.learned = origin;
    let weight = Math.exp((first - values.length) / this.memory);
    for (let row = first; row < origin; row++, weight *= growth) {
      if (!observed[row]) continue;
      this.describe(row);
      const target = values[row] - (anchor ? values[row - anchor] : 0);
      for (let i = 0; i < size; i++) {
        const weighted = weight * features[i];
        moments[i] += weighted * target;
        for (let j = 0; j <= i; j++) gram[i * size + j] += weighted * features[j];
      }
      this.samples++;
    }
  }

  private solve(): void {
    const ridged = this.gram.slice();
    // The floor keeps a term that holds only rounding errors out of the fit.
    for (let at = 0; at < ridged.length; at += this.features.length + 1)
      ridged[at] += (RIDGE * ridged[at]) / (this.samples || 1) + 1e-18;
    this.coefficients = solveNormalEquations(ridged, this.moments);
  }
}

export const regression =
  (design: Design): Member =>
  (history) => {
    const model = new Autoregression(history, design);
    return (queries, out) => model.answer(queries, out);
  };
