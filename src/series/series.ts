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

function covariatesBefore({ past, future }: Covariates, end: number): Covariates {
  const cut = { past: new Map<string, Float64Array>(), future: new Map<string, Float64Array>() };
  for (const [name, values] of past) {
    cut.past.set(name, values.subarray(0, end));
    const ahead = future.get(name);
    if (!ahead) continue;
    const joined = new Float64Array(values.length - end + ahead.length);
    joined.set(values.subarray(end));
    joined.set(ahead, values.length - end);
    cut.future.set(name, joined);
  }
  return cut;
}

/** The series as it was known before step `end`. A covariate whose future is known now was known ahead then too. */
export const seriesBefore = ({ grid, targets, covariates }: Series, end: number): Series => ({
  grid: { ...grid, length: end },
  targets: targets.map((values) => values.subarray(0, end)),
  ...(covariates && { covariates: covariatesBefore(covariates, end) }),
});
