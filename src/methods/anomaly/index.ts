import type { DetectModel } from '../../model/detect.js';
import { dot, solveNormalEquations } from '../../numeric/linear-algebra.js';
import { mean } from '../../numeric/statistics.js';
import { observedRows, valuesAt } from '../../numeric/vectors.js';
import { standardize } from '../../signal/values.js';
import { findAnomalies, type AnomalyOptions } from './one-series.js';

const MAX_RELATED_COLUMNS = 32;
const MIN_ROWS_PER_COLUMN = 10;
/** A column follows the others if they leave less of its variance unexplained than this. */
const RELATED = 0.25;
/** Below this the relation is exact, and what it leaves is rounding. */
const EXACT = 1e-12;

/** For each column that follows the earlier ones, what they leave unexplained. Fitted to unflagged rows. */
function* relationErrors(input: readonly Float64Array[], flags: Int32Array): Generator<Float64Array> {
  const columns = input
    .map((column) => standardize(column))
    .flatMap(({ values, constant }) => (constant ? [] : [values]));
  if (columns.length < 2 || columns.length > MAX_RELATED_COLUMNS) return;
  const usable = new Float64Array(flags).map((flag, row) =>
    flag || columns.some((column) => Number.isNaN(column[row])) ? NaN : 0,
  );
  const rows = observedRows(usable);
  if (rows.length < MIN_ROWS_PER_COLUMN * columns.length) return;
  const centred = columns.map((column) => {
    const values = valuesAt(column, rows);
    const centre = mean(values);
    return values.map((value) => value - centre);
  });
  const products = centred.map((one, i) =>
    Float64Array.from(centred.slice(0, i + 1), (other) => dot(one, other)),
  );
  for (let target = 1; target < columns.length; target++) {
    const gram = new Float64Array(target * target);
    for (let i = 0; i < target; i++) gram.set(products[i], i * target);
    const slopes = solveNormalEquations(gram, products[target].subarray(0, target));
    const unexplained = 1 - dot(slopes, products[target]) / products[target][target];
    if (!(unexplained < RELATED && unexplained > EXACT)) continue;
    yield columns[target].map((value, row) =>
      slopes.reduce((rest, slope, i) => rest - slope * columns[i][row], value),
    );
  }
}

function flagAnomalies(columns: readonly Float64Array[], options: AnomalyOptions): Int32Array {
  const flags = new Int32Array(columns[0].length);
  // Each column is another chance of a false alarm.
  const strictness = options.strictness * (1 + Math.log(columns.length) / 20);
  const mark = (series: Float64Array): void =>
    findAnomalies(series, { ...options, strictness }).forEach((row) => (flags[row] = 1));
  columns.forEach(mark);
  if (columns.length > 1) for (const errors of relationErrors(columns, flags)) mark(errors);
  return flags;
}

export const anomalyDetector: DetectModel = {
  task: 'detect',
  configure(parameters) {
    const sensitivity = parameters.number('sensitivity', { min: 0.01, max: 100 }) ?? 1;
    const options = { strictness: 1 / Math.sqrt(sensitivity), period: parameters.integer('sp', { min: 1 }) };
    return ({ targets }) => ({ labels: flagAnomalies(targets, options) });
  },
};
