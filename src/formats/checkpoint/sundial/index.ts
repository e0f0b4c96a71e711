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
import { Random } from '../../../numeric/random.js';
import { Allowance } from '../allowance.js';
import { type SundialConfig, sundialSchema } from './config.js';
import { Decoder } from '../decoder.js';
import { fromFirstPatch, withoutGaps } from '../gaps.js';
import { FlowSampler } from './flow.js';
import { MOST_SAMPLES, QUANTILE_SAMPLES, sampleReader } from '../quantiles.js';
import { timerLayers } from '../timer/layers.js';
import type { Runtime } from '../runtime.js';
import { mapInTurns, refuseCovariates, requireFinite, requireRows, scaleOf } from '../series.js';

const NAME = 'Sundial';
const POINT_SAMPLES = 10;
/** The samples that all series in progress may hold. */
const HELD_SAMPLES = 4 * MOST_SAMPLES;
const EPSILON = 1e-5;

export interface Sampling {
  /** Where absent, a point forecast takes fewer samples than a quantile. */
  count?: number;
  /** Starts the standard normal values of one series, in the order [round][sample][step]. */
  noise(): () => number;
}

/** Each patch is its values and then its mask. Zeros pad the first patch on the left. */
function toPatches(values: ArrayLike<number>, patchLength: number): Float32Array {
  const padded = Math.ceil(values.length / patchLength) * patchLength;
  const patches = new Float32Array(2 * padded);
  for (let i = 0, position = padded - values.length; i < values.length; i++, position++) {
    const index = 2 * position - (position % patchLength);
    patches[index] = values[i];
    patches[index + patchLength] = 1;
  }
  return patches;
}

export class Sundial {
  readonly task = 'forecast';
  private readonly decoder: Decoder;
  private readonly sampler: FlowSampler;
  private readonly held = new Allowance(HELD_SAMPLES);

  constructor(
    runtime: Runtime,
    private readonly config: SundialConfig,
  ) {
    const sizes = [2 * config.input_token_len, config.intermediate_size, config.hidden_size];
    this.decoder = new Decoder(runtime, {
      ...timerLayers(config, { normFirst: true }),
      patchFeatures: sizes[0],
      embed: (net, patches) => net.residualBlock(patches, 'model.embed_layer', sizes, 'silu'),
    });
    this.sampler = new FlowSampler(runtime, config);
  }

  configure(parameters: Parameters): Forecaster {
    parameters.accept('revin');
    const seed = parameters.integer('seed') ?? 0;
    const count = parameters.integer('num_samples', { min: 1, max: MOST_SAMPLES });
    const noise = (): (() => number) => {
      const random = new Random(seed);
      return () => random.normal();
    };
    return (series, request) => this.forecast(series, request, { count, noise });
  }

  async forecast(series: Series, request: ForecastRequest, { count, noise }: Sampling): Promise<Forecast[]> {
    const { targets } = series;
    const { horizon, statistics } = request;
    const { input_token_len: patchLength } = this.config;
    refuseCovariates(NAME, series);
    requireRows(NAME, targets, patchLength);
    const counts = statistics.map(
      (statistic) => count ?? (statistic === 'point' ? POINT_SAMPLES : QUANTILE_SAMPLES),
    );
    const atOnce = this.decoder.seriesPerBatch(Math.ceil((targets[0]?.length ?? 1) / patchLength));
    return mapInTurns(targets, atOnce, async (column) => {
      const values = withoutGaps(fromFirstPatch(column, patchLength));
      const { centre, deviation } = scaleOf(values);
      if (deviation === 0)
        return forecastAfter(
          column,
          statistics.map(() => new Float64Array(horizon).fill(centre)),
        );
      // The reference's fixed epsilon would drown a series in small units.
      const unit = deviation + Math.min(EPSILON, deviation / 100);
      const scaled = values.map((value) => (value - centre) / unit);
      const bySampleCount = new Map<number, Float64Array[]>();
      for (const samples of new Set(counts)) {
        bySampleCount.set(samples, await this.roll(scaled, request, { count: samples, noise }));
      }
      const curves = counts.map((samples, index) => bySampleCount.get(samples)![index]);
      return forecastAfter(
        column,
        curves.map((curve) =>
          requireFinite(
            NAME,
            curve.map((value) => centre + unit * value),
          ),
        ),
      );
    });
  }

  /** One curve for each statistic, all from the same samples. */
  private roll(
    series: Float64Array,
    request: ForecastRequest,
    sampling: Required<Sampling>,
  ): Promise<Float64Array[]> {
    const { horizon, statistics } = request;
    const {
      input_token_len: patchLength,
      output_token_lens: [length],
    } = this.config;
    const { count } = sampling;
    const tokens = Math.ceil(series.length / patchLength);
    const laterTokens = ((Math.ceil(horizon / length) - 1) * length) / patchLength;
    const normal = sampling.noise();
    const reducers = statistics.map((statistic) => sampleReader(count, statistic));

    return this.decoder.withSequence({ tokens, laterTokens }, request, async (sequence) => {
      const curves = reducers.map(() => new Float64Array(horizon));
      const medians = new Float64Array(length);
      const sorted = new Float64Array(count);
      for (let start = 0; start < horizon; start += length) {
        const [summary] = await sequence.append([toPatches(start === 0 ? series : medians, patchLength)]);
        const samples = await this.held.spend(count, () =>
          this.sampler.sample(summary, new Float32Array(count * length).map(normal), request),
        );
        for (let step = 0; step < Math.min(length, horizon - start); step++) {
          for (let sample = 0; sample < count; sample++) sorted[sample] = samples[sample * length + step];
          medians[step] = sorted.sort()[(count - 1) >> 1];
          reducers.forEach((reduce, index) => (curves[index][start + step] = reduce(sorted)));
        }
      }
      return curves;
    });
  }
}

export const sundial: Architecture = {
  className: 'SundialForPrediction',
  configType: 'sundial',
  usesCovariates: false,
  build: (runtime, config) => new Sundial(runtime, parseConfig(sundialSchema, config)),
};
