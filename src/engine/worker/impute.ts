import { AinodeError } from '../../base/errors.js';
import { readBounds, within } from '../../model/bounds.js';
import type { Context } from '../../model/context.js';
import type { ImputeModel } from '../../model/impute.js';
import type { Parameters } from '../../model/parameters.js';
import { doubleColumn, type Frame, toDoubles } from '../../series/frame.js';
import { timesOf } from '../../series/grid.js';
import { markMissing, type Placement, valuesByRow } from '../../series/placement.js';
import type { Inference } from '../inference.js';
import { readGridding } from './gridding.js';
import type { OutputsRun } from './outputs.js';

/** One row for each step, newest first if the window is. */
function everyStep(window: Frame, { series: { grid }, cutSteps }: Placement, filled: Float64Array[]): Frame {
  if (cutSteps > 0) {
    throw new AinodeError(
      'invalid_input',
      `absent_rows=true would have to make up over ${cutSteps} rows in gaps that are far longer than the data. ` +
        'Select the rows on one side of the gap, or set a longer step.',
    );
  }
  const times = timesOf(grid, 0, grid.length);
  return window.times[0] > window.times[window.times.length - 1]
    ? { times: times.reverse(), columns: filled.map((values) => doubleColumn(values.toReversed())) }
    : { times, columns: filled.map(doubleColumn) };
}

/** A row keeps its own value, also where it shares its step with others. */
function everyRow(window: Frame, placement: Placement, filled: Float64Array[], missing?: number): Frame {
  const columns = filled.map((byStep, column) => {
    if (!placement.stepOfRow) return doubleColumn(byStep);
    const own = markMissing(toDoubles(window.columns[column]), missing);
    return doubleColumn(
      valuesByRow(placement, byStep).map((value, row) => (Number.isNaN(own[row]) ? value : own[row])),
    );
  });
  return { times: window.times, columns };
}

/** Gives the rows of a window with their missing values filled, and with `absent_rows` the absent ones too. */
export function prepareImputation(
  model: ImputeModel,
  outputs: Parameters[],
  inference: Inference,
  context: Context,
): OutputsRun {
  const [parameters] = outputs;
  const impute = model.configure(parameters);
  const place = readGridding(parameters, inference, context);
  const missing = parameters.number('missing');
  const bounds = readBounds(parameters);
  const withAbsent = parameters.boolean('absent_rows');
  if (withAbsent && inference.window) {
    throw new AinodeError(
      'invalid_parameter',
      'absent_rows=true would give windows of different lengths. Leave out the window.',
    );
  }
  return async (window) => {
    const placement = place(window, { everyRow: true });
    const { targets } = placement.series;
    const filled = impute(placement.series, context).map((values, column) =>
      values.map((value, step) => (Number.isNaN(targets[column][step]) ? within(value, bounds) : value)),
    );
    const { times, columns } = withAbsent
      ? everyStep(window, placement, filled)
      : everyRow(window, placement, filled, missing);
    return { times, outputs: outputs.map(() => columns) };
  };
}
