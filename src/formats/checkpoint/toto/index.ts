import { setImmediate as nextTurn } from 'node:timers/promises';
import {
  type Forecast,
  forecastAfter,
  type Forecaster,
  type ForecastRequest,
} from '../../../model/forecast.js';
import type { Parameters } from '../../../model/parameters.js';
import { AinodeError } from '../../../base/errors.js';
import { Random } from '../../../numeric/random.js';
import type { Series } from '../../../series/series.js';
import type { Architecture } from '../architecture.js';
import { Decoder } from '../decoder.js';
import { partOf } from '../feeds.js';
import { parseConfig } from '../files.js';
import { withoutGaps } from '../gaps.js';
import { MOST_SAMPLES, QUANTILE_SAMPLES, sampleReader } from '../quantiles.js';
import type { Runtime } from '../runtime.js';
import type { Sequence } from '../sequence.js';
import { mapInTurns, refuseCovariates, requireFinite, requireRows } from '../series.js';
import { type TotoConfig, totoSchema } from './config.js';
import { totoLayers } from './layers.js';
import { drawFrom, meanOf } from './mixture.js';
import { CausalScaler } from './scaler.js';

const NAME = 'Toto';
/** The length that it was trained on. */
const CONTEXT = 4096;
/** The rows of all paths that are continued at once, and the steps whose keys and values they may hold. */
const ROWS_AT_ONCE = 32;
const STEPS_AT_ONCE = 2 ** 16;
const MOST_HELD_VALUES = 2 ** 23;

interface Sampling {
  seed: number;
  /** Where absent, the point forecast follows the mean of each patch, and draws nothing. */
  count?: number;
}

/** Where all paths begin: after the input. Each list has one entry for each column. */
interface Origin {
  sequence: Sequence;
  scalers: CausalScaler[];
  mixtures: Float32Array[];
}

class Toto {
  readonly task = 'forecast';
  private readonly decoder: Decoder;

  constructor(
    runtime: Runtime,
    private readonly config: TotoConfig,
  ) {
    this.decoder = new Decoder(runtime, totoLayers(config));
  }

  configure(parameters: Parameters): Forecaster {
    parameters.accept('samples_per_batch');
    const seed = parameters.integer('seed') ?? 0;
    const count = parameters.integer('num_samples', { min: 1, max: MOST_SAMPLES });
    return (series, request) => this.forecast(series, request, { seed, count });
  }

  private async forecast(series: Series, request: ForecastRequest, sampling: Sampling): Promise<Forecast[]> {
    const { horizon, statistics } = request;
    const { patch_size: length } = this.config;
    refuseCovariates(NAME, series);
    const recent = series.targets.map((column) => column.subarray(-CONTEXT));
    requireRows(NAME, recent, 1);
    if (recent.length === 0) return [];
    const isSampled = statistics.map((statistic) => statistic !== 'point' || sampling.count !== undefined);
    const count = isSampled.includes(true) ? (sampling.count ?? QUANTILE_SAMPLES) : 0;
    if (count * recent.length * horizon > MOST_HELD_VALUES) {
      throw new AinodeError(
        'limit_exceeded',
        `${NAME} would have to hold ${count} samples of ${horizon} steps for ${recent.length} columns. ` +
          'Lower num_samples, or use a shorter horizon or fewer columns.',
      );
    }
    const extent = {
      rows: recent.length,
      tokens: Math.ceil(recent[0].length / length),
      laterTokens: Math.ceil(horizon / length) - 1,
    };
    const { means, samples } = await this.decoder.withSequence(extent, request, async (sequence) => {
      const origin = await this.read(recent, sequence, request);
      return {
        means: isSampled.includes(false) ? await this.follow(origin, horizon, meanOf) : [],
        samples: await this.sample(origin, horizon, sampling.seed, count),
      };
    });
    return recent.map((column, row) => {
      const sorted = Array.from({ length: count && horizon }, (_, step) =>
        Float64Array.from(samples, (path) => path[row][step]).sort(),
      );
      const curves = statistics.map((statistic, index) =>
        isSampled[index] ? Float64Array.from(sorted, sampleReader(count, statistic)) : means[row],
      );
      return forecastAfter(
        column,
        curves.map((curve) => requireFinite(NAME, curve)),
      );
    });
  }

  private async read(columns: Float64Array[], sequence: Sequence, request: ForecastRequest): Promise<Origin> {
    const inputs = [];
    for (const column of columns) {
      inputs.push(CausalScaler.start(withoutGaps(column), this.config));
      // Filling the gaps of many columns takes a while.
      await nextTurn();
      request.checkDeadline();
    }
    const mixtures = await sequence.append(inputs.map(({ patches }) => patches));
    return { sequence, mixtures, scalers: inputs.map(({ scaler }) => scaler) };
  }

  private sample(origin: Origin, horizon: number, seed: number, count: number): Promise<Float64Array[][]> {
    const seeds = new Random(seed);
    const generators = Array.from({ length: count }, () => new Random(seeds.index(2 ** 32)));
    const rows = Math.min(ROWS_AT_ONCE, STEPS_AT_ONCE / horizon);
    return mapInTurns(generators, Math.ceil(rows / origin.scalers.length), async (random) => {
      await nextTurn();
      return this.follow(origin, horizon, (mixture) => drawFrom(mixture, random));
    });
  }

  /** One path of all columns. Each patch is picked from its mixtures, and then shown to the network. */
  private follow(
    origin: Origin,
    horizon: number,
    pick: (mixture: Float32Array) => number,
  ): Promise<Float64Array[]> {
    const { patch_size: length } = this.config;
    const scalers = origin.scalers.map((scaler) => scaler.copy());
    return origin.sequence.withBranch(
      { tokens: Math.ceil(horizon / length) - 1, crowded: pick !== meanOf },
      async (branch) => {
        const path = scalers.map(() => new Float64Array(horizon));
        for (let start = 0, { mixtures } = origin; ; start += length) {
          const patches = scalers.map((scaler, row) => {
            const picked = new Float64Array(length).map((_, step) =>
              pick(partOf(mixtures[row], step, length)),
            );
            const { values, patch } = scaler.advance(picked);
            path[row].set(values.subarray(0, horizon - start), start);
            return patch;
          });
          if (start + length >= horizon) return path;
          mixtures = await branch.append(patches);
        }
      },
    );
  }
}

export const toto: Architecture = {
  className: 'TotoForPrediction',
  configType: 'toto',
  configKey: 'spacewise_every_n_layers',
  usesCovariates: false,
  build: (runtime, config) => new Toto(runtime, parseConfig(totoSchema, config)),
};
