import { univariate } from '../../model/univariate.js';
import { fitArima } from './fit.js';
import { readOptions } from './options.js';

export { fitArima, type FittedArima } from './fit.js';
export type { ArimaOptions } from './options.js';

export const arima = univariate((parameters) => {
  const options = readOptions(parameters);
  return (series) => fitArima(series, options);
});
