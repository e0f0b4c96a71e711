import { AinodeError } from '../../base/errors.js';
import type { Parameters } from '../../model/parameters.js';
import { doubleColumn, type Frame, toDoubles } from '../../series/frame.js';
import { oldestFirst } from '../../series/order.js';
import type { Placement } from '../../series/placement.js';
import { type Series, seriesBefore } from '../../series/series.js';
import { countObserved, interpolateMissing } from '../../signal/values.js';
import type { Inference } from '../inference.js';

/** Covariates that come as the last columns of the input, with their future in its last rows. */
export interface CovariateColumns {
  count: number;
  futureRows: number;
}

const badParameter = (message: string): AinodeError => new AinodeError('invalid_parameter', message);

export function readCovariateColumns(
  parameters: Parameters,
  { name, spec, input, window, covariates }: Inference,
): CovariateColumns | undefined {
  const count = parameters.integer('covariates', { min: 0 }) ?? 0;
  const futureRows = parameters.integer('future_rows', { min: 0 }) ?? 0;
  if (count === 0 && futureRows === 0) return undefined;
  if (!spec.usesCovariates) {
    throw badParameter(
      `Model ${name} cannot use covariates. Leave out covariates and future_rows, or use auto_forecaster or chronos2.`,
    );
  }
  if (count === 0) {
    throw badParameter(
      'future_rows needs covariates, the number of columns that drive the others. Add it, or leave out future_rows.',
    );
  }
  if (covariates) throw badParameter('covariates cannot go with history_covs. Leave out one or the other.');
  const columns = input.columns.length;
  if (count >= columns) {
    throw badParameter(
      `covariates=${count} leaves none of the ${columns} input columns to forecast. Select the targets first, ` +
        'then the covariates.',
    );
  }
  const rows = window?.size ?? input.times.length;
  if (futureRows >= rows) {
    throw badParameter(
      `future_rows=${futureRows} leaves none of the ${rows} rows as history. Select the history too.`,
    );
  }
  return { count, futureRows };
}

function firstFutureStep({ stepOfRow, series }: Placement, firstRow: number): number {
  if (!stepOfRow) return firstRow;
  return stepOfRow.subarray(firstRow).find((step) => step >= 0) ?? series.grid.length;
}

/** All rows share one grid, which is then cut where the future begins. */
export function placeWithCovariateColumns(
  window: Frame,
  { count, futureRows }: CovariateColumns,
  place: (window: Frame) => Placement,
): Series {
  const { times, columns } = oldestFirst(window);
  const targetCount = columns.length - count;
  const historyRows = times.length - futureRows;
  const placement = place({
    times,
    // What the targets hold in the future rows must not even decide the grid.
    columns: columns.map((column, index) =>
      index < targetCount ? doubleColumn(toDoubles(column).slice().fill(NaN, historyRows)) : column,
    ),
  });
  const { grid, targets } = placement.series;
  const end = firstFutureStep(placement, historyRows);
  if (end === 0) {
    throw new AinodeError(
      'invalid_input',
      `No history lies within reach of the last ${futureRows} rows. Check future_rows and the times of those rows.`,
    );
  }
  const past = new Map<string, Float64Array>();
  for (let index = targetCount; index < targets.length; index++) {
    const name = `column ${index + 1}`;
    if (countObserved(targets[index].subarray(0, end)) === 0) {
      throw new AinodeError(
        'invalid_input',
        `The covariate in ${name} has no value in the history. Select its past too, or leave it out.`,
      );
    }
    past.set(name, targets[index]);
  }
  const future = new Map(futureRows ? [...past.keys()].map((name) => [name, new Float64Array(0)]) : []);
  return seriesBefore({ grid, targets: targets.slice(0, targetCount), covariates: { past, future } }, end);
}

/** IoTDB wants a result column for each input column. A covariate's has what was given, and then its last value. */
export function echoCovariates({ grid, covariates }: Series, first: number, steps: number): Float64Array[] {
  return [...(covariates?.past ?? [])].map(([name, past]) => {
    const known = new Float64Array(grid.length + steps).fill(NaN);
    known.set(past);
    known.set(covariates?.future.get(name)?.subarray(0, steps) ?? [], grid.length);
    return interpolateMissing(known).slice(first, first + steps);
  });
}
