import type { Series } from '../series/series.js';
import type { Context } from './context.js';
import type { Parameters } from './parameters.js';

/** Gives each target with every missing value filled. */
export type Imputer = (series: Series, context: Context) => Float64Array[];

export interface ImputeModel {
  readonly task: 'impute';
  configure(parameters: Parameters): Imputer;
}
