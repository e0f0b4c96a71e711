import type { Context } from '../../model/context.js';
import type { DetectModel } from '../../model/detect.js';
import type { Parameters } from '../../model/parameters.js';
import { valuesByRow } from '../../series/placement.js';
import type { Inference } from '../inference.js';
import { readGridding } from './gridding.js';
import type { OutputsRun } from './outputs.js';

/** Gives one label for each row, in the window's order. */
export function prepareDetection(
  model: DetectModel,
  outputs: Parameters[],
  inference: Inference,
  context: Context,
): OutputsRun {
  const [parameters] = outputs;
  const detect = model.configure(parameters);
  const place = readGridding(parameters, inference, context);
  return async (window) => {
    const placement = place(window, { everyRow: true, orderless: model.orderless });
    const { labels } = detect(placement.series, context);
    return {
      times: window.times,
      outputs: outputs.map(() => [{ type: 'INT32', values: valuesByRow(placement, labels) }]),
    };
  };
}
