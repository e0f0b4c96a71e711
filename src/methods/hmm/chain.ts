export interface Chain {
  start: Float64Array;
  /** From the row's state to the column's. */
  transitions: Float64Array;
}

/** No probability of a chain is below this, so some path always remains and nothing needs logarithms. */
export const LEAST_PROBABILITY = 1e-100;
