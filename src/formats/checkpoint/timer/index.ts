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
import { UNWATCHED } from '../../../model/context.js';
import type { Parameters } from '../../../model/parameters.js';
import { type DecoderConfig, timerSchema } from '../config.js';
import { Decoder } from '../decoder.js';
import { fromFirstPatch, withoutGaps } from '../gaps.js';
import { timerLayers } from './layers.js';
import type { Runtime } from '../runtime.js';
import { mapInTurns, refuseCovariates, requireFinite, requireRows, type Scale, scaleOf } from '../series.js';

const NAME = 'Timer-XL';

/** The map from a summary to the next values, [output length, hidden size]. */
export const TIMER_HEAD = 'lm_heads.0.weight';

const standardise = (block: Float64Array, { centre, deviation }: Scale): Float32Array =>
  new Float32Array(block.map((value) => (value - centre) / deviation));

export class TimerXl {
  readonly task = 'forecast';
  readonly patchLength: number;
  readonly outputLength: number;
  readonly head: Float32Array;
  private readonly decoder: Decoder;

  constructor(runtime: Runtime, config: DecoderConfig) {
    const { input_token_len: inputs, hidden_size: outputs } = config;
    this.patchLength = inputs;
    [this.outputLength] = config.output_token_lens;
    this.decoder = new Decoder(runtime, {
      ...timerLayers(config, { normFirst: false }),
      patchFeatures: inputs,
      embed: (net, patches) =>
        net.exactly(() => net.linear(patches, inputs, { name: 'model.embed_layer.emb', outputs })),
    });
    this.head = runtime.weights.floats(TIMER_HEAD, [this.outputLength, outputs]);
  }

  configure(parameters: Parameters): Forecaster {
    parameters.accept('revin', 'seed');
    return (series, request) => this.forecast(series, request);
  }

  /** Tuning passes another `head`. */
  async forecast(series: Series, request: ForecastRequest, head = this.head): Promise<Forecast[]> {
    if (request.statistics.some((statistic) => statistic !== 'point')) {
      throw new AinodeError('unsupported', `${NAME} has no quantiles. Leave out quantile, or use chronos2.`);
    }
    refuseCovariates(NAME, series);
    requireRows(NAME, series.targets, this.patchLength);
    return mapInTurns(series.targets, this.seriesPerBatch(series.targets[0]?.length), async (column) => {
      const values = withoutGaps(fromFirstPatch(column, this.patchLength));
      const curve = requireFinite(NAME, await this.roll(values, request, head));
      return forecastAfter(
        column,
        request.statistics.map(() => curve),
      );
    });
  }

  seriesPerBatch(rows = this.patchLength): number {
    return this.decoder.seriesPerBatch(Math.floor(rows / this.patchLength));
  }

  /** What the head sees of whole patches, and the scale of its outputs. Absent for a constant block. */
  async summarise(block: Float64Array): Promise<{ summary: Float32Array; scale: Scale } | undefined> {
    const scale = scaleOf(block, 1);
    if (scale.deviation === 0) return undefined;
    const extent = { tokens: block.length / this.patchLength, laterTokens: 0 };
    const [summary] = await this.decoder.withSequence(extent, UNWATCHED, (sequence) =>
      sequence.append([standardise(block, scale)]),
    );
    return { summary, scale };
  }

  private roll(series: Float64Array, request: ForecastRequest, head: Float32Array): Promise<Float64Array> {
    const { horizon } = request;
    const { patchLength, outputLength } = this;
    const rounds = Math.ceil(horizon / outputLength);
    let block = series.subarray(series.length % patchLength);
    const tokens = block.length / patchLength;
    const laterTokens = ((rounds - 1) * outputLength) / patchLength;

    return this.decoder.withSequence({ tokens, laterTokens }, request, async (sequence) => {
      const forecast = new Float64Array(rounds * outputLength);
      for (let start = 0; start < horizon; start += outputLength) {
        // Each new block is scaled by itself, while the earlier tokens keep their scale.
        const scale = scaleOf(block, 1);
        if (scale.deviation === 0) return forecast.fill(scale.centre, start).slice(0, horizon);
        const [summary] = await sequence.append([standardise(block, scale)]);
        block = forecast.subarray(start, start + outputLength);
        for (let step = 0; step < outputLength; step++) {
          let sum = 0;
          for (let i = 0; i < summary.length; i++) sum += head[step * summary.length + i] * summary[i];
          block[step] = scale.centre + scale.deviation * sum;
        }
      }
      return forecast.slice(0, horizon);
    });
  }
}

export const timerXl: Architecture = {
  className: 'TimerForPrediction',
  configType: 'timer',
  usesCovariates: false,
  build: (runtime, config) => new TimerXl(runtime, parseConfig(timerSchema, config)),
};
