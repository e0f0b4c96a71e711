import type { Builtin } from '../../core/model.js';
import { fitArima } from './fit.js';
import { readOptions } from './options.js';

export { fitArima, type FittedArima } from './fit.js';
export type { ArimaOptions } from './options.js';

export const arima: Builtin = {
  task: 'forecast',
  configure(parameters) {
    const options = readOptions(parameters);
    return { fit: (series) => fitArima(series, options) };
  },
};
