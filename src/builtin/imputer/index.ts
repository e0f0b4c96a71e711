import type { Builtin } from '../../core/model.js';
import { confinerOf } from '../extent.js';
import { choosePeriods } from '../seasons.js';
import { requireRows, restore, standardize, type Scaling } from '../series.js';
import { fillFromCompanions, type Channel } from './companions.js';
import { fillGaps } from './fill.js';
import { fixedPattern } from './pattern.js';

/** A column looks for companions among this many on either side, which keeps wide inputs linear. */
const NEARBY_COLUMNS = 32;

/** A copy with NaN for the marker, which a FLOAT series carries rounded to single precision. */
function markMissing(series: Float64Array, marker: number | undefined): Float64Array {
  if (marker === undefined) return series;
  const single = series.every((value) => Number.isNaN(value) || value === Math.fround(value));
  const carried = single ? Math.fround(marker) || marker : marker;
  return series.map((value) => (value === carried ? NaN : value));
}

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

function impute(columns: Float64Array[], hint: number | undefined): Float64Array[] {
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

export const imputer: Builtin = {
  task: 'impute',
  configure(parameters) {
    const marker = parameters.number('missing');
    const hint = parameters.integer('sp', { min: 1 });
    return (columns) =>
      impute(
        columns.map((column) => markMissing(column, marker)),
        hint,
      );
  },
};
