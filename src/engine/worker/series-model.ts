import { AinodeError } from '../../base/errors.js';
import type { Context } from '../../model/context.js';
import type { SeriesModel } from '../../model/model.js';
import { Parameters } from '../../model/parameters.js';
import type { Column, Frame } from '../../series/frame.js';
import { type Inference, readHorizon } from '../inference.js';
import { prepareDetection } from './detect.js';
import { prepareForecast } from './forecast.js';
import { prepareImputation } from './impute.js';
import type { OutputsRun } from './outputs.js';

export interface WindowRun {
  run(window: Frame): Promise<Frame>;
  unknownParameters: string[];
}

/** The parameter that only picks from a run's results, so that outputs which differ in it alone share a run. */
const SELECTORS = { forecast: 'quantile', detect: 'output', impute: '' };

function refuseInfinities({ input, origin }: Inference): void {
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

/** The positions of the outputs, in groups that share a run. */
function sharedRuns(outputs: Inference['outputs'], selector: string): number[][] {
  if (outputs.length === 1) return [[0]];
  const groups = new Map<string, number[]>();
  outputs.forEach((extra, index) => {
    const key = JSON.stringify({ ...extra, [selector]: undefined });
    groups.set(key, [...(groups.get(key) ?? []), index]);
  });
  return [...groups.values()];
}

function prepare(
  model: SeriesModel,
  outputs: Parameters[],
  inference: Inference,
  context: Context,
): OutputsRun {
  switch (model.task) {
    case 'forecast':
      return prepareForecast(model, outputs, inference, context);
    case 'detect':
      return prepareDetection(model, outputs, inference, context);
    case 'impute':
      return prepareImputation(model, outputs, inference, context);
  }
}

/** Reads the parameters of a model that reads a series over time, and gives what runs it on one window. */
export function prepareSeriesModel(model: SeriesModel, inference: Inference, context: Context): WindowRun {
  const unknown = new Set<string>();
  const runs = sharedRuns(inference.outputs, SELECTORS[model.task]).map((positions) => {
    const outputs = positions.map(
      (at) => new Parameters({ ...inference.parameters, ...inference.outputs[at] }),
    );
    const [parameters] = outputs;
    parameters.accept('generateTime', 'run');
    readHorizon(parameters);
    const run = prepare(model, outputs, inference, context);
    for (const output of outputs) for (const message of output.unknown(parameters)) unknown.add(message);
    return { positions, run };
  });
  refuseInfinities(inference);

  const run = async (window: Frame): Promise<Frame> => {
    const byOutput: Column[][] = [];
    let times: BigInt64Array | undefined;
    for (const { positions, run } of runs) {
      const result = await run(window);
      times ??= result.times;
      if (result.times.length !== times.length) {
        throw new AinodeError(
          'invalid_parameter',
          'The outputs of the preset have different numbers of rows. Give them all the same step and rows.',
        );
      }
      positions.forEach((at, index) => (byOutput[at] = result.outputs[index]));
    }
    const columns = byOutput[0].flatMap((_, column) => byOutput.map((output) => output[column]));
    return { times: times ?? window.times, columns };
  };
  return { run, unknownParameters: [...unknown] };
}
