import { inBlocks } from '../../numeric/blocks.js';
import { dot } from '../../numeric/linear-algebra.js';
import { mean } from '../../numeric/statistics.js';
import { countObserved, interpolateMissing, standardize, type Scaling } from '../../signal/values.js';

/** The rows that have values in the same columns. */
export interface RowGroup {
  rows: Int32Array;
  axes: number[];
  /** For each of `axes`, the values of these rows. */
  values: Float64Array[];
}

export interface Axis extends Scaling {
  /** The scaled values, with gaps bridged. Only first guesses use them. */
  filled: Float64Array;
  /** The same less their mean. */
  centred: Float64Array;
  deviation: number;
}

export interface Observations {
  rows: number;
  axes: Axis[];
  groups: RowGroup[];
}

/** (values − centre) × factor */
export function scaleBy(values: Float64Array, factor: number, centre = 0): Float64Array {
  const scaled = new Float64Array(values.length);
  inBlocks(values.length, (from, to) => {
    for (let row = from; row < to; row++) scaled[row] = (values[row] - centre) * factor;
  });
  return scaled;
}

function groupRows(columns: Float64Array[], rows: number): RowGroup[] {
  const allRows = new Int32Array(rows);
  for (let row = 0; row < rows; row++) allRows[row] = row;
  const allAxes = columns.map((_, axis) => axis);
  const gappy = columns.filter((column) => countObserved(column) < rows);
  if (gappy.length === 0) return [{ rows: allRows, axes: allAxes, values: columns }];
  let parts = [allRows];
  for (const column of gappy) {
    parts = parts
      .flatMap((part) =>
        [true, false].map((missing) => part.filter((row) => Number.isNaN(column[row]) === missing)),
      )
      .filter((part) => part.length > 0);
  }
  return parts.map((part) => {
    const axes = allAxes.filter((axis) => !Number.isNaN(columns[axis][part[0]]));
    const values = axes.map((axis) => new Float64Array(part.length).map((_, at) => columns[axis][part[at]]));
    return { rows: part, axes, values };
  });
}

/** Scales the columns that vary, since the others cannot tell states apart. */
export function observe(input: readonly Float64Array[], oneScale: boolean): Observations {
  const rows = input[0].length;
  const scaled = input.map((column) => standardize(column)).filter(({ constant }) => !constant);
  if (oneScale) {
    const widest = scaled.reduce((most, { scale }) => Math.max(most, scale), 0);
    for (const column of scaled) {
      for (let row = 0; row < rows; row++) column.values[row] *= column.scale / widest;
      column.scale = widest;
    }
  }
  const axes = scaled.map(({ values, centre, scale }) => {
    const filled = countObserved(values) < rows ? interpolateMissing(values) : values;
    const centred = scaleBy(filled, 1, mean(filled));
    const deviation = Math.sqrt(dot(centred, centred) / rows) || Number.MIN_VALUE;
    return { centre, scale, filled, centred, deviation };
  });
  return {
    rows,
    axes,
    groups: groupRows(
      scaled.map(({ values }) => values),
      rows,
    ),
  };
}
