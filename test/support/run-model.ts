import { findBuiltin, loadMethod } from '../../src/catalog.js';
import type { Inference } from '../../src/engine/inference.js';
import { prepareSeriesModel } from '../../src/engine/worker/series-model.js';
import type { Finding } from '../../src/model/context.js';
import type { SeriesModel } from '../../src/model/model.js';
import { doubleColumn, toDoubles } from '../../src/series/frame.js';

export const HOUR = 3_600_000;
/** A Monday. */
export const START = Date.UTC(2024, 0, 1);

type Options = Record<string, string | number>;

const asText = (options: Options) =>
  Object.fromEntries(Object.entries(options).map(([name, value]) => [name, String(value)]));

/** Runs a model as a worker does, with no node around it. The rows are hourly unless `times` says otherwise. */
export async function runModel(
  model: string | SeriesModel,
  columns: ArrayLike<number>[],
  parameters: Options = {},
  { times, outputs = [{}] }: { times?: ArrayLike<number>; outputs?: Options[] } = {},
) {
  const named = typeof model === 'string';
  const loaded = named ? await loadMethod(model) : model;
  const input = {
    times: BigInt64Array.from(Array.from(columns[0]), (_, row) => BigInt(times?.[row] ?? START + row * HOUR)),
    columns: columns.map((values) => doubleColumn(Float64Array.from(values))),
  };
  const inference = {
    name: named ? model : 'stand_in',
    spec: { task: loaded.task, usesCovariates: !named || 'usesCovariates' in findBuiltin(model)! },
    input,
    origin: { row: 0, column: 0 },
    horizon: Number(parameters.predict_length ?? 1),
    parameters: asText(parameters),
    outputs: outputs.map(asText),
  } as Inference;
  const findings: Finding[] = [];
  const context = { checkDeadline: () => {}, report: (finding: Finding) => void findings.push(finding) };
  const { run, unknownParameters } = prepareSeriesModel(loaded, inference, context);
  if (unknownParameters.length) throw new Error(unknownParameters[0]);
  const result = await run(input);
  return {
    times: Array.from(result.times, Number),
    columns: result.columns.map((column) => [...toDoubles(column)]),
    found: (name: string) => findings.find((finding) => finding.name === name)?.value,
  };
}
