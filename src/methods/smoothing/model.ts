export type Component = 'none' | 'add' | 'mul';

export interface Form {
  trend: Component;
  seasonal: Component;
  /** 1 without a season. */
  period: number;
  damped: boolean;
}

/** The smoothing weights of level, trend and season, and the damping. An absent part has weight 0. */
export interface Weights {
  alpha: number;
  beta: number;
  gamma: number;
  phi: number;
}

/** An absent trend or season is an additive one of 0. `season[0]` belongs to the next row. */
export interface States {
  level: number;
  trend: number;
  season: Float64Array;
}

export interface Model {
  weights: Weights;
  initial: States;
}

/** What a run leaves: the one-step errors, 0 for a missing row, and the states before each row and the next. */
export type Trace = Readonly<Record<'series' | 'errors' | 'levels' | 'trends' | 'seasons', Float64Array>>;

export const isMultiplicative = ({ trend, seasonal }: Form): boolean => trend === 'mul' || seasonal === 'mul';

/** What a run over the whole series ends with. */
export interface Outcome {
  squares: number;
  states: States;
  beforeLast: States;
}
