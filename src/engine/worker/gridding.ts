import type { Context } from '../../model/context.js';
import type { Parameters } from '../../model/parameters.js';
import type { Frame } from '../../series/frame.js';
import { type GridOptions, placeOnGrid, type Placement } from '../../series/placement.js';
import type { Covariates } from '../../series/series.js';
import type { Inference } from '../inference.js';

export interface Needs extends Pick<GridOptions, 'everyRow' | 'decidingRows'> {
  /** Their past has one value for each row of the window. */
  covariates?: Covariates;
}

/** Reads the parameters that say how rows become a series, and gives what puts a window on its grid. */
export function readGridding(
  parameters: Parameters,
  { timeUnit }: Inference,
  context: Context,
): (window: Frame, needs?: Needs) => Placement {
  const options: GridOptions = { missing: parameters.number('missing'), unit: timeUnit };
  return (window, { covariates, ...needs } = {}) => {
    const placement = placeOnGrid(window, { ...options, ...needs });
    context.report?.({ name: 'steps', value: String(placement.series.grid.length) });
    return { ...placement, series: { ...placement.series, covariates } };
  };
}
