/** Two periods in steps. 1 stands for none. */
export interface Seasons {
  short: number;
  long: number;
  /** The usual length of a cycle that keeps no exact length. */
  drifting?: number;
  /** Whether the series repeats in a way that the calendar does not account for. */
  isOffCalendar?: boolean;
  /** The steps of a day, where the series is too short for the day to be a season. */
  yesterday?: number;
  /** The steps of a year, where the series is long enough to show one. */
  year?: number;
  /** Where `short` is the day: the steps from the end of the series to the next Saturday, give or take half a day. */
  untilSaturday?: number;
}

/** Forecasts to make: each from the first `origins[i]` rows, for row `origins[i] + steps[i]`. Sorted by both. */
export interface Queries {
  origins: Int32Array;
  steps: Int32Array;
}

/** Forecasts from past origins, each to be compared with a value that exists. */
export interface Checks extends Queries {
  bands: Uint8Array;
  weights: Float64Array;
  bandCount: number;
  /** The rows that have a value, from the first origin to the end. */
  span: number;
}

/** What the members learn from. */
export interface History {
  /** Standardized, with the gaps bridged. */
  values: Float64Array;
  /** 1 where a value was measured. */
  observed: Uint8Array;
  checks: Checks;
}

/** Answers into `out`. Origins never fall from one call to the next. */
export type Forecast = (queries: Queries, out: Float64Array) => void;

/** One method of the pool. */
export type Member = (history: History) => Forecast;

/** Steps 1 to `horizon` from one origin. */
export function queriesFrom(origin: number, horizon: number): Queries {
  const steps = new Int32Array(horizon);
  for (let step = 0; step < horizon; step++) steps[step] = step;
  return { origins: new Int32Array(horizon).fill(origin), steps };
}

/** The end of the run of queries that share the origin of query `first`. */
export function endOfOrigin({ origins }: Queries, first: number): number {
  let end = first + 1;
  while (end < origins.length && origins[end] === origins[first]) end++;
  return end;
}

/** Lets the members that need the same thing of one history share it. */
export function shared<T>(make: (history: History) => T): (history: History) => T {
  const made = new Map<History, T>();
  return (history) => {
    if (!made.has(history)) made.set(history, make(history));
    return made.get(history)!;
  };
}
