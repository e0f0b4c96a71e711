import { movingMean } from '../../../signal/mean-cycle.js';
import type { Member, Queries } from '../member.js';

/**
 * Runs a member on the departure from the level of the same weeks in the years before. The first year has none
 * before it, so the member does not see it. `width` is a whole number of weeks, so that no shorter season remains.
 */
export const yearly =
  (year: number, width: number, member: Member): Member =>
  ({ values, observed, checks }) => {
    const levels = movingMean(movingMean(values, width), width);
    const usual = levels.slice();
    // The years' changes are averaged. Their levels would make a jump of any growth where a further year joins in.
    for (let row = year; row < usual.length; row++) {
      const own = levels[row] - levels[row - 1];
      // The first rows have no level of their own, and so no change.
      const before = row > year + width ? usual[row - year] - usual[row - year - 1] : own;
      usual[row] = usual[row - 1] + before + (own - before) / Math.min(4, Math.floor(row / year) + 1);
    }
    const rest = values.slice(year);
    for (let row = 0; row < rest.length; row++) rest[row] -= usual[row];
    const later = <T extends Queries>(queries: T): T => ({
      ...queries,
      origins: queries.origins.map((origin) => origin - year),
    });
    const forecast = member({ values: rest, observed: observed.subarray(year), checks: later(checks) });
    return (queries, out) => {
      const shifted = later(queries);
      forecast(shifted, out);
      for (let query = 0; query < out.length; query++)
        out[query] += usual[shifted.origins[query] + (shifted.steps[query] % year)];
    };
  };
