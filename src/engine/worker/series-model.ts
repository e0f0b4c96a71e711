import { pickRows } from '../../core/columns.js';
import { AinodeError } from '../../core/errors.js';
import { doubleColumn, type Frame, toDoubles } from '../../core/frame.js';
import type { Builtin, PretrainedModel } from '../../core/model.js';
import { Parameters } from '../../core/parameters.js';
import { type Job, readHorizon } from '../job.js';
import { type Forecast, forecastOf, forecastRun, type SeriesRun } from './forecast.js';
import { risingOrder } from './times.js';

export type SeriesModel = Builtin | PretrainedModel;

export interface WindowRun {
  run(window: Frame): Promise<Frame>;
  unknownParameters: string[];
}

function refuseInfinities({ input, origin }: Job): void {
  input.columns.forEach(({ values, nulls }, column) => {
    if (!(values instanceof Float64Array || values instanceof Float32Array)) return;
    for (let row = 0; row < values.length; row++) {
      if (Math.abs(values[row]) !== Infinity || nulls?.[row]) continue;
      throw new AinodeError(
        'invalid_input',
        `Row ${origin.row + row + 1} (time ${input.times[row]}) of column ${origin.column + column + 1} is ` +
          'infinite. Leave it out with a where clause.',
      );
    }
  });
}

type PerRowModel = Exclude<Builtin, { task: 'forecast' }>;

const isPerRow = (model: SeriesModel): model is PerRowModel => 'task' in model && model.task !== 'forecast';

function perRowRun(model: PerRowModel, parameters: Parameters): SeriesRun {
  if (model.task === 'impute') {
    const impute = model.configure(parameters);
    return async (series, times) => ({ times, columns: impute(series).map(doubleColumn) });
  }
  const label = model.configure(parameters);
  return async (series, times) => ({ times, columns: [{ type: 'INT32', values: label(series) }] });
}

/** Reads the parameters of a built-in or pretrained model, and gives what runs it on one window. */
export function prepareSeriesModel(model: SeriesModel, job: Job, checkDeadline: () => void): WindowRun {
  const unknown = new Set<string>();
  const forecasts = new Map<string, Forecast>();

  const runs = job.outputs.map((extra) => {
    const parameters = new Parameters({ ...job.parameters, ...extra });
    parameters.accept('generateTime', 'run');
    readHorizon(parameters);
    let run: SeriesRun;
    if (isPerRow(model)) run = perRowRun(model, parameters);
    else {
      const fitKey = JSON.stringify({ ...extra, quantile: undefined });
      const configured = forecastOf(model, parameters, job, checkDeadline);
      if (!forecasts.has(fitKey)) forecasts.set(fitKey, configured);
      run = forecastRun(forecasts.get(fitKey) ?? configured, parameters, job);
    }
    for (const message of parameters.unknown()) unknown.add(message);
    return run;
  });
  refuseInfinities(job);

  const run = async ({ times, columns }: Frame): Promise<Frame> => {
    const order = risingOrder(times);
    const series = columns.map((column) => toDoubles(order ? pickRows(column, order) : column));
    const risingTimes = order ? times.slice().sort() : times;
    const results: Frame[] = [];
    for (const runOutput of runs) results.push(await runOutput(series, risingTimes));
    const joined = results[0].columns.flatMap((_, index) => results.map((result) => result.columns[index]));
    if (!isPerRow(model) || !order) return { times: results[0].times, columns: joined };
    const back = new Int32Array(order.length);
    order.forEach((row, position) => (back[row] = position));
    return { times, columns: joined.map((column) => pickRows(column, back)) };
  };
  return { run, unknownParameters: [...unknown] };
}
