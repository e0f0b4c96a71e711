import { type Grid, untimedGrid } from './grid.js';

/** Series that drive the targets, by name. `past` lies on the targets' steps, and `future` on those after. */
export interface Covariates {
  past: ReadonlyMap<string, Float64Array>;
  future: ReadonlyMap<string, Float64Array>;
}

/** What a model is given, and never writes to. A step without a value is NaN, and no value is infinite. */
export interface Series {
  grid: Grid;
  /** Each has one value for each step of the grid. */
  targets: readonly Float64Array[];
  covariates?: Covariates;
}

/** Values that are known to be evenly spaced, and have no times. */
export const untimedSeries = (...targets: Float64Array[]): Series => ({
  grid: untimedGrid(targets[0]?.length ?? 0),
  targets,
});

/** The series as it was known before step `end`. */
export const seriesBefore = ({ grid, targets }: Series, end: number): Series => ({
  grid: { ...grid, length: end },
  targets: targets.map((values) => values.subarray(0, end)),
});
