// With fewer than three days, no daily cycle can be told from chance. Yesterday's rough course still says much.
import { prefixSums } from '../../../signal/mean-cycle.js';
import type { History, Member } from '../member.js';

const SHARE_REPEATED = 0.7;

/** The mean over about `hours`, around the last row before the origin at that step's time of day. */
function dayBefore(
  { values }: History,
  day: number,
  hours: number,
): (origin: number, step: number) => number {
  const sums = prefixSums(values);
  const reach = Math.round((day * hours) / 48);
  return (origin, step) => {
    const row = origin - day + (step % day);
    const from = Math.max(0, row - reach);
    const to = Math.min(origin, row + reach + 1);
    return (sums[to] - sums[from]) / (to - from);
  };
}

/** Yesterday's values, plus how far a member sees today from them. Half of that is left after so many `days`. */
export const backToYesterday =
  (day: number, member: Member, days: number): Member =>
  (history) => {
    const yesterday = dayBefore(history, day, 0.2);
    const forecast = member(history);
    return (queries, out) => {
      forecast(queries, out);
      const { origins, steps } = queries;
      for (let query = 0; query < out.length; query++) {
        const origin = origins[query];
        const kept = 1 / (1 + (steps[query] + 1) / (days * day));
        if (origin > day)
          out[query] = yesterday(origin, steps[query]) + kept * (out[query] - yesterday(origin, -1));
      }
    };
  };

/** A member's forecast, with most of the rise or fall that yesterday had over the same hours. */
export const movingAsYesterday =
  (day: number, member: Member): Member =>
  (history) => {
    const yesterday = dayBefore(history, day, 3);
    const forecast = member(history);
    return (queries, out) => {
      forecast(queries, out);
      for (let query = 0; query < out.length; query++) {
        const origin = queries.origins[query];
        if (origin > day)
          out[query] += SHARE_REPEATED * (yesterday(origin, queries.steps[query]) - yesterday(origin, -1));
      }
    };
  };
