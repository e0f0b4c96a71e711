import { variance } from '../../numeric/statistics.js';
import { relationsOf } from '../../signal/relations.js';
import { settled } from './prepare.js';

const MIN_ROWS = 160;

/**
 * What the other columns leave of each that follows them. The relation is taken from the first quarter of the rows, or
 * else from the last, since one that has changed fits neither side.
 */
export function unexplainedParts(columns: readonly Float64Array[]): Float64Array[] {
  const rows = columns[0].length;
  if (columns.length < 2 || rows < MIN_ROWS) return [];
  const fromStart = relationsOf([...columns], rows >> 2, { curves: false });
  const fromEnd = relationsOf(
    columns.map((column) => column.toReversed()),
    rows >> 2,
    { curves: false },
  );
  return columns.flatMap((_, index) => {
    const errors = fromStart(index) ?? fromEnd(index)?.reverse();
    // Of exact copies only rounding is left.
    const part = errors && variance(errors.filter(Number.isFinite)) > 1e-10 ? settled(errors) : undefined;
    return part ? [part] : [];
  });
}
