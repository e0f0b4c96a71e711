import type { ImputeModel } from '../../model/impute.js';
import { type Bounds, readBounds, within } from '../../model/bounds.js';
import { findLimits } from '../../signal/limits.js';
import { readRunningTotal } from '../../signal/running-total.js';
import { fillTotal } from './totals.js';
import { choosePeriods } from '../../signal/seasons.js';
import { requireRows, restore, standardize, type Scaling, trimMissing } from '../../signal/values.js';
import { fillFromCompanions, type Channel } from './companions.js';
import { fillGaps } from '../../signal/gaps/fill.js';
import { fixedPattern } from '../../signal/gaps/pattern.js';

/** A column looks for companions among this many on either side, which keeps wide inputs linear. */
const NEARBY_COLUMNS = 32;

function openChannel(series: Float64Array, hint: number | undefined): Channel & Scaling {
  const { values, centre, scale } = standardize(series);
  const periods = choosePeriods(values, hint);
  return {
    values,
    centre,
    scale,
    periods,
    pattern: fixedPattern(values, periods),
    filled: fillGaps(values, periods),
  };
}

/** Keeps the fills of a column within the user's bounds, or else within those that it shows. */
function confined(column: Float64Array, filled: Float64Array, given: Bounds): Float64Array {
  const limits = findLimits(column);
  const bounds = { lower: given.lower ?? limits.lower?.value, upper: given.upper ?? limits.upper?.value };
  // What is never negative on either side of a gap has hardly been so inside it.
  const inside = column.some((value) => value < 0) ? bounds : { ...bounds, lower: bounds.lower ?? 0 };
  const { leading, trailing } = trimMissing(column);
  return column.map((value, row) =>
    Number.isNaN(value)
      ? within(filled[row], row < leading || row >= column.length - trailing ? bounds : inside)
      : value,
  );
}

/** Each column with its gaps filled, by itself and from the others. */
function fillColumns(columns: readonly Float64Array[], hint: number | undefined): Float64Array[] {
  const gappy = columns.flatMap((column, index) => (column.some(Number.isNaN) ? [index] : []));
  const channels: (Channel & Scaling)[] = [];
  const channelAt = (index: number): Channel & Scaling =>
    (channels[index] ??= openChannel(columns[index], hint));
  // The second round lets what one column learned reach those that it shares gaps with.
  for (const index of gappy.length > 1 ? [...gappy, ...gappy] : gappy) {
    const others: Channel[] = [];
    for (let other = Math.max(0, index - NEARBY_COLUMNS); other <= index + NEARBY_COLUMNS; other++) {
      if (other !== index && other < columns.length) others.push(channelAt(other));
    }
    channelAt(index).filled = fillFromCompanions(channelAt(index), others);
  }
  return columns.map((column, index) =>
    gappy.includes(index) ? channels[index].filled.map((value) => restore(value, channels[index])) : column,
  );
}

function impute(columns: readonly Float64Array[], hint: number | undefined, bounds: Bounds): Float64Array[] {
  if (!columns.some((column) => column.includes(NaN))) return columns.map((column) => column.slice());
  columns.forEach((column, index) => requireRows(column, 1, `To be filled, column ${index + 1}`));
  const totals = columns.map((column) => (bounds.lower === -Infinity ? undefined : readRunningTotal(column)));
  const filled = fillColumns(
    columns.map((column, index) => totals[index]?.rises ?? column),
    hint,
  );
  return columns.map((column, index) => {
    const total = totals[index];
    if (!column.includes(NaN)) return column.slice();
    if (!total) return confined(column, filled[index], bounds);
    const readings = fillTotal(total, filled[index]);
    return column.map((value, row) => (Number.isNaN(value) ? readings[row] : value));
  });
}

export const imputer: ImputeModel = {
  task: 'impute',
  configure(parameters) {
    const hint = parameters.integer('sp', { min: 1 });
    const bounds = readBounds(parameters);
    return ({ targets }) => impute(targets, hint, bounds);
  },
};
