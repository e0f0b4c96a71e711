import {
  type Forecast,
  forecastAfter,
  type Forecaster,
  type ForecastRequest,
} from '../../../model/forecast.js';
import type { Parameters } from '../../../model/parameters.js';
import { quantileOfSorted } from '../../../numeric/statistics.js';
import type { Series } from '../../../series/series.js';
import { trimMissing } from '../../../signal/values.js';
import type { Architecture } from '../architecture.js';
import { Decoder } from '../decoder.js';
import { parseConfig } from '../files.js';
import { withoutGaps } from '../gaps.js';
import { curvesOf, quantileReader, type Quantiles } from '../quantiles.js';
import type { Runtime } from '../runtime.js';
import { mapInTurns, paddingOf, refuseCovariates, requireFinite, requireRows, scaleOf } from '../series.js';
import { type MoiraiConfig, moiraiSchema } from './config.js';
import { moiraiLayers } from './layers.js';

const NAME = 'Moirai 2.0';
const ADDED_VARIANCE = 1e-5;
/** Of the series' own variance. The reference's fixed amount would drown a series in small units. */
const MOST_ADDED_SHARE = 0.1;

/** A series in units of its own deviation. */
interface Past {
  /** NaN where a value is missing. */
  observed: Float64Array;
  /** What the network is shown there, beside a mask that tells it so. */
  filled: Float64Array;
  padding: number;
  addedVariance: number;
}

function extend(past: Past, forecast: Float64Array, context: number): Past {
  const longer = (values: Float64Array): Float64Array =>
    Float64Array.from([...values, ...forecast]).subarray(-context);
  return { ...past, observed: longer(past.observed), filled: longer(past.filled) };
}

/** The quantiles of all paths' quantiles, taken as one sample. */
function pool(paths: readonly Quantiles[], levels: readonly number[]): Quantiles {
  const curves = paths.flat();
  const steps = Array.from(curves[0], (_, step) => Float64Array.from(curves, (curve) => curve[step]).sort());
  return levels.map((level) => Float64Array.from(steps, (sorted) => quantileOfSorted(sorted, level)));
}

class Moirai2 {
  readonly task = 'forecast';
  private readonly decoder: Decoder;
  private readonly context: number;

  constructor(
    runtime: Runtime,
    private readonly config: MoiraiConfig,
  ) {
    this.decoder = new Decoder(runtime, moiraiLayers(config));
    this.context = config.max_seq_len * config.patch_size;
  }

  configure(parameters: Parameters): Forecaster {
    parameters.accept('seed');
    return (series, request) => this.forecast(series, request);
  }

  private async forecast(series: Series, request: ForecastRequest): Promise<Forecast[]> {
    const read = quantileReader(NAME, this.config.quantile_levels, request.statistics);
    refuseCovariates(NAME, series);
    const recent = series.targets.map((column) => column.subarray(-this.context));
    requireRows(NAME, recent, 1);
    return mapInTurns(recent, this.seriesPerBatch(recent[0]?.length), async (column) => {
      const values = column.subarray(trimMissing(column).leading);
      const scale = scaleOf(values, 1);
      const { centre, deviation } = scale;
      if (deviation === 0) {
        return forecastAfter(
          column,
          request.statistics.map(() => new Float64Array(request.horizon).fill(centre)),
        );
      }
      const observed = values.map((value) => (value - centre) / deviation);
      const addedVariance = Math.min(ADDED_VARIANCE / deviation ** 2, MOST_ADDED_SHARE);
      const past = { observed, filled: withoutGaps(observed), padding: paddingOf(scale), addedVariance };
      const curves = read(await this.roll(past, request));
      return forecastAfter(
        column,
        curves.map((curve) =>
          requireFinite(
            NAME,
            curve.map((value) => centre + deviation * value),
          ),
        ),
      );
    });
  }

  private seriesPerBatch(rows = 1): number {
    return this.decoder.seriesPerBatch(Math.ceil(rows / this.config.patch_size));
  }

  /** After its first pass the model continues one path along each of its levels, and pools their forecasts. */
  private async roll(past: Past, request: ForecastRequest): Promise<Quantiles> {
    const { quantile_levels: levels } = this.config;
    const { horizon } = request;
    const curves = levels.map(() => new Float64Array(horizon));
    let paths = levels.map(() => past);
    let latest = await this.pass(past, request);
    for (let start = 0; ;) {
      latest.forEach((curve, level) => curves[level].set(curve.subarray(0, horizon - start), start));
      start += latest[0].length;
      if (start >= horizon) return curves;
      paths = paths.map((path, level) => extend(path, latest[level], this.context));
      const atOnce = this.seriesPerBatch(paths[0].observed.length);
      latest = pool(await mapInTurns(paths, atOnce, (path) => this.pass(path, request)), levels);
    }
  }

  /** Each pass scales the whole series afresh, so none can use the keys and values of an earlier one. */
  private async pass(
    { observed, filled, padding, addedVariance }: Past,
    request: ForecastRequest,
  ): Promise<Quantiles> {
    const { patch_size: length, quantile_levels: levels } = this.config;
    const { centre, deviation } = scaleOf(observed, 1);
    const unit = Math.sqrt(deviation ** 2 + addedVariance);
    const tokens = Math.ceil(observed.length / length);
    // Each patch is its values and then its mask.
    const patches = new Float32Array(2 * tokens * length);
    for (
      let position = 0, step = observed.length - tokens * length;
      step < observed.length;
      position++, step++
    ) {
      const index = 2 * position - (position % length);
      patches[index] = ((step < 0 ? padding : filled[step]) - centre) / unit;
      patches[index + length] = step < 0 || Number.isNaN(observed[step]) ? 0 : 1;
    }
    const [output] = await this.decoder.withSequence({ tokens, laterTokens: 0 }, request, (sequence) =>
      sequence.append([patches]),
    );
    return curvesOf(output, levels.length, length).map((curve) =>
      curve.map((value) => centre + unit * value),
    );
  }
}

export const moirai2: Architecture = {
  className: 'Moirai2ForPrediction',
  configType: 'moirai2',
  configKey: 'num_predict_token',
  usesCovariates: false,
  build: (runtime, config) => new Moirai2(runtime, parseConfig(moiraiSchema, config)),
};
