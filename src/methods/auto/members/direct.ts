import { solveNormalEquationsInPlace } from '../../../numeric/linear-algebra.js';
import { blurCycle } from '../../../signal/mean-cycle.js';
import type { History, Member, Queries } from '../member.js';

const TERMS = 5;
/** The numbers kept for an origin: the terms, then the level that they are added to. */
const WIDTH = TERMS + 1;
/** The sums of a fit: a square of products of the terms, then their products with the target. */
const SUMS = TERMS * TERMS + TERMS;
/** Trials in one block are forecast with what was learned outside it, so that their errors are honest. */
const BLOCKS = 3;

/** For each origin, how far each fading mean of the rows before it lies from the next slower one. */
function termsOf(values: Float64Array, spans: number[]): Float64Array {
  const terms = new Float64Array((values.length + 1) * WIDTH);
  const [, b, c, d, e, f] = spans.map((span) => 1 / span);
  let m1 = 0;
  let m2 = 0;
  let m3 = 0;
  let m4 = 0;
  let m5 = 0;
  for (let row = 0, at = WIDTH; row < values.length; row++, at += WIDTH) {
    const value = values[row];
    // A mean that has seen fewer rows than it spans is their plain mean.
    const least = 1 / (row + 1);
    m1 += (b > least ? b : least) * (value - m1);
    m2 += (c > least ? c : least) * (value - m2);
    m3 += (d > least ? d : least) * (value - m3);
    m4 += (e > least ? e : least) * (value - m4);
    if (f) m5 += (f > least ? f : least) * (value - m5);
    terms[at] = value - m1;
    terms[at + 1] = m1 - m2;
    terms[at + 2] = m2 - m3;
    terms[at + 3] = m3 - m4;
    terms[at + 4] = m4 - m5;
    terms[at + 5] = m5;
  }
  return terms;
}

/**
 * Regresses the value some steps ahead on how the fading means of several spans differ (Corsi, 2009). Each distance
 * has its own fit, so the forecast can keep its momentum near and return to the level far ahead.
 */
class DirectRegression {
  private readonly terms: Float64Array;
  /** The fits are for 1, 2, 4, ... steps ahead. */
  private readonly fits: number;
  /** For each block, the last for the forecast itself, the coefficients of each fit. */
  private readonly coefficients: Float64Array;
  private readonly starts: number[];
  private readonly sums = new Float64Array((BLOCKS + 1) * SUMS);
  private readonly latest = new Float64Array(TERMS).fill(1);
  private missed = 0;
  private samples = 0;

  constructor(
    private readonly history: History,
    private readonly spans: number[],
  ) {
    const { values, checks } = history;
    const rows = values.length;
    const first = checks.origins[0];
    this.terms = termsOf(values, spans);
    this.fits = checks.bandCount + 1;
    this.coefficients = new Float64Array((BLOCKS + 1) * this.fits * TERMS);
    this.starts = Array.from(
      { length: BLOCKS + 1 },
      (_, block) => first + Math.floor((block * (rows - first)) / BLOCKS),
    );
    let typical = 0;
    for (let row = 1; row < rows; row++) typical += Math.abs(values[row] - values[row - 1]);
    typical /= rows;
    const gram = new Float64Array(TERMS * TERMS);
    for (let fit = 0; fit < this.fits; fit++) {
      const least = 0.6 * typical + 1e-12;
      this.missed = this.samples = 0;
      for (let block = 0; block < BLOCKS; block++)
        this.gather(block, this.starts[block], this.starts[block + 1], 2 ** fit, least);
      this.gather(BLOCKS, 2, first, 2 ** fit, least);
      if (this.samples) typical = this.missed / this.samples;
      for (let block = 0; block <= BLOCKS; block++) this.solve(block, fit, gram);
    }
  }

  answer({ origins, steps }: Queries, out: Float64Array): void {
    const { terms, coefficients, fits, starts } = this;
    const atFits = new Float64Array(fits + 1);
    for (let query = 0, origin = -1, block = 0; query < out.length; query++) {
      if (origins[query] !== origin) {
        origin = origins[query];
        while (block < BLOCKS && origin >= starts[block + 1]) block++;
        for (let fit = 0, from = block * fits * TERMS; fit < fits; fit++) {
          let sum = terms[origin * WIDTH + TERMS];
          for (let term = 0; term < TERMS; term++) sum += coefficients[from++] * terms[origin * WIDTH + term];
          atFits[fit] = atFits[fit + 1] = sum;
        }
      }
      const ahead = steps[query] + 1;
      const fit = Math.min(fits - 1, 31 - Math.clz32(ahead));
      out[query] = atFits[fit] + (ahead / (1 << fit) - 1) * (atFits[fit + 1] - atFits[fit]);
    }
  }

  /**
   * Sums over a sample of the origins in a block. Where the fit before misses by more than `least`, a row counts less,
   * as in a least-absolute fit. The sums are written out, since this loop is where the forecaster spends most time.
   */
  // prettier-ignore
  private gather(block: number, start: number, end: number, ahead: number, least: number): void {
    const { terms, latest } = this;
    const { values, observed } = this.history;
    const rows = values.length;
    // An odd stride meets all phases of most seasons.
    const stride = Math.round(rows / 300) | 1;
    const last = Math.min(end - 1, rows - ahead);
    const ka = latest[0], kb = latest[1], kc = latest[2], kd = latest[3], ke = latest[4];
    let aa = 0, ba = 0, bb = 0, ca = 0, cb = 0, cc = 0, da = 0, db = 0, dc = 0, dd = 0;
    let ea = 0, eb = 0, ec = 0, ed = 0, ee = 0, ay = 0, by = 0, cy = 0, dy = 0, ey = 0;
    let missed = 0, samples = 0;
    for (let origin = last; origin >= start; origin -= stride) {
      if (!(observed[origin - 1] & observed[origin + ahead - 1])) continue;
      const at = origin * WIDTH;
      const a = terms[at], b = terms[at + 1], c = terms[at + 2], d = terms[at + 3], e = terms[at + 4];
      const y = values[origin + ahead - 1] - terms[at + 5];
      const miss = Math.abs(y - ka * a - kb * b - kc * c - kd * d - ke * e);
      const weight = 1 / (least + miss);
      const wa = weight * a, wb = weight * b, wc = weight * c, wd = weight * d, we = weight * e;
      aa += wa * a; ay += wa * y;
      ba += wb * a; bb += wb * b; by += wb * y;
      ca += wc * a; cb += wc * b; cc += wc * c; cy += wc * y;
      da += wd * a; db += wd * b; dc += wd * c; dd += wd * d; dy += wd * y;
      ea += we * a; eb += we * b; ec += we * c; ed += we * d; ee += we * e; ey += we * y;
      missed += miss; samples++;
    }
    const { sums } = this;
    const at = block * SUMS;
    sums[at] = aa;
    sums[at + 5] = ba; sums[at + 6] = bb;
    sums[at + 10] = ca; sums[at + 11] = cb; sums[at + 12] = cc;
    sums[at + 15] = da; sums[at + 16] = db; sums[at + 17] = dc; sums[at + 18] = dd;
    sums[at + 20] = ea; sums[at + 21] = eb; sums[at + 22] = ec; sums[at + 23] = ed; sums[at + 24] = ee;
    sums[at + 25] = ay; sums[at + 26] = by; sums[at + 27] = cy; sums[at + 28] = dy; sums[at + 29] = ey;
    this.missed += missed;
    this.samples += samples;
  }

  private solve(without: number, fit: number, gram: Float64Array): void {
    const { sums, spans, latest } = this;
    const ahead = 1 << fit;
    for (let cell = 0; cell < SUMS; cell++) {
      let sum = sums[BLOCKS * SUMS + cell];
      for (let block = 0; block < BLOCKS; block++) if (block !== without) sum += sums[block * SUMS + cell];
      if (cell < TERMS * TERMS) gram[cell] = sum;
      else latest[cell - TERMS * TERMS] = sum;
    }
    const strength = 4 / this.history.values.length;
    const prior = 3;
    for (let term = 0; term < TERMS; term++) {
      // Few stretches of this length are independent, so the fit leans on a departure that fades over its span.
      const ridge = strength * gram[term * WIDTH] * (ahead + spans[term]) + 1e-12;
      gram[term * WIDTH] += ridge;
      latest[term] += (ridge * prior * spans[term]) / (prior * spans[term] + ahead);
    }
    solveNormalEquationsInPlace(gram, latest);
    for (let term = 0; term < TERMS; term++)
      this.coefficients[(without * this.fits + fit) * TERMS + term] = latest[term];
  }
}

/** The slowest mean is the level that the forecast returns to. With `towardsZero` it returns to zero. */
export const direct =
  ({ towardsZero = false } = {}): Member =>
  (history) => {
    const slowest = Math.min(512, Math.max(32, history.values.length * 0.5));
    const spans = Array.from({ length: WIDTH }, (_, index) => slowest ** ((index / TERMS) ** 1.15));
    const model = new DirectRegression(history, towardsZero ? spans.with(TERMS, Infinity) : spans);
    return (queries, out) => model.answer(queries, out);
  };

/** The mean size of the values at each phase, relative to all phases and never near zero. */
function sizeByPhase({ values }: History, period: number): Float64Array {
  const sums = new Float64Array(period);
  const cycles = Math.min(30, Math.floor(values.length / period));
  let total = 1e-100;
  for (let row = values.length - cycles * period, phase = row % period; row < values.length; row++) {
    sums[phase] += Math.abs(values[row]);
    total += Math.abs(values[row]);
    if (++phase === period) phase = 0;
  }
  const sizes = blurCycle(sums, Math.round(period / 32));
  const prior = 2;
  for (let phase = 0; phase < period; phase++)
    sizes[phase] = ((cycles * sizes[phase] * period) / total + prior) / (cycles + prior);
  return sizes;
}

/** Runs a member on departures as shares of what is usual at their phase: a cloud costs nothing at night. */
export const scaledByPhase =
  (period: number, member: Member): Member =>
  (history) => {
    const sizes = sizeByPhase(history, period);
    const values = new Float64Array(history.values.length);
    for (let row = 0, phase = 0; row < values.length; row++) {
      values[row] = history.values[row] / sizes[phase];
      if (++phase === period) phase = 0;
    }
    const forecast = member({ ...history, values });
    return (queries, out) => {
      forecast(queries, out);
      const { origins, steps } = queries;
      for (let query = 0; query < out.length; query++)
        out[query] *= sizes[(origins[query] + steps[query]) % period];
    };
  };
