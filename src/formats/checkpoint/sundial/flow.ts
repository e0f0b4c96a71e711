import type { Context } from '../../../model/context.js';
import { expectWork } from '../batcher.js';
import { floatTensor, join } from '../feeds.js';
import type { Runtime } from '../runtime.js';
import { BATCH_TOKENS, type Piece, type Stage } from '../stage.js';
import type { SundialConfig } from './config.js';
import { buildFlow, TIME_FEATURES, timeFeatures } from './flow-graph.js';

const STEPS_PER_RUN = 10;
/** A sample takes as long in one run as this many tokens do in a layer of the transformer. */
const TOKENS_PER_SAMPLE = 6;
const SAMPLES_PER_RUN = BATCH_TOKENS / TOKENS_PER_SAMPLE;
const TILE_WIDTH = 16;

/** Turns noise into Sundial's samples. */
export class FlowSampler {
  private readonly stage: Stage;
  private readonly length: number;
  private readonly runs: Piece['common'][] = [];

  constructor(runtime: Runtime, config: SundialConfig) {
    this.stage = runtime.stage((network) => buildFlow(network, config));
    [this.length] = config.output_token_lens;
    const features = timeFeatures(config.num_sampling_steps);
    for (let step = 0; step < config.num_sampling_steps; step += STEPS_PER_RUN) {
      const part = features.subarray(step * TIME_FEATURES, (step + STEPS_PER_RUN) * TIME_FEATURES);
      const times = floatTensor(part, 1, part.length / TIME_FEATURES, TIME_FEATURES);
      this.runs.push({ key: `${step}`, feeds: { times } });
    }
  }

  /** `allNoise` and the result are [samples, output length]. */
  async sample(summary: Float32Array, allNoise: Float32Array, context: Context): Promise<Float32Array> {
    expectWork(context, (2 * allNoise.length) / this.length);
    const parts: Float32Array[] = [];
    const full = SAMPLES_PER_RUN * this.length;
    for (let start = 0; start < allNoise.length; start += full) {
      const noise = allNoise.subarray(start, start + full);
      const tokens = (TOKENS_PER_SAMPLE * noise.length) / this.length;
      let state = noise;
      const inputs: Piece['inputs'] = () => ({ summary: [summary], noise: [noise], state: [state] });
      for (const common of this.runs) {
        [state] = await this.stage.run({ tokens, inputs, common, width: TILE_WIDTH }, context);
      }
      parts.push(state);
    }
    return join(parts);
  }
}
