import { extentOf } from '../../signal/extent.js';
import { betweenBands, listChecks, type Checks } from './bands.js';
import { eachStep, type Forecast, type Member, type Trials } from './member.js';
import { weigh } from './weights.js';

/** The share of the weight dropped at either extreme: within the tested steps, and far beyond them. */
const NEAR_TRIM = 0.1;
const FAR_TRIM = 0.45;

export interface Ensemble {
  predict(horizon: number): Float64Array;
  /** The typical distance of the members' forecasts from `forecast`. */
  disagreement(forecast: Float64Array): Float64Array;
  /** The one-step forecast of the last row. */
  lastFitted: number;
  checks: Checks;
  /** For each check, what happened less what the ensemble forecast. */
  errors(): Float64Array;
}

/** Keeps a runaway member within a few ranges of the history, more for steps far ahead. */
function restrained(forecast: Forecast, values: Float64Array): Forecast {
  const { low, high } = extentOf(values);
  return (origin, horizon) => {
    const ahead = forecast(origin, horizon);
    for (let step = 0; step < horizon; step++) {
      const room = (high - low) * (1 + (4 * (step + 1)) / values.length);
      ahead[step] = ahead[step] < high + room ? Math.max(ahead[step], low - room) : high + room;
    }
    return ahead;
  };
}

function backTest(forecast: Forecast, values: Float64Array, { rows, steps }: Checks): Float64Array {
  const errors = new Float64Array(rows.length);
  for (let first = 0, end = 0; first < rows.length; first = end) {
    const origin = rows[first] - steps[first];
    while (end < rows.length && rows[end] - steps[end] === origin) end++;
    const ahead = forecast(origin, steps[end - 1] + 1);
    for (let check = first; check < end; check++) errors[check] = values[rows[check]] - ahead[steps[check]];
  }
  return errors;
}

/** The trimmed, weighted mean of the members' entries. A member's last weight serves all later `steps`. */
function blend(entries: Float64Array[], weights: Float64Array[], steps: Int32Array): Float64Array {
  const order = Int32Array.from(entries.keys());
  const values = new Float64Array(order.length);
  const blended = new Float64Array(steps.length);
  for (let entry = 0; entry < steps.length; entry++) {
    const step = Math.min(steps[entry], weights[0].length - 1);
    const trim = FAR_TRIM - ((FAR_TRIM - NEAR_TRIM) * (step + 1)) / (steps[entry] + 1);
    let total = 0;
    // The order changes little from step to step, which suits an insertion sort.
    for (let i = 0; i < order.length; i++) {
      const member = order[i];
      const value = entries[member][entry];
      total += weights[member][step];
      let place = i;
      for (; place > 0 && values[place - 1] > value; place--) {
        order[place] = order[place - 1];
        values[place] = values[place - 1];
      }
      order[place] = member;
      values[place] = value;
    }
    for (let i = 0, below = 0; i < order.length; i++) {
      const above = below + weights[order[i]][step] / total;
      const kept = Math.min(above, 1 - trim) - Math.max(below, trim);
      if (kept > 0) blended[entry] += (values[i] * kept) / (1 - 2 * trim);
      below = above;
    }
  }
  return blended;
}

/** Runs the members through the trials on `values`, and weights them on the rows that `actual` has. */
export function combine(
  members: Member[],
  values: Float64Array,
  actual: Float64Array,
  trials: Trials,
): Ensemble {
  const checks = listChecks(actual, trials);
  const forecasts = members.map((member) => restrained(member(values, trials), values));
  const allErrors = forecasts.map((forecast) => backTest(forecast, values, checks));
  const byBand = weigh(allErrors, checks);
  const kept = [...members.keys()].filter((member) => byBand[member].some((weight) => weight > 0));
  const weights = kept.map((member) =>
    eachStep(2 ** checks.bandCount, (step) => betweenBands(byBand[member], step)),
  );
  const errors = kept.map((member) => allErrors[member]);
  const [lastError] = blend(
    errors.map((own) => own.subarray(-1)),
    weights,
    Int32Array.of(0),
  );
  const ahead = (horizon: number): Float64Array[] =>
    kept.map((member) => forecasts[member](values.length, horizon));
  const blendSteps = (entries: Float64Array[]): Float64Array =>
    blend(
      entries,
      weights,
      new Int32Array(entries[0].length).map((_, step) => step),
    );
  return {
    predict: (horizon) => blendSteps(ahead(horizon)),
    disagreement: (forecast) =>
      blendSteps(
        ahead(forecast.length).map((own) => own.map((value, step) => Math.abs(value - forecast[step]))),
      ),
    lastFitted: values[values.length - 1] - lastError,
    checks,
    errors: () => blend(errors, weights, checks.steps),
  };
}
