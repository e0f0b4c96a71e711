import { extentOf } from '../extent.js';
import { bandOf, betweenBands, errorsByBand } from './bands.js';
import { eachStep, type Forecast, type Member, type Trials } from './member.js';

/** Errors below this, on a series that spans −1 to 1, are rounding. */
const NEGLIGIBLE = 1e-11;
const MIN_WEIGHT = 0.003;

export interface Ensemble {
  predict(horizon: number): Float64Array;
  /** The one-step forecast of the last row. */
  lastFitted: number;
  /** For each trial, what happened less what was forecast. NaN where the value was missing. */
  errors: Float64Array[];
  bands: number;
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

/** For each member, its weight in each band. A longer back-test earns the best members more of it. */
function weigh(losses: Float64Array[], testedRows: number): Float64Array[] {
  const sharpness = 10 * Math.min(1, (testedRows / 200) ** 0.3);
  const pooled = losses.map((own) =>
    own.map((_, band) =>
      own.reduce((sum, loss, other) => sum + loss * 0.4 ** Math.abs(other - band), NEGLIGIBLE),
    ),
  );
  const lowest = pooled[0].map((_, band) => Math.min(...pooled.map((own) => own[band])));
  return pooled.map((own) =>
    own.map((loss, band) => Math.max(0, (lowest[band] / loss) ** sharpness - MIN_WEIGHT)),
  );
}

/** At each step, the weighted mean of the members' forecasts without the highest and the lowest. */
function blend(forecasts: Float64Array[], weightAt: (member: number, step: number) => number): Float64Array {
  const order = forecasts.map((_, member) => member);
  const weights = new Float64Array(order.length);
  const trim = 0.2;
  return eachStep(forecasts[0].length, (step) => {
    let total = 0;
    // The order changes little from step to step, which suits an insertion sort.
    for (let i = 0; i < order.length; i++) {
      const member = order[i];
      total += weights[member] = weightAt(member, step);
      let place = i;
      for (; place > 0 && forecasts[order[place - 1]][step] > forecasts[member][step]; place--)
        order[place] = order[place - 1];
      order[place] = member;
    }
    let sum = 0;
    let below = 0;
    for (const member of order) {
      const above = below + weights[member] / total;
      sum += forecasts[member][step] * Math.max(0, Math.min(above, 1 - trim) - Math.max(below, trim));
      below = above;
    }
    return sum / (1 - 2 * trim);
  });
}

/** Runs the members through the trials, and weights them by how near they came to `actual`. */
export function combine(
  members: Member[],
  values: Float64Array,
  actual: Float64Array,
  trials: Trials,
): Ensemble {
  const { origins, horizon } = trials;
  const rows = values.length;
  const bands = Math.max(1, bandOf(Math.floor(horizon * 1.4)));
  const errorsOf = (ahead: Float64Array, trial: number): Float64Array => {
    const errors = actual.slice(origins[trial], origins[trial] + ahead.length);
    for (let step = 0; step < ahead.length; step++) errors[step] -= ahead[step];
    return errors;
  };
  const tested = members.map((member) => {
    const forecast = restrained(member(values, trials), values);
    return { forecast, past: origins.map((origin) => forecast(origin, Math.min(horizon, rows - origin))) };
  });
  const weights = weigh(
    tested.map(({ past }) => errorsByBand(past.map(errorsOf), trials.weights, bands)),
    rows - origins[0],
  );
  const kept = tested
    .map((member, index) => ({
      ...member,
      weights: eachStep(2 ** (bands + 1), (step) => betweenBands(weights[index], step)),
    }))
    .filter((member) => member.weights.some((weight) => weight > 0));
  const weightAt = (member: number, step: number): number =>
    kept[member].weights[Math.min(step, kept[member].weights.length - 1)];
  const past = origins.map((_, trial) =>
    blend(
      kept.map((member) => member.past[trial]),
      weightAt,
    ),
  );
  return {
    predict: (steps) =>
      blend(
        kept.map(({ forecast }) => forecast(rows, steps)),
        weightAt,
      ),
    lastFitted: past[past.length - 1][0],
    errors: past.map(errorsOf),
    bands,
  };
}
