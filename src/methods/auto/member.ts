/** Forecasts from the first `origin` rows alone. Origins never fall from one call to the next. */
export type Forecast = (origin: number, horizon: number) => Float64Array;

/** The past moments that the members forecast from, to be compared with what came next. */
export interface Trials {
  /** Rising, up to the last row. */
  origins: number[];
  /** How much each origin counts. */
  weights: number[];
  horizon: number;
}

/** One method of the pool. `values` has no gaps. A member may tune itself on `trials`. */
export type Member = (values: Float64Array, trials: Trials) => Forecast;

export function eachStep(horizon: number, at: (step: number) => number): Float64Array {
  const forecast = new Float64Array(horizon);
  for (let step = 0; step < horizon; step++) forecast[step] = at(step);
  return forecast;
}
