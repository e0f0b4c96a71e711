import type { Context } from '../../model/context.js';
import type { ImputeModel } from '../../model/impute.js';
import type { Parameters } from '../../model/parameters.js';
import { doubleColumn } from '../../series/frame.js';
import { valuesByRow } from '../../series/placement.js';
import type { Inference } from '../inference.js';
import { readGridding } from './gridding.js';
import type { OutputsRun } from './outputs.js';

/** Gives each row, in the window's order, with its missing values filled. */
export function prepareImputation(
  model: ImputeModel,
  outputs: Parameters[],
  inference: Inference,
  context: Context,
): OutputsRun {
  const [parameters] = outputs;
  const impute = model.configure(parameters);
  const place = readGridding(parameters, inference, context);
  return async (window) => {
    const placement = place(window, { everyRow: true });
    const columns = impute(placement.series, context).map((filled) =>
      doubleColumn(valuesByRow(placement, filled)),
    );
    return { times: window.times, outputs: outputs.map(() => columns) };
  };
}
