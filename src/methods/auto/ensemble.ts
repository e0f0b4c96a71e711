import { extentOf } from '../../signal/extent.js';
import { betweenBands, placeOf } from './checks.js';
import { type Forecast, type History, type Member, type Queries, queriesFrom } from './member.js';
import { weigh } from './weights.js';

/** The share of the weight dropped at either extreme: within the tested steps, and far beyond them. */
const NEAR_TRIM = 0.15;
const FAR_TRIM = 0.45;

/** Forecasts of the mix, and how far the members typically lie from each. */
export interface Mix {
  forecast: Float64Array;
  disagreement: Float64Array;
}

/** How far the quantile at `level` lies from each of the forecasts, whichever its side. */
export type Reach = (queries: Queries, mix: Mix, level: number) => Float64Array;

export interface Ensemble {
  /** Steps 1 to `horizon` after the history. */
  ahead(horizon: number): Mix;
  /** For each check of the back-test. */
  tested(): Mix;
}

export interface Range {
  lower: number;
  upper: number;
}

/** Keeps a member within the limits, and a runaway one within a few ranges of the history, more for steps far ahead. */
function restrainer(values: Float64Array, { lower, upper }: Range) {
  const { low, high } = extentOf(values);
  const growth = (4 * (high - low)) / values.length;
  return (forecast: Forecast, queries: Queries, out: Float64Array): Float64Array => {
    const { steps } = queries;
    const top = Math.min(upper, high + (high - low));
    const bottom = Math.max(lower, low - (high - low));
    forecast(queries, out);
    for (let query = 0; query < out.length; query++) {
      const value = out[query];
      if (value <= top && value >= bottom) continue;
      const room = high - low + growth * (steps[query] + 1);
      out[query] =
        value < bottom ? Math.max(value, lower, low - room) : Math.min(value || Infinity, upper, high + room);
    }
    return out;
  };
}

/** The trimmed, weighted mean of the members' forecasts of each step. */
function blend(entries: Float64Array[], byBand: Float64Array[]): Mix {
  const order = Int32Array.from(entries.keys());
  const values = new Float64Array(order.length);
  const weights = new Float64Array(order.length);
  const forecast = new Float64Array(entries[0].length);
  const disagreement = new Float64Array(forecast.length);
  const tested = 2 ** byBand[0].length;
  for (let step = 0; step < forecast.length; step++) {
    const trim = FAR_TRIM - (FAR_TRIM - NEAR_TRIM) * Math.min(1, tested / (step + 1));
    const place = placeOf(step);
    // The order changes little from step to step, which suits an insertion sort.
    for (let i = 0; i < order.length; i++) {
      const member = order[i];
      const value = entries[member][step];
      weights[member] = betweenBands(byBand[member], place);
      let at = i;
      for (; at > 0 && values[at - 1] > value; at--) {
        order[at] = order[at - 1];
        values[at] = values[at - 1];
      }
      order[at] = member;
      values[at] = value;
    }
    for (let i = 0, below = 0; i < order.length; i++) {
      const above = below + weights[order[i]];
      const kept = Math.min(above, 1 - trim) - Math.max(below, trim);
      if (kept > 0) forecast[step] += (values[i] * kept) / (1 - 2 * trim);
      below = above;
    }
    for (let i = 0; i < order.length; i++)
      disagreement[step] += weights[order[i]] * Math.abs(values[i] - forecast[step]);
  }
  return { forecast, disagreement };
}

/** The plain weighted mean at each check, which errs much as the trimmed one and needs no sorting. */
function mixChecks(entries: Float64Array[], byBand: Float64Array[], bands: Uint8Array): Mix {
  const forecast = new Float64Array(bands.length);
  const disagreement = new Float64Array(bands.length);
  entries.forEach((own, member) => {
    const shares = byBand[member];
    for (let check = 0; check < bands.length; check++) forecast[check] += shares[bands[check]] * own[check];
  });
  entries.forEach((own, member) => {
    const shares = byBand[member];
    for (let check = 0; check < bands.length; check++)
      disagreement[check] += shares[bands[check]] * Math.abs(own[check] - forecast[check]);
  });
  return { forecast, disagreement };
}

/** Runs the members through the back-test, and weights them by it. Each entry in the pool is a seat. */
export function combine(pool: Member[], history: History, range: Range): Ensemble {
  const { values, checks } = history;
  const restrained = restrainer(values, range);
  const members = [...new Set(pool)];
  const seats = members.map((member) => pool.filter((other) => other === member).length);
  const forecasts = members.map((member) => member(history));
  const answers = forecasts.map((forecast) =>
    restrained(forecast, checks, new Float64Array(checks.steps.length)),
  );
  const shares = weigh(answers, seats, actualsOf(history), checks);
  const kept = [...members.keys()].filter((member) => shares[member].some((share) => share > 0));
  const byBand = kept.map((member) => shares[member]);
  let latest: Mix | undefined;
  let tested: Mix | undefined;
  return {
    ahead(horizon) {
      if (latest?.forecast.length === horizon) return latest;
      const queries = queriesFrom(values.length, horizon);
      const entries = kept.map((member) => restrained(forecasts[member], queries, new Float64Array(horizon)));
      return (latest = blend(entries, byBand));
    },
    tested: () =>
      (tested ??= mixChecks(
        kept.map((member) => answers[member]),
        byBand,
        checks.bands,
      )),
  };
}

/** What happened at each check. */
export function actualsOf({ values, checks: { origins, steps } }: History): Float64Array {
  const actuals = new Float64Array(steps.length);
  for (let check = 0; check < steps.length; check++) actuals[check] = values[origins[check] + steps[check]];
  return actuals;
}
