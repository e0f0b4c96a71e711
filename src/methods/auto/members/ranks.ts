// On the scale of ranks a skewed, bounded or two-state series is close to normal. Forecasts that are made there and
// mapped back keep to the values that their phase has shown: a sunny noon has little room to rise and much to fall.
import { clamp } from '../../../signal/sample.js';
import type { History, Member, Queries } from '../member.js';
import { direct } from './direct.js';
import { slideSorted } from './profiles.js';

const CYCLES = 30;
const MIN_CYCLES = 3;
const MIN_ROWS = 60;
/** The way back from a score is kept at so many scores, evenly spaced around 0. */
const KNOTS = 11;
const SPACING = 0.45;
const LOWEST = (-SPACING * (KNOTS - 1)) / 2;
/** Values this close are equal, whatever the unit does to the last bits. */
const TIE = 1e-9;

/** The logistic curve, scaled so that it is close to the normal one. */
const scoreOf = (share: number): number => Math.log(share / (1 - share)) / 1.7;
const KNOT_SHARES = Float64Array.from(
  { length: KNOTS },
  (_, knot) => 1 / (1 + Math.exp(-1.7 * (LOWEST + knot * SPACING))),
);

/** Ranks each row among the same and the neighbouring phases of the cycles before it. Later ones would flatter the back-test. */
class RankScale {
  readonly scores: Float64Array;
  /** For each row from the first origin to one cycle after the last row. */
  private readonly knots: Float64Array;
  private readonly first: number;

  constructor(
    { values, checks }: History,
    private readonly period: number,
  ) {
    const rows = values.length;
    const reach = Math.floor(period / 48);
    const sorted = new Float64Array(CYCLES * (reach ? 3 : 1));
    const valueAt = (row: number): number => values[row < 0 ? row + period : row < rows ? row : row - period];
    this.first = checks.origins[0];
    this.scores = new Float64Array(rows);
    this.knots = new Float64Array((rows + period - this.first) * KNOTS);
    for (let phase = 0; phase < period; phase++) {
      for (let row = phase + period, count = 0; row < rows + period; row += period) {
        for (let near = row - period - reach; near <= row - period + reach; near += reach || 1)
          count = slideSorted(
            sorted,
            count,
            valueAt(Math.max(-reach, near - CYCLES * period)),
            valueAt(near),
          );
        if (row < rows) this.scores[row] = scoreOf(shareOf(values[row], sorted, count));
        if (row >= this.first) this.keep(row, sorted, count);
      }
    }
  }

  /** What a score means at a step after an origin. */
  valueOf(score: number, origin: number, step: number): number {
    const place = clamp((score - LOWEST) / SPACING, 0, KNOTS - 1);
    const knot = Math.min(KNOTS - 2, Math.floor(place));
    const at = (origin + (step % this.period) - this.first) * KNOTS + knot;
    return this.knots[at] + (place - knot) * (this.knots[at + 1] - this.knots[at]);
  }

  private keep(row: number, sorted: Float64Array, count: number): void {
    for (let knot = 0, at = (row - this.first) * KNOTS; knot < KNOTS; knot++) {
      const rank = clamp(KNOT_SHARES[knot] * (count + 1) - 1, 0, count - 1);
      const below = Math.floor(rank);
      this.knots[at++] = sorted[below] + (rank - below) * (sorted[Math.ceil(rank)] - sorted[below]);
    }
  }
}

/** The middle rank of a value among the first `count`, strictly between 0 and 1. */
function shareOf(value: number, sorted: Float64Array, count: number): number {
  let below = 0;
  while (below < count && sorted[below] < value - TIE) below++;
  let upTo = below;
  while (upTo < count && sorted[upTo] <= value + TIE) upTo++;
  return (below + upTo + 1) / (2 * count + 2);
}

export interface Ranked {
  scale: RankScale;
  /** In scores. */
  forecast(queries: Queries): Float64Array;
  member: Member;
}

/** Undefined where the cycles are too few to rank a value. */
export function fitRanks(history: History, period: number): Ranked | undefined {
  if (period < 2 || history.values.length < Math.max(MIN_ROWS, MIN_CYCLES * period)) return undefined;
  const scale = new RankScale(history, period);
  const answer = direct()({ ...history, values: scale.scores });
  const answered = new WeakMap<Queries, Float64Array>();
  const forecast = (queries: Queries): Float64Array => {
    if (!answered.has(queries)) {
      const scores = new Float64Array(queries.steps.length);
      answer(queries, scores);
      answered.set(queries, scores);
    }
    return answered.get(queries)!;
  };
  const member: Member = () => (queries, out) => {
    const scores = forecast(queries);
    for (let query = 0; query < out.length; query++)
      out[query] = scale.valueOf(scores[query], queries.origins[query], queries.steps[query]);
  };
  return { scale, forecast, member };
}
