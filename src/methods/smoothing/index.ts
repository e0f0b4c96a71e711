import { univariate, type UnivariateModel } from '../../model/univariate.js';
import { fitSmoothing } from './fit.js';
import { readOptions } from './options.js';

export { fitSmoothing, type FittedSmoothing } from './fit.js';
export type { SmoothingOptions } from './options.js';

const smoothing = (full: boolean): UnivariateModel =>
  univariate((parameters) => {
    const options = readOptions(parameters, full);
    return (series) => fitSmoothing(series, options);
  });

export const exponentialSmoothing = smoothing(false);
export const holtWinters = smoothing(true);
