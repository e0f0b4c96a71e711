import { AinodeError } from '../../../base/errors.js';
import type { Shape } from '../../../model/config.js';
import { AXES, type Axis, countOf, type DeclaredAxes } from '../../../model/layout.js';
import type { Port } from '../../../model/transform.js';

export const unfit = (message: string): AinodeError => new AinodeError('invalid_model', message);

export const showDims = (dims: Port['dims']): string =>
  dims ? `[${dims.map((size) => (typeof size === 'number' ? size : 'any')).join(', ')}]` : 'any';

export const showAxes = (axes: DeclaredAxes): string =>
  `[${axes.map((axis) => axis.join('*') || 1).join(', ')}]`;

/** An axis that is not named has the length one, so its place does not matter. */
export const orderOf = (axes: DeclaredAxes): Axis[] => [...new Set([...axes.flat(), ...AXES])];

/**
 * The lengths that declared axes have, if they fit those that are known. The rows or the columns may be spread
 * over several axes, of which all but one must then be known.
 */
export function lengthsOf(
  axes: DeclaredAxes,
  known: readonly (number | undefined)[] | undefined,
  [rows, columns]: Shape,
  openBatch: number,
): number[] | undefined {
  if (known && known.length !== axes.length) return undefined;
  const placesOf = (axis: Axis): number[] =>
    axes.flatMap((held, place) => (held.includes(axis) ? [place] : []));
  const shareOf = (axis: Axis, place: number): number => {
    const total = { batch: openBatch, rows, columns }[axis];
    const others = placesOf(axis).filter((other) => other !== place);
    return total / countOf(others.map((other) => known?.[other] ?? NaN));
  };
  const lengths = axes.map(
    (held, place) => known?.[place] ?? countOf(held.map((axis) => shareOf(axis, place))),
  );
  const batch = countOf(lengths) / (rows * columns);
  const totals = { batch, rows, columns };
  const fits = (held: Axis[], place: number): boolean =>
    held.length === 1
      ? countOf(placesOf(held[0]).map((other) => lengths[other])) === totals[held[0]]
      : lengths[place] === countOf(held.map((axis) => totals[axis]));
  const complete = AXES.every((axis) => totals[axis] === 1 || placesOf(axis).length > 0);
  return complete && [batch, ...lengths].every(Number.isInteger) && axes.every(fits) ? lengths : undefined;
}
