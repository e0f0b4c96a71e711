import { quoted } from '../../../base/text.js';
import { arranged } from '../../../formats/network/load.js';
import type { Signature } from '../../../model/config.js';
import {
  COLUMNS_FIRST,
  countOf,
  longAxes,
  type ResultLayout,
  ROWS_FIRST,
  TIME_FIRST,
} from '../../../model/layout.js';
import type { Port, Tensor } from '../../../model/transform.js';
import { lengthsOf, orderOf, showAxes, showDims, unfit } from './axes.js';
import type { Attempt } from './inputs.js';
import { placeOf } from './readings.js';
import { agree } from './trial.js';

/** An output as a trial run gave it. */
export interface Seen {
  index: number;
  name: string;
  dims: Port['dims'];
}

export const isLabels = ({ data }: Tensor): boolean =>
  !(data instanceof Float32Array || data instanceof Float64Array);

/** The output that `output_tensor` names, from 0. */
export function chosenOutput(outputs: readonly Port[] | undefined, name: string): number {
  const named = outputs?.findIndex((output) => output.name === name) ?? -1;
  const index = named >= 0 ? named : /^[1-9]\d{0,3}$/.test(name) ? Number(name) - 1 : -1;
  if (index >= 0 && index < (outputs?.length ?? Infinity)) return index;
  const known = outputs
    ? `one of ${outputs
        .slice(0, 12)
        .map((output) => quoted(output.name))
        .join(', ')}, or `
    : '';
  throw unfit(
    `output_tensor in config.yaml is ${quoted(name)}. It must be ${known}the number of an output, from 1.`,
  );
}

/** How an output of these lengths could hold the result. Without its axes of length one, it has just the declared ones. */
export function resultLayouts(
  index: number,
  dims: readonly number[],
  { outputShape, choices }: Signature,
  { copies }: Attempt,
): ResultLayout[] {
  const [rows, columns] = outputShape;
  const long = longAxes(dims);
  const declared = choices?.outputAxes;
  if (declared) {
    const lengths = { batch: copies, rows, columns };
    const longOnly = declared.filter((held) => held.some((axis) => lengths[axis] > 1));
    const fits = lengthsOf(declared, dims, outputShape, 1) ?? lengthsOf(longOnly, long, outputShape, 1);
    return fits ? [{ index, dims: long, order: orderOf(declared) }] : [];
  }
  return [ROWS_FIRST, TIME_FIRST, COLUMNS_FIRST]
    .filter(
      (order) =>
        longAxes(order.map((axis) => ({ batch: copies, rows, columns })[axis])).join() === long.join(),
    )
    .map((order) => ({ index, dims: long, order }));
}

/** The first layout in which copies of a window give copies of a result, which shows the batch to be one. */
export function resultLayoutOf(
  index: number,
  tensor: Tensor,
  signature: Signature,
  attempt: Attempt,
): ResultLayout | undefined {
  const { outputShape, choices } = signature;
  const layouts = resultLayouts(index, tensor.dims, signature, attempt);
  if (choices?.outputAxes) return layouts[0];
  const last = attempt.copies - 1;
  const layout = layouts.find((one) =>
    agree(arranged(tensor, one, outputShape), arranged(tensor, one, outputShape, last)),
  );
  if (layouts.length > 0 && !layout) {
    throw unfit(
      `The model's input ${showDims(attempt.port.dims)} was taken for a batch of ${attempt.copies}, but equal windows give different results. ` +
        'Call model.eval() before the export, or say what the axes are with input_axes and output_axes in config.yaml.',
    );
  }
  const [rows, columns] = outputShape;
  const turned =
    signature.inputShape.every((length) => length > 1) &&
    placeOf(attempt.reading, 'columns') < placeOf(attempt.reading, 'rows');
  if (!layout || !turned || rows !== columns || rows === 1) return layout;
  throw unfit(
    `The model gives the shape ${showDims(tensor.dims)}, which does not tell its rows from its columns. Add ` +
      '"output_axes: [batch, columns, rows]" or "output_axes: [batch, rows, columns]" to config.yaml.',
  );
}

export function noOutputFits(seen: readonly Seen[], { outputShape, choices }: Signature): Error {
  const gives =
    seen.length === 1
      ? `the shape ${showDims(seen[0].dims)}`
      : seen
          .slice(0, 12)
          .map(({ name, dims }) => `${quoted(name)} ${showDims(dims)}`)
          .join(', ') || 'no tensor';
  const count = countOf(outputShape);
  const flattened = seen.some(({ dims = [] }) => countOf(dims.map(Number)) % count === 0);
  const axes = choices?.outputAxes ? ` and output_axes is ${showAxes(choices.outputAxes)}` : '';
  const remedy =
    flattened && !axes
      ? ', or name the axes, as in "output_axes: [batch, rows*columns]" for a flattened result'
      : '';
  return unfit(
    `The model gives ${gives}, but output_shape in config.yaml is [${outputShape.join(', ')}]${axes}. Correct the one or the other${remedy}.`,
  );
}

export const labelsOrScores = (labels: string, scores: string): Error =>
  unfit(
    `Two outputs fit output_shape: the labels ${quoted(labels)} and the scores ${quoted(scores)}. Choose one in ` +
      `config.yaml, as in "output_tensor: ${scores.slice(0, 80)}", or give its output_type.`,
  );
