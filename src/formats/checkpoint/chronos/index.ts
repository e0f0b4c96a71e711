import { AinodeError } from '../../../base/errors.js';
import {
  type Forecast,
  forecastAfter,
  type Forecaster,
  type ForecastRequest,
} from '../../../model/forecast.js';
import type { Series } from '../../../series/series.js';
import type { Architecture } from '../architecture.js';
import { parseConfig } from '../files.js';
import type { Parameters } from '../../../model/parameters.js';
import { quoted } from '../../../base/text.js';
import { ChronosEncoder, type Row } from './pass.js';
import { advance, PATH_LEVELS, pool } from './paths.js';
import { type ChronosConfig, chronosSchema } from './config.js';
import { curveAt, quantileReader, type Quantiles } from '../quantiles.js';
import type { Runtime } from '../runtime.js';
import { mapInTurns, requireFinite, requireRows } from '../series.js';

const NAME = 'Chronos-2';
const UNKNOWN = new Float64Array(0);

/** The last `length` values, with missing ones in front where there are fewer. */
function alignEnd(values: Float64Array, length: number): Float64Array {
  if (values.length >= length) return values.subarray(-length);
  const aligned = new Float64Array(length).fill(NaN);
  aligned.set(values, length - values.length);
  return aligned;
}

/** The targets, then the covariates. */
function groupOf({ targets: columns, covariates }: Series, horizon: number): Row[] {
  for (const name of covariates?.future.keys() ?? []) {
    if (covariates?.past.has(name)) continue;
    throw new AinodeError(
      'invalid_input',
      `The future covariate ${quoted(name)} has no history. Select it among the history covariates too.`,
    );
  }
  return [
    ...columns.map((past) => ({ past, future: UNKNOWN })),
    ...[...(covariates?.past ?? [])].map(([name, past]) => ({
      past: alignEnd(past, columns[0].length),
      future: covariates?.future.get(name)?.subarray(0, horizon) ?? UNKNOWN,
    })),
  ];
}

class Chronos2 {
  readonly task = 'forecast';
  private readonly encoder: ChronosEncoder;
  private readonly fields: ChronosConfig['chronos_config'];

  constructor(runtime: Runtime, config: ChronosConfig) {
    this.encoder = new ChronosEncoder(runtime, config);
    this.fields = config.chronos_config;
  }

  configure(parameters: Parameters): Forecaster {
    parameters.accept('seed');
    return (series, request) => this.forecast(series, request);
  }

  private async forecast(series: Series, request: ForecastRequest): Promise<Forecast[]> {
    const { targets } = series;
    const { horizon } = request;
    const read = quantileReader(NAME, this.fields.quantiles, request.statistics);
    requireRows(NAME, targets, 1);
    if (targets.length === 0) return [];
    const curves = targets.map(() => request.statistics.map(() => new Float64Array(horizon)));
    let start = 0;
    for await (const round of this.rounds(groupOf(series, horizon), request)) {
      curves.forEach((own, row) =>
        read(round[row]).forEach((curve, index) => own[index].set(curve.subarray(0, horizon - start), start)),
      );
      start += round[0][0].length;
    }
    return targets.map((values, row) =>
      forecastAfter(
        values,
        curves[row].map((curve) => requireFinite(NAME, curve)),
      ),
    );
  }

  private async *rounds(group: Row[], request: ForecastRequest): AsyncGenerator<Quantiles[]> {
    const { horizon } = request;
    const { quantiles: levels, output_patch_size: patchLength, context_length: context } = this.fields;
    const longest = this.fields.max_output_patches * patchLength;
    const pass = (rows: Row[], start: number): Promise<Quantiles[]> =>
      this.encoder.pass(rows, Math.ceil(Math.min(longest, horizon - start) / patchLength), request);

    let latest = await pass(group, 0);
    yield latest;
    let paths = PATH_LEVELS.map(() => group);
    for (let start = longest; start < horizon; start += longest) {
      paths = paths.map((rows, path) =>
        rows.map((row, index) => advance(row, curveAt(latest[index], levels, PATH_LEVELS[path]), context)),
      );
      const atOnce = this.encoder.groupsPerBatch(paths[0]);
      const results = await mapInTurns(paths, atOnce, (rows) => pass(rows, start));
      latest = group.map((_, row) =>
        pool(
          results.map((result) => result[row]),
          levels,
        ),
      );
      yield latest;
    }
  }
}

export const chronos2: Architecture = {
  className: 'Chronos2Model',
  usesCovariates: true,
  build: (runtime, config) => new Chronos2(runtime, parseConfig(chronosSchema, config)),
};
