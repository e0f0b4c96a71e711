import type { ImputeModel } from '../../model/impute.js';
import { confinerOf } from '../../signal/extent.js';
import { choosePeriods } from '../../signal/seasons.js';
import { requireRows, restore, standardize, type Scaling } from '../../signal/values.js';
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

function impute(columns: readonly Float64Array[], hint: number | undefined): Float64Array[] {
  const gappy = columns.flatMap((column, index) => (column.some(Number.isNaN) ? [index] : []));
  for (const index of gappy) requireRows(columns[index], 1, `To be filled, column ${index + 1}`);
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
  return columns.map((column, index) => {
    if (!column.some(Number.isNaN)) return column.slice();
    const channel = channels[index];
    const confine = confinerOf(column);
    return column.map((value, row) =>
      Number.isNaN(value) ? confine(restore(channel.filled[row], channel)) : value,
    );
  });
}

export const imputer: ImputeModel = {
  task: 'impute',
  configure(parameters) {
    const hint = parameters.integer('sp', { min: 1 });
    return ({ targets }) => impute(targets, hint);
  },
};
