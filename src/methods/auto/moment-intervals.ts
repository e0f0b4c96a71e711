// The back-test says how wide an interval is on the whole. This fits it to the moment that the forecast starts from.
import { clamp } from '../../signal/sample.js';
import type { Reach } from './ensemble.js';
import type { History } from './member.js';
import { Analogues } from './members/analogues.js';

/** The rows that stand for a cycle where the season is shorter than half of them. */
const USUAL_CYCLE = 24;
const ANALOGUES = 11;
const ANALOGUES_SHARE = 0.25;
/** The look-alikes of a trend or a new level are all far off, so they count for no more than this many reaches. */
const MOST_WIDENING = 1.5;

/** The sizes of the back-test's errors. */
export interface ErrorSizes {
  sizeAt(step: number): number;
  /** For each check, as a multiple of that. */
  relative: Float64Array;
  /** The usual multiple at each phase of the season. */
  byPhase: Float64Array;
}

/** How the errors on the latest rows compare with what is usual at their phases. */
function unrestOf(
  { values, checks: { origins, steps } }: History,
  { relative, byPhase }: ErrorSizes,
): number {
  const period = byPhase.length;
  const memory = 0.4 * (2 * period < USUAL_CYCLE ? USUAL_CYCLE : period);
  let seen = 1;
  let usual = 1;
  for (let check = 0; check < steps.length; check++) {
    const row = origins[check] + steps[check];
    const age = (values.length - row) / memory;
    if (age > 10) continue;
    seen += Math.exp(-age) * relative[check];
    usual += Math.exp(-age) * byPhase[row % period];
  }
  return 0.1 + (0.9 * seen) / usual;
}

/**
 * A restless spell lasts a while, so the latest errors scale the near steps. And what followed the moments that looked
 * alike says on which side there is room: a machine at full load can only fall.
 */
export function forThisMoment(reach: Reach, history: History, errors: ErrorSizes): Reach {
  const { values } = history;
  const period = errors.byPhase.length;
  const unrest = unrestOf(history, errors);
  const length = period > 1 ? Math.ceil(period / 2) : USUAL_CYCLE;
  const analogues =
    values.length >= (ANALOGUES + 1) * Math.max(period, length)
      ? new Analogues(values, length, { period, levelled: period > 1 ? 0.5 : 1, count: ANALOGUES })
      : undefined;
  return (queries, mix, level) => {
    const side = Math.sign(level - 0.5);
    // Every level follows its side's decile, so that the quantiles keep their order.
    const decile = 0.5 + 0.4 * side;
    const usual = reach(queries, mix, decile);
    const followed = new Float64Array(usual.length);
    analogues?.answer(queries, followed, 0.5 + 0.43 * side);
    return (Math.abs(level - decile) < 1e-12 ? usual : reach(queries, mix, level)).map((size, query) => {
      const nearness = (errors.sizeAt(0) / errors.sizeAt(queries.steps[query])) ** 0.6;
      const scale = unrest ** (0.45 * nearness);
      if (!analogues || !(usual[query] > 0)) return scale * size;
      const shown = clamp(
        (side * (followed[query] - mix.forecast[query])) / usual[query],
        0,
        MOST_WIDENING * scale,
      );
      // So few look-alikes cannot rule out what is rarer than a decile.
      const part = shown < scale ? Math.min(size, usual[query]) : size;
      return scale * size + ANALOGUES_SHARE * (shown - scale) * part;
    });
  };
}
